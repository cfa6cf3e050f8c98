import tracemalloc

import numpy as np
import pytest

from busyhour.core.outliers import Detection, Method, follow, working_bytes
from busyhour.core.series import Series
from tests.outliers.traffic import WEEK, grid_of, load, noisy
from tests.support import traffic

GRID = grid_of(6)
STAMPS = GRID.timestamps()
SINCE, NOON = 4 * WEEK, 4 * WEEK + 12


def post(api, values, status=200, series=None, **options):
    series = {"start": STAMPS[0], "interval": "PT1H", "values": list(values)} | (series or {})
    reply = api.post("/v1/outliers", json={"series": series, "since": STAMPS[SINCE]} | options)
    assert reply.status_code == status, reply.text
    return reply.json()


def spans(reply):
    return [(e["kind"], STAMPS.index(e["start"]), STAMPS.index(e["end"])) for e in reply["episodes"]]


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]


@pytest.fixture
def values():
    return noisy(load(GRID), 0.05)


def test_the_example_finds_its_outage(api):
    [example] = api.get("/openapi.json").json()["components"]["schemas"]["OutliersRequest"]["examples"]
    reply = api.post("/v1/outliers", json=example).json()
    assert [(e["kind"], e["samples"], e["open"]) for e in reply["episodes"]] == [("zero", 2, False)]
    assert reply["warnings"] == []


def test_a_dip_that_becomes_a_zero_is_two_outliers_and_one_episode(api, values):
    values[NOON : NOON + 2] = 20, 0
    reply = post(api, values)
    dip, zero = reply["outliers"]
    assert (dip["timestamp"], dip["kind"], dip["value"], zero["kind"]) == (STAMPS[NOON], "dip", 20, "zero")
    assert 20 < dip["lower"] < dip["expected"] < dip["upper"]
    assert dip["expected"] == pytest.approx(load(GRID)[NOON], rel=0.1)
    assert spans(reply) == [("zero", NOON, NOON + 2)]
    assert (reply["episodes"][0]["severity"], reply["episodes"][0]["worst"]) == ("critical", zero)
    assert (reply["judged"], reply["warming_up"], reply["warnings"]) == (2 * WEEK, 0, [])


def test_a_flat_series_flags_the_huge_change_and_not_the_tiny_one(api):
    values = np.full(GRID.size, 5.0)
    values[[NOON, NOON + 5]] = 5.001, 500
    assert spans(post(api, values)) == [("peak", NOON + 5, NOON + 6)]


def test_silence_and_idle_nights_are_no_outliers_but_daytime_zeros_are(api):
    values = noisy(load(GRID, night=0)).tolist()
    assert spans(post(api, values[:NOON] + [None] * 48)) == []
    [episode] = post(api, values[:NOON] + [0] * 36)["episodes"]
    assert (episode["kind"], episode["start"], episode["open"]) == ("zero", STAMPS[NOON], True)


def test_a_shift_from_100_to_250_is_one_episode(api):
    values = noisy(np.where(np.arange(GRID.size) < SINCE, 100.0, 250), 0.05)
    [(kind, start, end)] = spans(post(api, values))
    assert (kind, start) == ("peak", SINCE)
    assert end <= SINCE + 3 * 24


def test_an_outage_and_the_same_a_week_later(api, values):
    values[NOON : NOON + 3] = values[NOON + WEEK : NOON + WEEK + 3] = 0
    assert spans(post(api, values)) == [("zero", NOON, NOON + 3), ("zero", NOON + WEEK, NOON + WEEK + 3)]


@pytest.mark.parametrize("method", ["auto", "iqr", "six_sigma"])
def test_later_samples_change_no_verdict_after_since(api, values, method):
    values[NOON] = 0
    early = post(api, values[: NOON + 1], method=method)["outliers"]
    assert early[-1]["kind"] == "zero"
    assert post(api, values, method=method)["outliers"][: len(early)] == early


def test_only_iqr_has_levels(api, values):
    values[NOON] = 0
    assert {o["level"] for o in post(api, values, method="iqr")["outliers"]} == {"potential", "problematic"}
    assert {o["level"] for o in post(api, values, method="iqr", fence=3)["outliers"]} == {"problematic"}
    assert {o["level"] for o in post(api, values, method="six_sigma")["outliers"]} == {None}


def test_heuristics_are_on_for_the_published_rules_only(api, values):
    values[NOON - 9] = 0

    def finds_it(**options):
        return STAMPS[NOON - 9] in [o["timestamp"] for o in post(api, values, **options)["outliers"]]

    assert [finds_it(), finds_it(heuristics=True), finds_it(heuristics=True, night_zeros=True)] == [1, 0, 1]
    assert [finds_it(method="iqr"), finds_it(method="iqr", heuristics=False)] == [0, 1]


def test_the_baseline_bounds_what_is_compared(api):
    values = np.where(np.arange(GRID.size) < WEEK, 400.0, 100)
    values[NOON] = 0
    assert post(api, values, method="iqr", fence=0.1)["outliers"][0]["expected"] == 175
    assert post(api, values, method="iqr", baseline="P3W")["outliers"][0]["expected"] == 100


