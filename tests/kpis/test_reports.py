"""`GET /v1/kpis`: ranks, periods, busy hours and files."""

import io
from datetime import UTC, datetime

import polars as pl
import pytest

from busyhour.api.demo.lte import METRICS
from busyhour.api.kpis import figures
from tests.support.lte import MIDNIGHT, by_hand, declare, lte_hours, upload
from tests.support.traffic import DAY, HOUR, codes, iso, ok, path, refusal

HOURS = lte_hours(cells=12)


@pytest.fixture
def network(client):
    upload(client, HOURS)
    declare(client)
    return client


def report(client, **query):
    return ok(client.get("/v1/kpis", params=query))


def column(client, name, **query):
    return [row[name] for row in report(client, **query)["items"]]


def test_the_worst_come_first_whichever_way_is_bad(network):
    for metric, highest_is_worst in (("drop_rate", True), ("throughput_mbps", False), ("prb", True)):
        values = by_hand(HOURS, metric, METRICS[metric], "element")
        worst = [name for (name,) in sorted(values, key=values.get, reverse=highest_is_worst)]
        assert column(network, "element", metric=metric, order="worst", limit=5) == worst[:5]
        assert column(network, "element", metric=metric, order="best") == worst[::-1]
    both = ["drop_rate", "prb"]
    assert column(network, "metric", metric=both, order="worst", limit=4) == 2 * both


def test_pages_hold_every_row_once_with_names_in_natural_order(network):
    first = report(network, limit=90)
    second = report(network, limit=90, cursor=first["next_cursor"])
    rows = [(row["element"], row["metric"]) for row in first["items"] + second["items"]]
    assert rows == [(f"c{number}", metric) for number in range(12) for metric in sorted(METRICS)]
    assert (first["total"], second["next_cursor"], first["warnings"]) == (96, None, [])


def test_a_part_of_the_network_and_its_weak_figures_can_be_chosen(network):
    ok(network.patch(path("c0"), json={"tags": ["vip"]}))
    ok(network.patch(path("s3"), json={"tags": ["vip"]}))
    assert column(network, "element", metric="prb", under="s1") == ["c3", "c4", "c5"]
    assert column(network, "element", metric="prb", tag="vip") == ["c0", "c9", "c10", "c11"]
    assert column(network, "element", metric="prb", element=["s1", "c4"]) == ["c4", "s1"]
    attempts = by_hand(HOURS, "attempts", METRICS["attempts"], "element")
    assert column(network, "value", metric="attempts", tag="vip", kind="Site")[0] == attempts["c0",]
    heaviest = max(attempts, key=attempts.get)
    assert column(network, "element", metric="drop_rate", min_weight=attempts[heaviest]) == [*heaviest]


def test_coverage_counts_the_cells_in_service(network):
    ok(network.delete(path("c0", "/samples"), params={"metric": "attempts", "from": MIDNIGHT - 22 * HOUR}))
    ok(network.patch(path("c1"), json={"retired_at": iso(MIDNIGHT - DAY)}))
    daily = {"metric": "attempts", "interval": "P1D"}
    assert column(network, "coverage", element="c0", **daily) == [1, 1, pytest.approx(2 / 24)]
    assert column(network, "coverage", element="c1", **daily) == [1, 1]
    assert column(network, "coverage", element="s0", **daily) == [1, 1, pytest.approx(26 / 48)]
    assert column(network, "coverage", element="c0", min_coverage=0.5, **daily) == [1, 1]
    assert column(network, "coverage", element="c2", metric="prb", to=MIDNIGHT + DAY) == [0.75]


def test_periods_follow_the_local_clock_and_calendar(client):
    april = int(datetime(2026, 4, 2, 22, tzinfo=UTC).timestamp())
    upload(client, lte_hours(cells=1, days=11, end_s=april).with_columns(attempts=1))
    ok(client.patch(path("net"), json={"metrics": METRICS, "timezone": "Europe/Vienna"}))

    def totals(**query):
        rows = report(client, metric="attempts", **query)["items"]
        return {row["timestamp"]: (row["value"], row["coverage"]) for row in rows}

    assert totals(interval="P1D")["2026-03-29T00:00:00+01:00"] == (23, 1)
    assert totals(interval="P7D")["2026-03-23T00:00:00+01:00"] == (167, 1)
    assert totals(interval="P7D", **{"from": "2026-03-26"})["2026-03-26T00:00:00+01:00"] == (167, 1)
    assert totals(interval="P1M") == {
        "2026-03-01T00:00:00+01:00": (216, pytest.approx(216 / 743)),
        "2026-04-01T00:00:00+02:00": (48, pytest.approx(2 / 30)),
    }


