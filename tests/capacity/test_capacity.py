import numpy as np
import pytest

from busyhour.api.capacity.schemas import CapacityRequest
from busyhour.core.loss.erlang_b import carried_traffic
from tests.capacity.cells import codes, days_until, plan, series, steady

approx = pytest.approx


def test_the_example_works(api):
    reply = plan(api, **CapacityRequest.model_json_schema()["examples"][0])
    assert (reply["transceivers"], len(reply["weeks"]["start"])) == (4, 26)


def test_a_congested_cell_is_sized_on_offered_traffic(api):
    site = {"channels": 30, "holding_time_s": 90, "channels_per_trx": [7, 14, 22, 30, 37, 45, 53]}
    reply = plan(api, series(carried_traffic(30, steady(33.51)), "carried_erlang"), site=site, horizon="P1W")
    assert (reply["status"], reply["run_out"]) == ("short", reply["as_of"])
    assert (reply["required_channels"], reply["spare_channels"], reply["required_transceivers"]) == (
        46,
        -16,
        7,
    )
    assert reply["loss"] == approx(1 - 27 / 33.51, rel=0.03)
    assert reply["busy_hour"]["start_time"] == "18:00"
    assert reply["busy_hour"]["time_consistent"] == approx(33.51, abs=0.01)


def test_an_upgrade_is_not_mistaken_for_growth(api):
    carried = carried_traffic(np.repeat([22, 45], 4 * 168), steady(25))
    history = [{"since": "2026-03-30T00:00Z", "channels": 45}, {"since": "2026-03-10T00:00Z", "channels": 22}]
    reply = plan(api, series(carried, "carried_erlang"), site={"channel_history": history})
    assert (reply["channels"], reply["run_out"]) == (45, None)
    assert reply["horizon_busy_hour_load"] == approx(25, rel=0.01)


def test_what_if_channels_leave_the_history_as_it_was(api):
    carried = series(carried_traffic(30, steady(33.51)), "carried_erlang")
    reply = plan(api, carried, site={"channels": 30}, channels=60, horizon="P4W")
    assert (reply["status"], reply["channels"]) == ("sufficient", 60)
    assert reply["busy_hour_load"] == approx(33.51, rel=0.01)


def test_what_if_growth_runs_out_when_the_erlang_table_says(api):
    reply = plan(api, series(steady(9)), channels=30, target_loss=0.02, demand_factor=2, growth_per_year=1)
    assert reply["status"] == "running_out"
    assert reply["capacity"] == approx(21.93, rel=0.005)
    assert days_until(reply, "run_out") == approx(365.25 * np.log2(21.93 / 18), abs=8)
    assert reply["run_out_early"] <= reply["run_out"] <= reply["run_out_late"]
    assert (
        reply["required_channels"]
        == max(reply["weeks"]["required_channels"])
        > reply["required_channels_now"]
    )


def test_days_that_vary_need_more_than_erlang_b(api):
    random = np.random.default_rng(0)
    loads = steady(40, 12) * random.gamma(1 / 0.15**2, 0.15**2, 84).repeat(24)
    calls = random.poisson(loads * 40).tolist()
    reply = plan(api, series(calls, "calls"), channels=56, holding_time_s=90, horizon="P1W")
    assert reply["load_variation"] == approx(0.15, abs=0.04)
    assert reply["loss"] > 2 * reply["stationary_loss"]
    assert reply["required_channels"] >= reply["stationary_required_channels"] + 3


@pytest.mark.parametrize(("interval", "per_hour"), [("PT1H", 1), ("PT15M", 4), ("PT1M", 60)])
def test_sampling_noise_is_not_variation(api, interval, per_hour):
    calls = np.random.default_rng(1).poisson(steady(9.7, 6).repeat(per_hour) * 40 / per_hour).tolist()
    reply = plan(api, series(calls, "calls", interval), channels=18, holding_time_s=90, horizon="P1W")
    assert reply["load_variation"] < 0.07
    assert reply["required_channels"] == 18


