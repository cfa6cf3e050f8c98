import numpy as np
import pytest

from busyhour.core.throughput.curve import fit_curves
from tests.throughput.queue import simulate_hour


def noisy(random, cells, hours, heaviest=0.9, floor=0.07):
    load = random.uniform(0.05, heaviest, (cells, hours))
    return load, 40 * (1 + floor - load) * np.exp(0.1 / np.sqrt(load) * random.normal(size=load.shape))


@pytest.mark.parametrize("rate_mbps", [20, 60])
def test_the_curve_of_a_simulated_queue_is_that_of_processor_sharing(rate_mbps):
    random = np.random.default_rng(1)
    hours = np.array([simulate_hour(random, rate_mbps, d, rate_mbps) for d in np.linspace(0.05, 0.9, 72)])
    curve = fit_curves(hours[None, :, 0], hours[None, :, 1])
    at = np.array([[0.2, 0.5, 0.7, 0.85]])
    assert curve.throughput_mbps(at) == pytest.approx(rate_mbps * (1 - at), rel=0.08)
    assert curve.floor[0] < 0.03


def test_a_queue_that_turns_users_away_keeps_a_floor():
    random = np.random.default_rng(2)
    hours = np.array([simulate_hour(random, 40, d, most_users=12) for d in np.linspace(0.05, 1.1, 72)])
    curve = fit_curves(hours[None, :, 0], hours[None, :, 1])
    for demand in (0.6, 0.8, 1):
        utilization, speed = simulate_hour(random, 40, demand, most_users=12, seconds=20_000)
        assert curve.throughput_mbps(np.array([utilization]))[0] == pytest.approx(speed, rel=0.1)
    assert curve.floor[0] > 0.05


@pytest.mark.parametrize("floor", [0, 0.1, 0.5])
def test_a_line_is_recovered(floor):
    load = np.linspace(0.05, 0.95, 100)[None]
    curve = fit_curves(load, 30 * (1 + floor - load))
    assert curve.throughput_mbps(load) == pytest.approx(30 * (1 + floor - load), rel=0.02)


@pytest.mark.parametrize("at", [0.6, 0.8])
def test_the_bounds_hold_the_true_curve(at):
    curves = fit_curves(*noisy(np.random.default_rng(3), 1000, 168))
    lower, upper = curves.bounds_mbps(np.full(1000, at), 0.9)
    assert 0.85 < np.mean((lower < 40 * (1.07 - at)) & (upper > 40 * (1.07 - at))) < 0.97
    assert np.median(curves.scatter(np.full(1000, at))) == pytest.approx(0.1 / np.sqrt(at), rel=0.15)
    assert not curves.rises.any()


def test_the_bounds_widen_beyond_the_loads_seen():
    curve = fit_curves(*noisy(np.random.default_rng(4), 1, 168, heaviest=0.4))
    assert np.all(np.diff(curve.error(np.array([[0.3, 0.5, 0.7, 0.9]]))) > 0)


def test_a_fault_of_some_hours_hardly_moves_the_curve():
    load, speed = noisy(np.random.default_rng(5), 1, 336)
    faulty = np.where(np.arange(336) < 12, 0.1, speed)
    at = np.array([0.8])
    assert fit_curves(load, faulty).throughput_mbps(at) == pytest.approx(
        fit_curves(load, speed).throughput_mbps(at), rel=0.03
    )


def test_cells_fitted_together_get_what_they_would_alone():
    load, speed = noisy(np.random.default_rng(6), 5, 100)
    for cell, hours in enumerate([0, 4, 6, 41]):
        speed[cell, hours:] = np.nan
    together = fit_curves(load, speed)
    alone = [fit_curves(load[[cell]], speed[[cell]]).rate_mbps[0] for cell in range(5)]
    assert together.rate_mbps == pytest.approx(alone, nan_ok=True)
    assert np.isnan(together.rate_mbps).tolist() == [True, True, False, False, False]
