import numpy as np
import pytest
from scipy import integrate, stats

from busyhour.api.loss.intensity import intensity_of_series
from busyhour.api.loss.intensity_schemas import IntensityOptions
from busyhour.core.capacity import ChannelHistory, Site
from busyhour.core.series import Grid, Series
from tests.support.calls import Calls

approx = pytest.approx
MONDAY = "2026-03-02T00:00:00Z"
MONDAY_S = 1772409600


def match(api, **request):
    reply = api.post("/v1/intensity", json=request)
    assert reply.status_code == 200, reply.text
    return reply.json()


def codes(reply):
    return {warning["code"] for warning in reply["warnings"]}


def gaps(*relative):
    return {"moments": {"of": "gaps", "raw": [1, *relative]}, "offered_erlang": 10, "channels": [18]}


def hourly(values, unit):
    return {"start": MONDAY, "interval": "PT1H", "values": list(values), "unit": unit}


@pytest.mark.parametrize(
    ("relative", "family", "parameters", "loss", "digits"),
    [
        ([2], "constant", {}, 0.007142, 6),
        ([2.15], "linear", {"a": 1.6008}, 0.022287, 6),
        ([2.11], "linear", {"a": 1.2634}, 0.018618, 6),
        ([2.15, 7.29, 34.04], "two_piece_linear", {"a": 1.325, "b": 0.016, "c": 0.638}, 0.0380, 4),
        ([2.15, 7.40, 35.90], "two_piece_linear", {"a": 1.708, "b": 0.449, "c": 0.701}, 0.0284, 4),
        ([2.15, 8.00, 50.00], "two_piece_linear", {"a": 3.205, "b": 0.808, "c": 0.163}, 0.0117, 4),
    ],
)
def test_the_papers_gap_examples(api, relative, family, parameters, loss, digits):
    reply = match(api, **gaps(*relative))
    assert reply["family"] == family
    assert {name: reply["parameters"][name] for name in parameters} == approx(parameters, abs=6e-4)
    assert round(reply["losses"][0]["loss"], digits) == loss
    assert reply["losses"][0]["stationary_loss"] == approx(0.007142, abs=5e-7)
    assert reply["moments"]["matched"]["relative"][1 : len(relative) + 1] == approx(relative)


def test_a_varying_rate_needs_more_channels_than_erlang_b_says(api):
    reply = match(api, **gaps(2.15), target_loss=0.01)
    assert (reply["required_channels"], reply["stationary_required_channels"]) == (20, 18)


def test_two_pieces_are_sensitive_to_the_second_moment(api):
    losses = [match(api, **gaps(m2, 7.29, 34.04))["losses"][0]["loss"] for m2 in (2.145, 2.155)]
    assert sorted(losses) == approx([0.036, 0.049], abs=6e-4)


@pytest.mark.parametrize(
    ("raw", "family", "parameters", "losses"),
    [
        ([10, 120], "linear", {"h": 4.5228, "k": 10.9545}, [0.25348, 0.07815, 0.01396]),
        ([10, 120, 1653.6656], "power", {"h": 5.9711, "k": 10.531, "x": 1.6139}, [0.25015, 0.07984, 0.01639]),
        (
            [10, 130, 1900],
            "delayed_power",
            {"zeta": 0.9285, "k": 15.8423, "x": 0.471},
            [0.29486, 0.10203, 0.02061],
        ),
    ],
)
def test_count_examples(api, raw, family, parameters, losses):
    reply = match(api, moments={"of": "counts", "raw": raw}, channels=[10, 15, 20])
    assert reply["family"] == family
    assert {name: reply["parameters"][name] for name in parameters} == approx(parameters, abs=1e-4)
    assert [round(row["loss"], 5) for row in reply["losses"]] == losses
    assert reply["moments"]["matched"]["raw"][: len(raw)] == approx(raw)


def test_a_line_can_match_the_third_gap_moment(api):
    reply = match(api, **gaps(2.5, 6 * 2.5**2 / 4), linear_moment=3)
    assert reply["parameters"]["a"] == approx(3)
    assert reply["moments"]["matched_wait"]["mean"] == approx(np.log(4) / (3 * reply["parameters"]["h"]))


def test_densities_are_the_integrals_of_the_paper(api):
    reply = match(api, **gaps(2.15))
    h, k = reply["parameters"]["h"], reply["parameters"]["k"]
    density, counts = reply["gap_density"], reply["count_distribution"]

    def over_curve(function):
        return integrate.quad(lambda theta: function(h + k * theta), 0, 1)[0]

    t = density["time_s"][30]
    assert density["gap"][30] == approx(over_curve(lambda rate: rate**2 * np.exp(-rate * t)))
    assert density["wait"][30] == approx(over_curve(lambda rate: rate * np.exp(-rate * t)))
    assert density["exponential"][30] == approx(stats.expon.pdf(t))
    assert counts["matched"][7] == approx(over_curve(lambda rate: stats.poisson.pmf(7, 10 * rate)))
    assert counts["poisson"] == approx(stats.poisson.pmf(counts["calls"], 10))