def test_other_units_run_out_against_a_limit(api):
    noise = np.random.default_rng(2).normal(1, 0.03, 12 * 168)
    megabytes = steady(1, 12) * noise * (800 + 10 * np.arange(-12 * 168, 0) / 168)
    reply = plan(api, series(megabytes, "MB"), site={"capacity_limit": 900})
    assert (reply["status"], reply["unit"], reply["capacity"]) == ("running_out", "MB", 900)
    assert days_until(reply, "run_out") == approx(70, abs=14)
    assert reply["required_channels"] is reply["loss"] is reply["weeks"]["loss"] is None


def test_urgency_ranks_sites(api):
    def figures(peak, growth):
        values = steady(peak) * (1 + growth) ** (np.arange(-8 * 168, 0) / 168)
        return plan(api, series(values), channels=30, holding_time_s=90)

    found = [figures(*site) for site in [(30, 0), (22, 0), (19, 0.02), (16, 0.02), (15, 0), (5, 0), (1, 0)]]
    assert [site["status"] for site in found] == [
        *["short"] * 2,
        *["running_out"] * 2,
        "sufficient",
        *["over_built"] * 2,
    ]
    assert np.all(np.diff([site["urgency"] for site in found]) < 0)


def test_office_hours_and_daily_series_are_planned(api):
    office = [value if 8 <= hour % 24 < 19 else None for hour, value in enumerate(steady(10).tolist())]
    assert plan(api, series(office), channels=18, horizon="P1W")["busy_hour_load"] == approx(10, rel=0.02)
    daily = plan(api, series([10] * 60, interval="P1D"), site={"channels": 9, "channels_per_trx": [7, 14]})
    assert codes(daily) >= {"interval_too_long", "holding_time_unknown", "beyond_transceiver_table"}


def test_less_than_a_day_is_refused(api):
    reply = api.post("/v1/capacity", json={"series": series(steady(20)[:12]), "channels": 30})
    assert reply.status_code == 422
    assert "PT12H, which may miss the busy hour" in reply.json()["detail"]


def test_doubtful_plans_say_why(api):
    random = np.random.default_rng(3)
    brief = series(steady(20, 2) * random.gamma(100, 0.01, 14).repeat(24))
    assert "uncertain_forecast" in codes(plan(api, brief, channels=30, horizon="P2Y"))
    upgrade = [{"since": "2026-03-02T00:00Z", "channels": 22}, {"since": "2026-06-01T00:00Z", "channels": 45}]
    assert "later_channels" in codes(plan(api, brief, site={"channel_history": upgrade}))
    full = plan(api, series([30] * 200, "carried_erlang"), channels=30)
    assert codes(full) >= {"short_history", "saturated", "heavy_congestion"}


def test_the_level_of_the_bounds_and_the_horizon_leave_todays_figures_alone(api):
    history = series(steady(20) * np.random.default_rng(4).gamma(100, 0.01, 56).repeat(24))
    near, far = (
        plan(api, history, channels=30, **options)
        for options in ({"level": 0.5, "horizon": "P1W"}, {"level": 0.99, "horizon": "P1Y"})
    )
    for name in ("loss", "capacity", "required_channels_now"):
        assert near[name] == approx(far[name])
    assert near["weeks"]["upper"][0] < far["weeks"]["upper"][0]


@pytest.mark.parametrize(
    ("unit", "request_", "complaint"),
    [
        ("calls", {}, "channels and holding_time_s"),
        ("carried_erlang", {"holding_time_s": 90}, "channels"),
        ("MB", {"channels": 30}, "capacity_limit"),
        (None, {"channels": 30}, "unit is not set"),
        ("offered_erlang", {"channels": 30, "horizon": "P6Y"}, "P5Y or less"),
        ("offered_erlang", {"site": {"channels_per_trx": [7, 7]}}, "running totals"),
        ("calls", {"site": {"channels": 9, "channel_history": [{"since": 0, "channels": 7}]}}, "ends with 7"),
    ],
)
def test_missing_or_wrong_settings_are_named(api, unit, request_, complaint):
    reply = api.post("/v1/capacity", json={"series": series(steady(5, 1), unit), **request_})
    assert reply.status_code == 422
    assert complaint in reply.json()["detail"]
