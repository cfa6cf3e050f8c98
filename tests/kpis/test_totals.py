"""How each kind of KPI adds up over cells and time, in a group's samples and in reports."""

import numpy as np
import polars as pl
import pytest

from busyhour.api.demo.lte import METRICS
from busyhour.api.history import totals
from busyhour.api.kpis import figures
from tests.support.lte import MIDNIGHT, by_hand, declare, lte_hours, upload
from tests.support.traffic import DAY, HOUR, codes, iso, ok, path, refusal, stored

DROPS = {"calls": {"kind": "count"}, "drops": {"kind": "failure_rate", "unit": "%", "weight": "calls"}}


def site_of(client, **columns):
    """A site whose cells have these values in one hour."""
    cells = [f"c{number}" for number in range(len(next(iter(columns.values()))))]
    table = pl.DataFrame({"site": "s", "element": cells, "timestamp": MIDNIGHT, **columns}, strict=False)
    return upload(client, table, interval="PT1H", metric=list(columns), value_column=list(columns))


def samples(client, element, metric, **query):
    return ok(client.get(path(element, "/samples"), params={"metric": metric, **query}))


def reported(client, **query):
    rows = ok(client.get("/v1/kpis", params={"limit": 10_000, **query}))["items"]
    return {(row["element"], row["timestamp"]): row["value"] for row in rows if row["value"] is not None}