def test_the_distribution_of_large_counts_follows_the_sample(api):
    values = np.random.default_rng(0).poisson(np.linspace(2e5, 9e5, 20_000))
    counts = match(api, counts={"values": values.tolist(), "interval": "PT1H"})["count_distribution"]
    assert counts["matched"] == approx(counts["observed"], abs=2e-3)


@pytest.fixture(scope="module")
def system():
    """Fifty synthetic days of 90 s calls, at a load that swings evenly from 4.5 to 15.5 E and back."""
    phase = np.arange(50 * 24 * 12) / (24 * 12) % 1
    calls = Calls.poisson(4.52 + 10.95 * np.abs(2 * phase - 1), 300, 90, np.random.default_rng(4))
    return calls, calls.lost_on(18).mean()


@pytest.mark.parametrize("form", ["counts", "arrivals", "gaps", "calls", "offered_erlang", "carried_erlang"])
def test_a_simulated_system_loses_what_the_formula_says(api, system, form):
    calls, true_loss = system
    counts = np.bincount((calls.start_s // 900).astype(int))
    given = {
        "counts": lambda: {"counts": {"values": counts.tolist(), "interval": "PT15M"}},
        "arrivals": lambda: {"arrivals": calls.start_s.tolist()},
        "gaps": lambda: {"gaps_s": np.diff(calls.start_s).tolist()},
        "calls": lambda: {"series": hourly(counts.reshape(-1, 4).sum(axis=1).tolist(), form)},
        "offered_erlang": lambda: {"series": hourly(calls.erlangs(3600, 1200), form)},
        "carried_erlang": lambda: {
            "series": hourly(calls.carried_on(18).erlangs(3600, 1200), form),
            "installed_channels": 18,
        },
    }[form]()
    (row,) = match(api, **given, holding_time_s=90, channels=[18])["losses"]
    assert row["loss"] == approx(true_loss, rel=0.08)
    assert row["stationary_loss"] < true_loss / 3
    assert row["loss"] * 0.8 < row["lower"] < row["loss"] < row["upper"] < row["loss"] * 1.25


def test_hours_and_weekdays_follow_the_local_clock_and_holidays(api):
    hour = np.arange(24 * 14)
    series = hourly((hour % 24 + 100.0 * (hour // 24)).tolist(), "offered_erlang")
    series |= {"timezone": "Europe/Vienna", "holidays": {"dates": ["2026-03-10"]}}
    observed = match(api, series=series, hours=[10, 11], weekdays=["tuesday"])["moments"]
    assert (observed["samples"], observed["observed"]["mean"]) == (2, 109.5)


def test_arrivals_may_be_local_times_in_any_order(api):
    seconds = np.random.default_rng(1).permutation(np.arange(0, 2 * 86400, 60))
    arrivals = np.datetime_as_string(np.datetime64("2026-03-02T00:00:00") + seconds).tolist()
    first_day = {"start": "2026-03-02T00:00", "end": "2026-03-03T00:00"}
    reply = match(api, arrivals=arrivals, timezone="Asia/Kathmandu", hours=[9], exclude=[first_day])
    assert (reply["moments"]["samples"], reply["moments"]["observed"]["mean"]) == (4, 15)


def test_a_sites_settings_are_the_defaults():
    series = Series(Grid(MONDAY_S, 3600, 48), np.full(48, 27.0), "carried_erlang")
    reply = intensity_of_series(series, IntensityOptions(), Site(ChannelHistory.constant(30), 90, 0.02))
    assert reply.offered_erlang == approx(33.51, abs=0.005)
    assert [row.channels for row in reply.losses] == [30, 43]


POISSON = np.random.default_rng(3).poisson(50, 200).tolist()


@pytest.mark.parametrize(
    ("request_", "family", "code"),
    [
        ({"counts": {"values": [7] * 40, "interval": "PT15M"}}, "constant", "moment_given_up"),
        ({"moments": {"of": "counts", "raw": [10, 130, 1700]}}, "delayed_power", "moment_given_up"),
        (
            {"counts": {"values": [43, 57] * 19 + [40, 60], "interval": "PT15M"}},
            "constant",
            "no_variation_found",
        ),
        ({"counts": {"values": [20, 80] * 20, "interval": "PT1M"}}, "delayed_power", "interval_too_short"),
        ({"counts": {"values": [20, 50, 80], "interval": "PT1H"}}, "power", "few_samples"),
        (gaps(339), "linear", "match_saturated"),
        (gaps(5000), "linear", "match_saturated"),
        (gaps(2.15, 20, 40), "two_piece_linear", "poor_match"),
    ],
)
def test_doubtful_matches_say_why(api, request_, family, code):
    reply = match(api, **request_, holding_time_s=90)
    assert reply["family"] == family
    assert code in codes(reply)
    assert reply["required_channels"] >= reply["stationary_required_channels"] > 0


def test_without_a_holding_time_there_is_a_curve_and_no_loss(api):
    reply = match(api, counts={"values": POISSON, "interval": "PT15M"})
    assert (reply["losses"], reply["required_channels"]) == ([], None)
    assert "no_load" in codes(reply)
    assert codes(match(api, series=hourly(POISSON, "offered_erlang"))) == {
        "holding_time_unknown",
        "all_hours",
    }


def test_a_loss_that_rests_on_one_burst_may_be_none(api):
    counts = {"values": [0] * 99 + [1000], "interval": "PT15M"}
    (row,) = match(api, counts=counts, holding_time_s=90, channels=[18])["losses"]
    assert (row["lower"], row["loss"]) == (0, approx(0.82, abs=0.01))


def test_no_traffic_needs_no_channels(api):
    reply = match(api, counts={"values": [0] * 50, "interval": "PT15M"}, holding_time_s=90, channels=[4])
    assert (reply["required_channels"], reply["losses"][0]["loss"]) == (0, 0)


@pytest.mark.parametrize(
    ("request_", "complaint"),
    [
        ({}, "give one of"),
        ({"gaps_s": [1, 2], "arrivals": [1, 2]}, "has gaps_s, arrivals"),
        ({"gaps_s": [1, 2], "hours": [10]}, "hours applies to arrivals and series"),
        ({"gaps_s": [0, 0]}, "too little to match"),
        ({"gaps_s": [1, 2], "channels": [5]}, "holding_time_s or offered_erlang"),
        ({"arrivals": [MONDAY, "noon"]}, "arrivals: 'noon'"),
        ({"arrivals": [5, 5]}, "less than two whole intervals"),
        ({"arrivals": [0, 4e9]}, "more than the limit"),
        ({"series": hourly([1, 2], None)}, "unit is not set"),
        ({"series": hourly([1, 2], "MB")}, "unit is 'MB'"),
        ({"series": hourly([1, 2], "carried_erlang")}, "installed_channels"),
        ({"series": hourly([1, 2], "calls"), "hours": [12]}, "no values"),
        ({"series": hourly([1e15, 2e15], "offered_erlang")}, "check the unit"),
        ({"moments": {"of": "counts", "raw": [10, 20]}}, "not central ones"),
        ({"moments": {"of": "counts", "raw": [10, 120]}, "family": "power"}, "needs 3"),
        ({"moments": {"of": "counts", "raw": [10, 160]}, "family": "linear"}, "no linear curve"),
    ],
)
def test_bad_requests_say_why(api, request_, complaint):
    reply = api.post("/v1/intensity", json=request_)
    assert reply.status_code == 422
    assert complaint in reply.json()["detail"]


@pytest.mark.parametrize(("unit", "per_erlang"), [("offered_erlang", 1), ("calls", 40)])
@pytest.mark.parametrize("weekend", [0.05, 0.2, 0.5])
def test_quiet_weekends_do_not_raise_the_loss(api, unit, per_erlang, weekend):
    hours = np.arange(6 * 168)
    load = (
        20 * np.where(hours // 24 % 7 < 5, 1, weekend) * np.random.default_rng(0).normal(1, 0.05, hours.size)
    )
    asked = {"series": hourly(per_erlang * load, unit), "hours": [11], "holding_time_s": 90, "channels": [35]}
    at_11 = load[11::24]
    blocked = stats.poisson.pmf(35, at_11) / stats.poisson.cdf(35, at_11)
    weighted = np.average(blocked, weights=at_11)

    reply = match(api, **asked)
    (found,) = reply["losses"]
    assert found["loss"] == approx(weighted, rel=0.01)
    assert found["lower"] < weighted < found["upper"]
    assert "poor_match" in codes(reply)
    published = match(api, family="power", **asked)
    assert published["losses"][0]["loss"] > 1.2 * weighted
    assert "poor_match" in codes(published)
    assert "poor_match" not in codes(match(api, weekdays=["monday", "tuesday", "wednesday"], **asked))
