import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from busyhour.core.loss import curves
from busyhour.core.loss.erlang_b import erlang_b
from busyhour.core.loss.intensity import Intensity
from busyhour.core.loss.matching import match_gaps, match_rate
from busyhour.core.loss.moments import POISSON, Moments, Noise, gap_moments
from busyhour.core.loss.samples import from_values
from busyhour.core.loss.varying import VaryingLoad
from tests.support.calls import Calls

powers = st.floats(0.05, 50)
sizes = st.floats(0.1, 1e4)


def test_sample_moments_agree_with_scipy_despite_a_large_mean():
    values = 1e7 + np.random.default_rng(0).gamma(2, size=500)
    moments = Moments.of(values)
    assert (moments.skewness, moments.excess) == pytest.approx((stats.skew(values), stats.kurtosis(values)))
    assert moments.raw == pytest.approx([np.mean(values**n) for n in range(1, 5)])


def test_poisson_noise_turns_a_gamma_rate_into_a_negative_binomial():
    rate = Moments.from_raw([stats.gamma(3, scale=4).moment(n) for n in range(1, 5)])
    assert POISSON.added_to(rate).raw == pytest.approx([stats.nbinom(3, 0.2).moment(n) for n in range(1, 5)])
    assert POISSON.taken_from(POISSON.added_to(rate)).cumulants == pytest.approx(rate.cumulants)


@pytest.mark.parametrize("interval_s", [30, 300])
def test_the_noise_of_mean_traffic_is_that_of_simulated_calls(interval_s):
    calls = Calls.poisson(np.full(200_000, 0.5), interval_s, 90, np.random.default_rng(5))
    noise = Noise.of_mean_traffic(90, interval_s)
    measured = np.array(Moments.of(calls.erlangs(interval_s, 200_000)).cumulants[1:]) / 0.5
    assert measured == pytest.approx([noise.second, noise.third, noise.fourth], rel=0.12)


@given(
    st.builds(curves.power, sizes, sizes, powers)
    | st.builds(curves.delayed_power, st.floats(0.01, 0.99), sizes, powers)
)
def test_three_moments_give_back_their_curve(curve):
    found = match_rate(Moments.of(*curve.levels()), "auto")
    if found.curve.family != "constant":
        assert found.curve.parameters == pytest.approx(curve.parameters, rel=1e-5, abs=1e-5)
    assert found.given_up is None


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=30))
def test_any_counts_get_a_curve_with_their_mean_that_loses_more_than_erlang_b(counts):
    found = Intensity(from_values("counts", np.array(counts, float), 900), holding_time_s=9)
    mean = np.mean(counts) / 100
    assert found.load.mean_erlang == pytest.approx(mean)
    assert found.load.loss(int(mean) + 1) >= erlang_b(int(mean) + 1, mean) * (1 - 1e-9)


def test_searches_find_a_curve_that_has_the_moments():
    bent, bowed = curves.two_piece_linear(4, 3, 0.2, 0.7), curves.power(2, 6, 2.5)
    assert match_rate(Moments.of(*bent.levels()), "two_piece_linear").curve.parameters == pytest.approx(
        bent.parameters
    )
    assert match_gaps(gap_moments(*bowed.levels()), "power").curve.parameters == pytest.approx(
        bowed.parameters
    )


@pytest.mark.parametrize(("scale", "x"), [(10, 0.05), (10, 300), (1000, 1), (50_000, 2)])
def test_the_loss_integral_agrees_with_adaptive_quadrature(scale, x):
    def load(theta):
        return scale * (0.5 + theta**x)

    channels = int(1.2 * scale)
    lost = integrate.quad(lambda t: load(t) * erlang_b(channels, load(t)), 0, 1, points=[0.7 ** (1 / x)])[0]
    found = VaryingLoad(*curves.power(scale / 2, scale, x).levels()).loss(channels)
    assert found == pytest.approx(lost / (scale * (0.5 + 1 / (x + 1))), rel=2e-3 if scale > 1000 else 1e-6)


def test_the_confidence_interval_covers_about_as_often_as_stated():
    random, truth = np.random.default_rng(6), VaryingLoad(*curves.power(6, 10, 1.5).levels()).loss(18)
    covered = []
    for _ in range(100):
        counts = random.poisson(10 * (6 + 10 * random.random(200) ** 1.5)).astype(float)
        lower, upper = Intensity(from_values("counts", counts, 900), "auto", 90).loss_interval(
            np.array([18]), 0.9
        )
        covered.append(lower <= truth <= upper)
    assert 0.82 <= np.mean(covered) <= 0.97


@given(st.floats(-2, 5), powers, st.floats(1e-6, 0.5))
def test_a_varying_load_gets_the_fewest_channels_that_meet_the_target(log_load, x, target):
    load = VaryingLoad(*curves.power(10**log_load / 3, 10**log_load, x).levels())
    channels = load.channels_for(target)
    assert load.loss(channels) <= target * (1 + 1e-9) < load.loss(channels - 1)