def check_every_kind(client, hours, metrics):
    hours = hours.with_columns(
        hour=pl.col("timestamp").map_elements(iso, pl.String),
        day=(pl.col("timestamp") // DAY * DAY).map_elements(iso, pl.String),
        start=pl.lit(iso(hours["timestamp"].min())),
    )
    for metric, declared in metrics.items():
        for level, period, query in (
            ("site", "hour", {"kind": "site", "interval": "PT1H"}),
            ("site", "day", {"kind": "site", "interval": "P1D"}),
            ("element", "day", {"interval": "P1D"}),
            ("element", "start", {"from": hours["timestamp"].min()}),
        ):
            expected = by_hand(hours, metric, declared, level, period)
            assert reported(client, metric=metric, **query) == pytest.approx(expected), (metric, query)
        for period, query in (("hour", {}), ("day", {"interval": "P1D"})):
            expected = by_hand(hours, metric, declared, "site", period)
            found = {
                (site, stamp): value
                for site in hours["site"].unique()
                for stamp, value in stored(client, site, metric=metric, **query).items()
            }
            assert found == pytest.approx({key: expected[key] for key in found}), (metric, period)
            assert len(found) >= 0.75 * len(expected)


def test_each_kind_equals_its_formula_however_it_is_cut_into_blocks(client, monkeypatch):
    monkeypatch.setattr(figures, "_VALUES_AT_ONCE", 150)
    monkeypatch.setattr(totals, "_VALUES_AT_ONCE", 500)
    upload(client, hours := lte_hours())
    declare(client)
    check_every_kind(client, hours, METRICS)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("fleet", ["nokia", "zte-2"])
def test_each_kind_equals_its_formula_on_real_cells(client, shared_data, fleet):
    hours = pl.read_csv(shared_data / "radio.csv.gz", try_parse_dates=True).filter(fleet=fleet).drop("fleet")
    hours = hours.rename({"success": "setup_success", "drops": "drop_rate"})
    hours = hours.with_columns(pl.col("timestamp").dt.epoch("s"))
    assert upload(client, hours)["suggested_metrics"] == METRICS
    declare(client)
    check_every_kind(client, hours, METRICS)


@pytest.mark.parametrize("title", ["Avail (%)", "success", "kpi7"])
def test_availability_is_summed_with_a_warning_until_it_is_declared(client, title):
    site_of(client, **{title: [100, 100, 100]})
    before = samples(client, "s", title)
    assert (before["values"], codes(before)) == ([300], ["undeclared_rate"])
    assert "undeclared_rate" in codes(ok(client.get("/v1/kpis", params={"metric": title, "kind": "site"})))
    declare(client, {title: {"kind": "availability", "unit": "%"}})
    after = samples(client, "s", title)
    assert (after["values"], after["unit"], codes(after)) == ([100], "%", [])


def test_a_unit_on_the_site_alone_gets_the_warning(client):
    site_of(client, x=[20, 30, 40], failures=[7, 8, 10])
    ok(client.patch(path("s"), json={"metric_units": {"x": "%"}}))
    assert (codes(samples(client, "s", "x")), codes(samples(client, "s", "failures"))) == (
        ["undeclared_rate"],
        [],
    )


def test_a_rate_weighs_its_attempts_and_is_missing_without_any(client):
    site_of(client, calls=[1000, 1000, 2, 0], drops=[1, 1, 50, 100])
    declare(client, DROPS)
    reply = samples(client, "s", "drops")
    assert (reply["values"], codes(reply)) == ([pytest.approx(100 * 21 / 2002)], [])
    (idle,) = ok(client.get("/v1/kpis?metric=drops&element=c3"))["items"]
    assert (idle["value"], idle["coverage"], idle["weight"]) == (None, 1, 0)


def test_what_a_vendor_writes_for_a_rate_without_attempts_is_kept_and_not_analysed(client):
    is_idle = pl.col("timestamp") % DAY < 4 * HOUR
    zeros = {name: pl.when(is_idle).then(0).otherwise(name) for name in ("attempts", "setup_success")}
    upload(client, lte_hours(cells=1, days=21).with_columns(**zeros))
    declare(client)
    assert min(samples(client, "c0", "setup_success")["values"]) == 0
    forecast = ok(client.get(path("c0", "/forecast?metric=setup_success")))["median"]
    assert min(value for value in forecast if value is not None) > 95


def test_rates_come_from_raw_counters(client):
    site_of(client, att=[1000, 10, 0], succ=[990, 5, 0], mb=[90, 10, 0], busy=[10, 10, 0])
    counters = {"mb": {"kind": "traffic", "unit": "MB"}, "busy": {"kind": "count", "unit": "s"}}
    rates = {
        "sr": {"kind": "success_rate", "unit": "%", "numerator": "succ", "weight": "att"},
        "speed": {"kind": "throughput", "unit": "Mbit/s", "numerator": "mb", "weight": "busy"},
    }
    assert codes(declare(client, counters | rates)) == []
    found = [samples(client, name, "sr")["values"] for name in ("c0", "c1", "c2", "s")]
    assert found == [[99], [50], [None], [pytest.approx(100 * 995 / 1010)]]
    assert reported(client, metric="speed", kind="site") == {("s", iso(MIDNIGHT)): 8 * 100 / 20}
    listed = ok(client.get(path("s", "/series")))["items"]
    assert [series["metric"] for series in listed if series["derived"]] == ["speed", "sr"]


def test_a_rate_too_large_for_a_number_is_missing(client):
    site_of(client, part=[1e18], whole=[1e-300])
    declare(client, {"rate": {"kind": "utilization", "numerator": "part", "weight": "whole"}})
    assert (samples(client, "s", "rate")["values"], reported(client, metric="rate")) == ([None], {})


def test_a_derived_rate_is_forecast_and_follows_its_counters(client):
    hours = lte_hours(cells=1, days=21).select("site", "element", "timestamp", "attempts", lost=20)
    upload(client, hours.with_columns(attempts=1000))
    declare(client, {"rate": {"kind": "failure_rate", "numerator": "lost", "weight": "attempts"}})
    for attempts in (1000, 500):
        upload(client, hours.with_columns(attempts=attempts))
        for element in ("c0", "s0"):
            median = ok(client.get(path(element, "/forecast?metric=rate")))["median"]
            assert np.mean(median) == pytest.approx(20 / attempts, rel=0.02)


def test_cells_with_mixed_intervals_are_weighed_alike(client):
    site_of(client, calls=[100], drops=[1.0])
    quarters = {
        "timestamp": MIDNIGHT + 900 * np.arange(4),
        "calls": [10, 10, 0, 80],
        "drops": [20, 0, None, 5],
    }
    upload(client, pl.DataFrame({"site": "s", "element": "q", **quarters}))
    declare(client, DROPS)
    assert stored(client, "s", metric="drops") == {iso(MIDNIGHT): pytest.approx((1 + 2 + 4) / 2)}
    assert reported(client, metric="drops", kind="site") == {("s", iso(MIDNIGHT)): pytest.approx(3.5)}


def test_a_declared_amount_is_summed_over_time_and_a_part_of_a_day_shows(client):
    hours = lte_hours(cells=1, days=2, end_s=MIDNIGHT + 2 * HOUR).with_columns(volume_gb=1)
    upload(client, hours)
    assert samples(client, "c0", "volume_gb", interval="P1D")["values"] == [1, 1, 1]
    declare(client)
    summed, peaks = (
        samples(client, "c0", "volume_gb", interval="P1D", **how) for how in ({}, {"aggregate": "max"})
    )
    assert (summed["aggregate"], summed["values"]) == ("sum", [None, 24, None])
    assert (peaks["values"], peaks["coverage"]) == ([1, 1, 1], pytest.approx([22 / 24, 1, 2 / 24]))
    assert codes(samples(client, "c0", "prb", interval="P1D", aggregate="sum")) == ["summed_rate"]


def test_a_wrong_declaration_is_named_and_changes_no_sample(client):
    site_of(client, calls=[10, 10], drops=[250, 1], success=[0.99, 0.98])
    declare(client, DROPS | {"success": {"kind": "success_rate", "unit": "%"}})
    assert codes(samples(client, "s", "drops")) == ["share_out_of_range"]
    assert codes(samples(client, "s", "success")) == ["unweighted_rate", "fractions_as_percent"]
    assert "share_out_of_range" in codes(site_of(client, drops=[250, 1]))

    assert codes(declare(client, {"drops": {"kind": "failure_rate", "unit": "%", "weight": "cals"}})) == [
        "unknown_weight"
    ]
    total = samples(client, "s", "drops")
    assert (total["values"], codes(total)) == ([None], ["weight_missing", "share_out_of_range"])
    assert "weight_missing" in codes(ok(client.get("/v1/kpis?metric=drops")))
    assert samples(client, "c0", "drops")["values"] == [250]


def test_cells_that_are_declared_differently_have_no_total(client):
    site_of(client, x=[1, 2])
    declare(client, {"x": {"kind": "utilization"}}, "c0")
    assert "mixed declarations" in refusal(client.get(path("s", "/samples?metric=x")))
    report = ok(client.get("/v1/kpis?metric=x&kind=site"))
    assert (report["items"], "left_out" in codes(report)) == ([], True)
