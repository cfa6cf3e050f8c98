"""POST /v1/forecast."""

import numpy as np
import pytest

from busyhour.core.series import Calendar, Grid
from tests.forecasting.synthetic import grid_of, load, noisy, sent
from tests.support.traffic import codes, ok, refusal

GRID = grid_of(28)
TRAFFIC = sent(GRID, noisy(load(GRID)))
REGRESSIONS = ["auto", "gaussian"]
METHODS = [*REGRESSIONS, "seasonal_naive"]


def forecast(api, series=TRAFFIC, **options):
    return api.post("/v1/forecast", json={"series": series, **options})


def rows(reply):
    bands = reply["intervals"] + reply["mean_intervals"]
    bounds = [band[side] for band in bands for side in ("lower", "upper")]
    return np.array([reply["mean"], reply["median"], *bounds], float)


def test_the_default_is_a_week_by_auto_which_says_what_it_chose(api):
    reply = ok(forecast(api, levels=[0.95, 0.5]))
    assert (reply["timestamps"][0], len(reply["timestamps"])) == ("2026-02-02T00:00:00Z", 168)
    assert [band["level"] for band in reply["intervals"]] == [0.95, 0.5]
    assert reply["warnings"] == []
    model = reply["model"]
    assert (model["method"], model["observations"], model["end"]) == ("auto", 672, "2026-02-02T00:00:00Z")
    assert (model["choices"]["weekly_terms"], model["choices"]["level_shifts"]) == (True, [])
    assert model["coefficients"][0]["estimate"] == pytest.approx(np.sqrt(load(GRID)[:24]).mean(), rel=0.03)
    assert model["anova"]["model"]["df"] % 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("day", "periods"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_a_peak_keeps_its_local_time_over_a_clock_change(api, method, day, periods):
    berlin = Calendar("Europe/Berlin")
    start_s = int(
        berlin.instants_s((np.datetime64(day) - np.timedelta64(22, "D")).astype("datetime64[s]").astype(int))
    )
    grid = Grid(start_s, 900, 21 * 96, berlin)
    reply = ok(forecast(api, sent(grid, noisy(load(grid), sigma=0.001)), method=method, horizon="P3D"))
    means = dict(zip(reply["timestamps"], reply["mean"], strict=True))
    assert sum(stamp.startswith(day) for stamp in means) == periods
    peaks = [
        max((s for s in means if s[:10] == date), key=means.get)[11:16] for date in {s[:10] for s in means}
    ]
    assert peaks == ["10:00"] * 3


@pytest.mark.parametrize("method", METHODS)
def test_four_days_are_forecast_with_warnings(api, method):
    grid = grid_of(4, 600)
    reply = ok(forecast(api, sent(grid, noisy(load(grid) + 300)), method=method))
    assert codes(reply) == ["daily_terms_only", "horizon_outruns_history"]
    assert np.mean(reply["mean"][:144]) == pytest.approx(load(grid).mean() + 300, rel=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_hours_that_never_have_data_are_null(api, method):
    is_open = (GRID.slot_of_day >= 8) & (GRID.slot_of_day < 17) & (GRID.weekday < 5)
    reply = ok(forecast(api, sent(GRID, np.where(is_open, TRAFFIC["values"], np.nan)), method=method))
    assert (np.isnan(rows(reply)) == ~is_open[:168]).all()
    assert rows(reply)[0, is_open[:168]] == pytest.approx(load(GRID)[:168][is_open[:168]], rel=0.3)
    assert "hours_without_data" in codes(reply)


@pytest.mark.parametrize("method", REGRESSIONS)
def test_empty_nights_give_no_negative_bound_and_an_unbiased_busy_hour(api, method):
    expected = np.where((GRID.slot_of_day >= 8) & (GRID.slot_of_day < 20), 500, 0.2)
    reply = ok(forecast(api, sent(GRID, np.random.default_rng(0).poisson(expected)), method=method))
    assert rows(reply).min() >= 0
    assert rows(reply)[0, expected[:168] > 1].mean() == pytest.approx(500, rel=0.01)
    assert ("clipped_at_zero" in codes(reply)) == (method == "gaussian")


@pytest.mark.parametrize("method", REGRESSIONS)
@pytest.mark.parametrize("values", [[0] * 336, [7] * 336, [0] * 200 + [2] + [0] * 135])
def test_a_flat_series_has_a_flat_forecast(api, method, values):
    reply = ok(
        forecast(api, TRAFFIC | {"values": values, "holidays": {"dates": ["2026-01-20"]}}, method=method)
    )
    assert reply["mean"] == pytest.approx([np.mean(values)] * 168)
    assert (reply["model"]["anova"]["f"], reply["model"]["r_squared"]) == (None, None)
    assert "flat_series" in codes(reply)


def test_excluded_spans_are_left_out(api):
    tripled = sent(GRID, np.multiply(TRAFFIC["values"], np.where(np.arange(672) >= 504, 3, 1)))
    reply = ok(
        forecast(api, tripled, exclude=[{"start": "2026-01-26T00:00:00Z", "end": "2026-02-02T00:00:00Z"}])
    )
    assert reply["timestamps"][0] == "2026-02-02T00:00:00Z"
    assert sum(reply["mean"]) == pytest.approx(load(GRID)[:168].sum(), rel=0.05)


def test_options_of_gaussian_are_not_silently_ignored(api):
    assert codes(ok(forecast(api, harmonics=3))) == ["options_ignored"]
    assert ok(forecast(api, harmonics=3, method="gaussian"))["model"]["options"]["harmonics"] == 3


@pytest.mark.parametrize(
    ("interval", "options", "named"),
    [
        ("PT1H", {"horizon": "P6Y"}, "five years"),
        ("PT1S", {"horizon": "P30D"}, "2,592,000 periods"),
        ("PT1H", {"horizon": "PT0S"}, "horizon"),
        ("PT1H", {"levels": [95]}, "levels"),
        ("PT1H", {"method": "arima"}, "method"),
    ],
)
def test_options_past_their_limits_are_refused(api, interval, options, named):
    assert named in refusal(forecast(api, TRAFFIC | {"interval": interval}, **options))


def test_a_running_total_is_warned_of(api):
    reply = ok(forecast(api, sent(GRID, np.cumsum(TRAFFIC["values"]) % 40_000)))
    assert any("cumulative" in warning["message"] for warning in reply["warnings"])