def test_excluded_spans_are_not_judged(api, values):
    values[NOON] = 0
    assert spans(post(api, values, exclude=[{"start": STAMPS[NOON], "end": STAMPS[NOON + 1]}])) == []


def test_times_follow_the_zone_of_the_series(api, values):
    values[NOON] = 0
    reply = post(api, values, series={"timezone": "Asia/Kolkata"}, since="2026-02-02T17:30")
    assert reply["outliers"][0]["timestamp"] == "2026-02-02T17:30:00+05:30"
    assert reply["judged"] == GRID.size - NOON


def test_a_reply_says_when_it_could_not_judge(api, values):
    short = post(api, values[:48], since=None)
    assert (short["judged"], short["warming_up"], codes(short)) == (0, 48, ["warming_up"])
    assert codes(post(api, values, since="2030-01-01")) == ["nothing_judged"]
    assert codes(post(api, values, seasonal=True)) == ["options_ignored"]


@pytest.mark.parametrize(
    "option",
    [{"baseline": "P1D"}, {"baseline": "P2Y"}, {"sensitivity": 0}, {"min_change": 1}, {"method": "lof"}],
)
def test_a_bad_option_is_named(api, values, option):
    assert next(iter(option)) in post(api, values, 422, **option)["detail"]


def test_too_many_periods_are_refused_with_the_remedy(api):
    reply = post(api, [1] * 30_000, 422, since=None, baseline="P52W")
    assert "30,000 periods" in reply["detail"]
    assert "since" in reply["detail"]


@pytest.mark.parametrize(
    ("method", "factor", "rule", "words"),
    [
        ("auto", 0, "outage", "Outage: no traffic where "),
        ("auto", 0.2, "deviation", "Deviation: "),
        ("auto", 0.58, "step", "Sudden step: "),
        ("iqr", 0.2, "iqr", "Interquartile rule: "),
        ("six_sigma", 0.2, "six_sigma", "Six sigma rule: "),
    ],
)
def test_every_verdict_names_its_rule_and_says_why(api, values, method, factor, rule, words):
    values[NOON] *= factor
    reply = post(api, values[: NOON + 1], method=method, since=STAMPS[NOON])
    [outlier], [episode] = reply["outliers"], reply["episodes"]
    assert (outlier["rule"], episode["reason"]) == (rule, outlier["reason"])
    assert outlier["reason"].startswith(words)


def test_the_band_has_the_judged_samples_and_only_the_outliers_leave_it(api, values):
    values[NOON], values[NOON + 1] = 10, np.nan
    sent = [None if np.isnan(value) else value for value in values]
    assert post(api, sent)["band"] is None
    reply = post(api, sent, band=True)
    band, columns = reply["band"], [STAMPS.index(stamp) for stamp in reply["band"]["timestamps"]]
    assert columns == [column for column in range(SINCE, GRID.size) if column != NOON + 1]
    assert band["expected"] == pytest.approx(load(GRID)[columns], rel=0.2)
    outside = (values[columns] < band["lower"]) | (values[columns] > band["upper"])
    assert np.array(columns)[outside].tolist() == [NOON]


def test_a_lasting_fall_is_an_open_dip(api, values):
    values[NOON + WEEK :] /= 2
    [episode] = post(api, values)["episodes"]
    assert (episode["kind"], episode["lasting"], episode["open"]) == ("dip", True, True)
    assert episode["start"] == STAMPS[NOON + WEEK]


def test_a_stored_fall_shows_although_it_has_an_alarm_and_ends_when_it_is_accepted(client, clock):
    def report(hours):
        times_s = clock.now_s + traffic.HOUR * np.arange(hours)
        clock.now_s += hours * traffic.HOUR
        traffic.post(client, [("a", int(time_s), traffic.usual(time_s) / 3) for time_s in times_s], live=True)
        query = {"since": traffic.iso(traffic.NOON), "band": True}
        return traffic.ok(client.get("/v1/elements/a/outliers", params=query))

    traffic.post(client, traffic.history("a"), live=False)
    reply = report(30)
    assert [(e["lasting"], e["open"]) for e in reply["episodes"]] == [(True, True)]
    assert len(reply["band"]["expected"]) == 30
    [incident] = traffic.ok(client.get("/v1/incidents"))["items"]
    traffic.ok(client.post(f"/v1/incidents/{incident['id']}/accept", json={}))
    assert [(e["lasting"], e["open"]) for e in report(6)["episodes"]] == [(True, False)]


@pytest.mark.parametrize(
    ("interval_s", "weeks", "detection"),
    [
        (900, 6, Detection()),
        (3600, 30, Detection(Method.IQR, seasonal=True)),
        (60, 2, Detection(Method.IQR, cluster_days=True)),
    ],
)
def test_the_memory_that_is_reserved_covers_what_is_used(interval_s, weeks, detection):
    grid = grid_of(weeks, interval_s)
    series = Series(grid, noisy(load(grid), 0.5) * (np.arange(grid.size) % 3 > 0))
    first = grid.size - 1000 if detection.method is Method.AUTO else None
    tracemalloc.start()
    follow(series, detection, first)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < working_bytes(grid, grid.size - (first or 0), detection)
