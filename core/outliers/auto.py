"""The default detector: five named rules on one baseline.

    deviation       one sample is outside the band for its time of the week         band.py
    persistence     two hours, or the periods of one, are outside a narrower band   band.py
    step            smooth traffic falls suddenly                                   band.py
    outage          a zero is too unlikely to be chance                             outages.py
    lasting_fall    a whole day is well under the usual level                       falls.py

The last is only measured here, as it may depend on other series. The tuned numbers are in tuning.py.
"""

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.outliers.band import Band, Expectation
from busyhour.core.outliers.baseline import Baseline
from busyhour.core.outliers.falls import clearing, measure_falls
from busyhour.core.outliers.history import Samples
from busyhour.core.outliers.outages import outage_scores
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.outliers.verdicts import NORMAL, ZERO, Rule, Verdicts, kinds, scores
from busyhour.core.robust import Reals, ratio


def judge_live(samples: Samples, detection: Detection, into: Verdicts) -> Floats:
    """Judge samples on the weeks before them. Returns the expected mean of the day around each."""
    grid, (band, past) = samples.history.grid, _band(samples, detection)
    expected, baseline = band.expectation.expected, band.baseline
    into.expected[:], into.warming_up[:] = expected, band.expectation.warming_up
    into.quiet[:] = expected < TUNING.quiet_share * baseline.day_load
    measure_falls(baseline, samples.history.stride, into)
    np.copyto(into.fallen_s, np.nan, where=(grid.day_class != grid.weekday)[samples.columns])

    # Noise costs more than all the rest, and can't matter where the sample and its day are near to normal.
    into.lower[:], into.upper[:] = band.expectation.changed_by(detection.min_change)
    into.score[:] = scores(into.value, into.expected, into.lower, into.upper)
    is_plain = (into.score < TUNING.hysteresis) & (into.day_change > clearing(into.fall_limit))
    if (chosen := np.flatnonzero(~np.isnan(expected) & (detection.draws_bands | ~is_plain))).size:
        into.put(chosen, _by_band(samples.take(chosen), band.take(chosen), into.take(chosen)))
        into.noise[is_plain] = np.nan

    # The band can't judge a zero: on bursty traffic it reaches 0, and on light traffic 0 is chance.
    if (zeros := np.flatnonzero((into.value == 0) & (expected > 0))).size:
        score = outage_scores(samples.take(zeros), band.take(zeros), past.take(zeros, axis=-1))
        into.score[zeros], into.rule[zeros] = score, Rule.OUTAGE.code
        into.kind[zeros] = np.where(score > 1, ZERO, NORMAL)
        into.lower[zeros[score <= 1]] = 0
    return baseline.day_mean


def _band(samples: Samples, detection: Detection, *, of_means: bool = False) -> tuple[Band, Reals]:
    """And what it rests on: [week, weekday, step, sample], without holidays."""
    grid, steps, weeks = samples.history.grid, samples.history.steps_per_day, -(-detection.days // 7)
    before = samples.steps_before(7 * weeks)
    past = np.ascontiguousarray((samples.read_means if of_means else samples.read)(before).T, np.float32)
    special_days = past[:0]
    if (is_special := grid.day_class != grid.weekday).any():
        on_special_day = is_special[before].T
        special_days = np.where(on_special_day[::steps], past[::steps], np.nan)
        np.copyto(past, np.nan, where=on_special_day)
    past = past.reshape(weeks, 7, steps, -1)
    baseline = Baseline.of(past, samples.steps_since_accepted, detection)
    classes = grid.weekday[samples.columns], grid.day_class[samples.columns]
    expectation = Expectation.of(baseline, robust.count(past[:, 0, 0]), special_days, *classes)
    return Band(baseline, expectation, detection), past


def _by_band(samples: Samples, band: Band, into: Verdicts) -> Verdicts:
    value, expected, (lower, upper) = into.value, into.expected, band.limits()
    into.lower[:], into.upper[:] = lower[0], upper[0]
    if samples.history.stride == 1:
        _narrow(into, Rule.PERSISTENCE, lower[1], upper[1])
    else:
        _narrow(into, Rule.PERSISTENCE, *_limits_of_means(samples, band, value))
    if (fell := np.flatnonzero((value < band.highest_step_limit) & (value >= into.lower))).size:
        step_limit = np.zeros(len(value))
        step_limit[fell] = band.take(fell).step_limit()
        _narrow(into, Rule.STEP, step_limit, into.upper)
    into.kind[:] = kinds(value, into.lower, into.upper)
    into.score[:] = scores(value, expected, into.lower, into.upper)
    into.side[:] = np.where(into.score > TUNING.hysteresis, np.where(value > expected, 1, -1), 0)
    into.noise[:] = ratio(band.noise.deviation(expected), expected)
    return into


def _narrow(into: Verdicts, rule: Rule, lower: Floats, upper: Floats) -> None:
    """Where a sample is within the band but beyond a limit of this rule, that limit applies."""
    fell, rose = (
        (into.lower <= into.value) & (into.value < lower),
        (upper < into.value) & (into.value <= into.upper),
    )
    into.lower[fell], into.upper[rose], into.rule[fell | rose] = lower[fell], upper[rose], rule.code


def _limits_of_means(samples: Samples, band: Band, value: Floats) -> tuple[Floats, Floats]:
    """Short periods are noisy, so judge the mean of the last few. A limit is NaN where that is within it."""
    means = samples.read_means(samples.columns[:, None])[:, 0]
    least_dip, least_peak = band.expectation.changed_by(band.detection.min_change)
    is_low, is_high = (
        (np.maximum(value, means) < least_dip) & (value > 0),
        np.minimum(value, means) > least_peak,
    )
    lower, upper = np.full((2, len(value)), np.nan)
    if (chosen := np.flatnonzero(is_low | is_high)).size:
        of_means, _ = _band(samples.take(chosen), band.detection, of_means=True)
        (_, lower[chosen]), (_, upper[chosen]) = of_means.limits()
    return (
        np.where(means < lower, np.minimum(lower, least_dip), np.nan),
        np.where(means > upper, np.maximum(upper, least_peak), np.nan),
    )
