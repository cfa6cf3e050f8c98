"""Checks of the model's assumptions on its residuals. A small p-value speaks against the assumption."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from busyhour.core.arrays import Floats, Ints
from busyhour.core.forecasting.published.fit import GaussianFit

FEWEST_RESIDUALS = 8
_MOST_FOR_SHAPIRO = 5000
_MOST_QQ_POINTS = 500
_MOST_LAGS = 336


@dataclass(frozen=True)
class Check:
    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Diagnostics:
    anderson_darling: Check
    kolmogorov_smirnov: Check
    shapiro_wilk: Check
    mean_against_time: Check
    variance_against_time: Check
    variance_against_fitted: Check
    ljung_box: Check
    durbin_watson: float
    autocorrelation: Floats
    """From lag 1 on."""
    autocorrelation_bound: float
    """Independent residuals stay within ± this at 95% of lags."""
    qq_theoretical: Floats
    qq_observed: Floats


def diagnose(fit: GaussianFit) -> Diagnostics | None:
    """None where the residuals are too few, or are only rounding."""
    from scipy import stats  # slow to load

    known = np.flatnonzero(~np.isnan(fit.residuals))
    if known.size < FEWEST_RESIDUALS or not fit.model.anova.error_variance > 0:
        return None
    spaced = fit.weighted_residuals / math.sqrt(fit.model.anova.error_variance)
    residuals, times = spaced[known], known.astype(float)
    ordered = np.sort((residuals - residuals.mean()) / residuals.std(ddof=1))
    lags = min(max(2 * fit.model.grid.slots_per_day, 14), _MOST_LAGS, known.size // 4)
    autocorrelation = _autocorrelation(np.nan_to_num(spaced - residuals.mean()), lags)
    shown = _spread_over(known.size, _MOST_QQ_POINTS)
    shapiro = stats.shapiro(residuals[_spread_over(known.size, _MOST_FOR_SHAPIRO)])
    return Diagnostics(
        anderson_darling=_anderson_darling(ordered),
        kolmogorov_smirnov=_lilliefors(ordered),
        shapiro_wilk=Check(float(shapiro.statistic), float(shapiro.pvalue)),
        mean_against_time=_slope(residuals, times),
        variance_against_time=_breusch_pagan(residuals, times),
        variance_against_fitted=_breusch_pagan(residuals, fit.fitted[known]),
        ljung_box=_ljung_box(autocorrelation, known.size),
        durbin_watson=float(np.square(np.diff(residuals)).sum() / np.square(residuals).sum()),
        autocorrelation=autocorrelation,
        autocorrelation_bound=1.96 / math.sqrt(known.size),
        qq_theoretical=special.ndtri((shown + 0.625) / (known.size + 0.25)),
        qq_observed=ordered[shown],
    )


def _spread_over(size: int, most: int) -> Ints:
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.int64)


def _anderson_darling(ordered: Floats) -> Check:
    """With D'Agostino and Stephens' p-value for an estimated mean and variance."""
    n = ordered.size
    tails = special.log_ndtr(ordered) + special.log_ndtr(-ordered[::-1])
    statistic = float(-n - np.arange(1, 2 * n, 2) @ tails / n)
    a = statistic * (1 + 0.75 / n + 2.25 / n**2)
    if a < 0.2:
        return Check(statistic, 1 - math.exp(-13.436 + 101.14 * a - 223.73 * a**2))
    if a < 0.34:
        return Check(statistic, 1 - math.exp(-8.318 + 42.796 * a - 59.938 * a**2))
    if a < 0.6:
        return Check(statistic, math.exp(0.9177 - 4.279 * a - 1.38 * a**2))
    return Check(statistic, math.exp(1.2937 - 5.709 * a + 0.0186 * a**2) if a <= 13 else 0.0)


def _lilliefors(ordered: Floats) -> Check:
    """Kolmogorov-Smirnov for an estimated mean and variance.

    Dallal and Wilkinson's p-value holds below 0.1. Above, it is a polynomial in Stephens' modified statistic.
    """
    n = ordered.size
    above = np.arange(1, n + 1) / n - special.ndtr(ordered)
    statistic = float(max(above.max(), 1 / n - above.min()))
    d, m = statistic * max(n / 100, 1) ** 0.49, min(n, 100)
    p_value = math.exp(
        -7.01256 * d**2 * (m + 2.78019)
        + 2.99587 * d * math.sqrt(m + 2.78019)
        - 0.122119
        + 0.974598 / math.sqrt(m)
        + 1.67997 / m
    )
    if p_value <= 0.1:
        return Check(statistic, p_value)
    k = statistic * (math.sqrt(n) - 0.01 + 0.85 / math.sqrt(n))
    if k <= 0.302:
        return Check(statistic, 1.0)
    low = (2.76773, -19.828315, 80.709644, -138.55152, 81.218052)
    high = (-4.901232, 40.662806, -97.490286, 94.029866, -32.355711)
    return Check(statistic, min(sum(c * k**i for i, c in enumerate(low if k <= 0.5 else high)), 1.0))


def _correlation(a: Floats, b: Floats) -> float:
    """Zero where either is constant but for rounding."""
    if any(np.ptp(values) <= 1e-9 * np.abs(values).max() for values in (a, b)):
        return 0.0
    a, b = ((values - values.mean()) / np.ptp(values) for values in (a, b))
    return float(a @ b / math.sqrt((a @ a) * (b @ b)))


def _slope(residuals: Floats, against: Floats) -> Check:
    """The t test of a straight line through the residuals."""
    r, df = _correlation(residuals, against), residuals.size - 2
    t = r * math.sqrt(df / max(1 - r * r, 1e-16))
    return Check(t, 2 * float(special.stdtr(df, -abs(t))))


def _breusch_pagan(residuals: Floats, against: Floats) -> Check:
    """Koenker's form, which doesn't lean on normality."""
    statistic = residuals.size * _correlation(residuals**2, against) ** 2
    return Check(statistic, float(special.chdtrc(1, statistic)))


def _autocorrelation(centred: Floats, lags: int) -> Floats:
    size = fft.next_fast_len(centred.size + lags, real=True)
    covariances: Floats = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2, size)
    return covariances[1 : lags + 1] / float(covariances[0])


def _ljung_box(autocorrelation: Floats, n: int) -> Check:
    lags = np.arange(1, autocorrelation.size + 1)
    statistic = float(n * (n + 2) * np.sum(autocorrelation**2 / (n - lags)))
    return Check(statistic, float(special.chdtrc(lags.size, statistic)))
