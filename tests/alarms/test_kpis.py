"""Declared metrics: one cause is one incident across them, and each raises what its kind calls for."""

import polars as pl
import pytest

from busyhour.api.alarms.silence import watch_for_silence
from busyhour.api.demo.lte import METRICS
from tests.alarms.networks import act, incidents
from tests.support.lte import declare, lte_periods, upload
from tests.support.traffic import DAY, HOUR, NOON, alarms, codes, ok

DEAD = dict.fromkeys(METRICS) | {"volume_gb": 0, "users": 0, "attempts": 0, "availability": 0}


class Cells:
    """Two sites of three cells, which report all their KPIs hour by hour."""

    def __init__(self, client, clock, days=4, metrics=METRICS, shaped=lambda table: table):
        self.client, self.clock, self.shaped = client, clock, shaped
        upload(client, shaped(self._periods(range(NOON - days * DAY, NOON, HOUR))))
        declare(client, metrics)

    def report(self, name="", hours=1, **values):
        """The cell or the site `name` has these values."""
        self.clock.now_s += hours * HOUR
        table = self._periods(range(self.clock.now_s - hours * HOUR, self.clock.now_s, HOUR))
        there = (pl.col("element") == name) | (pl.col("site") == name)
        table = table.with_columns(
            **{k: pl.when(there).then(v).otherwise(pl.col(k)) for k, v in values.items()}
        )
        return upload(self.client, self.shaped(table), live=True, interval="PT1H")

    def _periods(self, starts_s):
        return lte_periods(6, list(starts_s), starts_s[0]).with_columns(availability=100.0)


def raised(client):
    return [(i["element"], i["kind"], i["metrics"]) for i in incidents(client, state="raised")]


def test_a_cell_that_is_sick_in_three_ways_is_one_incident(client, clock):
    cells = Cells(client, clock)
    assert codes(cells.report()) == []
    cells.report("c1", setup_success=90)
    act(client, incidents(client)[0], "notes", text="On it")
    cells.report("c1", setup_success=90, drop_rate=6, throughput_mbps=1, users=9000)
    (incident,) = incidents(client, metric="drop_rate")
    assert raised(client) == [("c1", "degraded", ["setup_success", "drop_rate", "throughput_mbps"])]
    for words in (
        "setup_success 90% where 99.",
        "; drop_rate 6% where 0.",
        "; throughput_mbps 1 Mbit/s where",
    ):
        assert words in incident["summary"]
    assert (incident["lost_traffic"], incident["path"], incident["unit"]) == (None, ["net", "s0"], "%")

    cells.report("c1", hours=3, drop_rate=6)
    (incident,) = incidents(client)
    assert (incident["metric"], incident["state"], len(incident["notes"])) == ("drop_rate", "raised", 1)
    cells.report(hours=2)
    assert [incident["clear_reason"] for incident in incidents(client)] == ["recovered"]
    for alarm in alarms(client):
        (episode,) = ok(client.get("/v1/elements/c1/outliers", params={"metric": alarm["metric"]}))[
            "episodes"
        ]
        assert [episode[name] for name in ("start", "end", "worst")] == [
            alarm[name] for name in ("start", "end", "worst")
        ]
    assert ok(client.get("/v1/elements/s1/outliers", params={"metric": "drop_rate"}))["episodes"] == []


@pytest.mark.parametrize(("days", "kind"), [(4, "degraded"), (22, "zero")])
def test_a_dead_site_is_one_incident_and_its_missing_rates_are_no_silence(client, clock, days, kind):
    cells = Cells(client, clock, days)
    cells.report()
    cells.report("s1", **DEAD)
    clock.now_s += HOUR // 2
    watch_for_silence(client.context)
    (incident,) = incidents(client)
    assert (incident["element"], incident["kind"], incident["elements_affected"]) == ("s1", kind, 3)
    assert (incident["severity"], incident["lost_traffic"] is None) == ("critical", kind == "degraded")


def test_a_rate_that_stops_while_attempts_go_on_is_silence_and_a_gauge_is_not(client, clock):
    cells = Cells(client, clock)
    cells.report()
    cells.report("c0", users=None, prb=None)
    cells.report("c4", drop_rate=None)
    clock.now_s += HOUR // 2
    watch_for_silence(client.context)
    assert raised(client) == [("c4", "no_data", ["drop_rate"])]


def test_severity_follows_the_failures_and_fewer_drops_are_no_fault(client, clock):
    cells = Cells(client, clock)
    cells.report("s0", drop_rate=0, setup_success=100)
    cells.report("c3", attempts=2, setup_success=50)
    assert alarms(client) == []
    cells.report("s0", drop_rate=4)
    cells.report("c5", drop_rate=60)
    site, cell = incidents(client)
    assert (site["element"], site["alarm_count"], cell["severity"]) == ("s0", 4, "critical")
    assert (site["severity"] != "critical", site["summary"][:29]) == (True, "Degraded on 3 cells: drop_rat")


def test_a_rate_from_counters_raises_whichever_counter_comes_last(client, clock):
    rate = {"kind": "failure_rate", "unit": "%", "numerator": "dropped", "weight": "attempts"}
    metrics = {"attempts": {"kind": "count"}, "dropped": {"kind": "count"}, "drop_rate": rate}

    def counters(table):
        dropped = (pl.col("drop_rate") * pl.col("attempts") / 100).round()
        return table.with_columns(dropped=dropped).select("site", "element", "timestamp", *columns)

    columns = ["attempts", "dropped"]
    cells = Cells(client, clock, metrics=metrics, shaped=counters)
    for name, order in (("c0", ["attempts", "dropped"]), ("c4", ["dropped", "attempts"])):
        for columns[:], count in (([order[0]], 0), ([order[1]], 1)):
            clock.now_s -= HOUR * count
            assert cells.report(name, drop_rate=20)["incidents_raised"] == count
    assert raised(client) == [("c0", "degraded", ["drop_rate"]), ("c4", "degraded", ["drop_rate"])]


def test_a_declaration_clears_what_was_raised_by_mistaking_a_rate_for_traffic(client, clock):
    cells = Cells(
        client, clock, 22, {}, lambda table: table.select("site", "element", "timestamp", "users", "attempts")
    )
    cells.report("c0", users=0)
    assert raised(client) == [("c0", "zero", ["users"])]
    declare(client)
    assert [incident["clear_reason"] for incident in incidents(client)] == ["unwatched"]