@pytest.mark.parametrize(("asked", "load"), [("true", "prb"), ("attempts", "attempts")])
def test_busy_hour_figures_are_those_of_each_days_highest_load(network, asked, load):
    days = HOURS.with_columns(day=pl.col("timestamp") // DAY)
    busiest = days.filter(pl.col(load) == pl.col(load).max().over("element", "day"))
    daily = report(network, metric="throughput_mbps", busy_hour=asked, interval="P1D")
    assert daily["busy_hour_metric"] == load
    assert [(row["busy_hour"], row["value"], row["coverage"]) for row in daily["items"]] == [
        (iso(stamp), pytest.approx(value), 1)
        for stamp, value in busiest["timestamp", "throughput_mbps"].rows()
    ]
    means = busiest.group_by("element", maintain_order=True).agg(pl.mean("volume_gb"))["volume_gb"]
    assert column(network, "value", metric="volume_gb", busy_hour=load) == pytest.approx(means.to_list())


def test_a_group_has_its_own_busy_hour_and_half_a_day_shows(network):
    site = HOURS.filter(pl.col("timestamp") < MIDNIGHT - 2.5 * DAY, site="s0")
    peak = site.group_by("timestamp").agg(pl.sum("volume_gb"))["volume_gb"].max()
    query = {"metric": "volume_gb", "interval": "P1D", "to": MIDNIGHT - 60 * HOUR}
    (row,) = report(network, busy_hour="true", element="s0", **query)["items"]
    assert (row["value"], row["coverage"]) == (pytest.approx(peak), 0.5)


def test_files_hold_all_rows_and_no_formula(network):
    ok(network.post(path("c0", "/rename"), json={"id": "=1+1"}))
    query = {"interval": "PT1H", "metric": "drop_rate"}
    values = column(network, "value", limit=1000, **query)
    for name, read in (("csv", pl.read_csv), ("parquet", pl.read_parquet), ("xlsx", pl.read_excel)):
        table = read(io.BytesIO(network.get("/v1/kpis", params=query | {"format": name}).content))
        assert table.columns[:5] == ["element", "metric", "timestamp", "value", "coverage"]
        assert table["value"].to_list() == pytest.approx(values)
        assert table["element"][0] == ("'=1+1" if name == "csv" else "=1+1")
        assert str(table["timestamp"][1]).replace("T", " ").startswith("2026-03-08 01:00:00")
    assert len(network.get("/v1/kpis?limit=3", headers={"accept": "text/csv"}).text.splitlines()) == 4


def test_mistakes_are_named(network, monkeypatch):
    assert "give one of 'attempts'" in refusal(network.get("/v1/kpis?metric=atempts"), 404)
    assert "busy_hour: these" in refusal(network.get("/v1/kpis?busy_hour=load"), 404)
    assert "give one of 'site', 'region'" in refusal(network.get("/v1/kpis?kind=BSC"), 404)
    assert "too short" in refusal(network.get("/v1/kpis?busy_hour=true&interval=PT1H"))
    assert "P7D" in refusal(network.get("/v1/kpis?interval=PT7H"))
    assert "is not after" in refusal(network.get("/v1/kpis?from=2026-03-02&to=2026-03-01"))
    for query, code in (
        ({"from": "2030-01-01"}, "no_samples"),
        ({"metric": "prb", "tag": "none"}, "no_samples"),
        ({"metric": "prb", "interval": "PT15M"}, "left_out"),
    ):
        assert (report(network, **query)["items"], codes(report(network, **query))) == ([], [code])
        assert network.get("/v1/kpis", params=query | {"format": "xlsx"}).headers["warning-codes"] == code
    monkeypatch.setattr(figures, "MAX_SAMPLES", 1000)
    assert "limit of 1,000 samples" in refusal(network.get("/v1/kpis"))


def test_the_metrics_of_a_part_are_listed(network):
    listed = {entry["metric"]: entry for entry in ok(network.get("/v1/kpis/metrics?under=s0"))["items"]}
    assert listed.keys() == METRICS.keys()
    assert ok(network.get("/v1/kpis/metrics"))["kinds"] == ["site", "region"]
    speed = listed["throughput_mbps"]
    assert (speed["unit"], speed["lower_is_worse"], speed["end"]) == ("Mbit/s", True, iso(MIDNIGHT))
