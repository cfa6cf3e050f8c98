"""The default detector: five named rules on one baseline.

    deviation       one sample is outside the band for its time of the week         band.py
    persistence     two hours, or the periods of one, are outside a narrower band   band.py
    step            smooth traffic changes suddenly                                 steps.py
    outage          a zero is too unlikely to be chance                             outages.py
    lasting_fall    a whole day is well under the usual level                       falls.py

The last is only measured here, as it may depend on other series. The tuned numbers are in tuning.py.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers.band import Band
from busyhour.core.outliers.baseline import Baseline, blank_dead_runs, in_order
from busyhour.core.outliers.falls import measure_falls
from busyhour.core.outliers.history import History, shared
from busyhour.core.outliers.outages import Zeros
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.steps import step_limits
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.outliers.verdicts import NORMAL, ZERO, Rule, Verdicts, kinds, scores
from busyhour.core.robust import Reals, ratio

_SMALLEST_VALUE = 1e-9
"""Keeps ratios of history within single precision, which is twice as fast."""


@dataclass(frozen=True, eq=False)
class _Samples:
    """Those to judge, and their view of the past."""

    history: History
    rows: Ints
    columns: Ints
    """One for each row, or one for all."""
    detection: Detection

    def take(self, chosen: Ints) -> Self:
        return replace(self, rows=self.rows[chosen], columns=shared(self.columns[chosen % len(self.columns)]))

    @property
    def weeks(self) -> int:
        return -(-self.detection.days // 7)

    @property
    def widening(self) -> float:
        by_interval = 1 + TUNING.widening_per_log_period * float(np.log(self.history.stride))
        return by_interval / self.detection.sensitivity

    @property
    def accepted_steps(self) -> Ints:
        return self.history.steps_since_accepted(self.rows, self.columns)

    def before(self, lags: Ints) -> Reals:
        """[lag, sample]"""
        return self.history.read(self.rows, self.history.columns_before(self.columns, lags)).T

    def recent_means(self) -> Floats:
        return self.history.read_means(self.rows, self.columns[:, None], self.columns)[:, 0]

    def band(self, *, of_means: bool = False) -> tuple[Band, Reals]:
        """And what it rests on: [week, weekday, step, sample], without holidays and dead runs."""
        history, grid, steps = self.history, self.history.grid, self.history.steps_per_day
        rows, columns, lags = self.rows, self.columns, np.arange(self.weeks * 7 * steps, 0, -1)
        before = history.columns_before(columns, lags * history.stride)
        found = history.read_means(rows, before, columns) if of_means else history.read(rows, before)
        past = np.ascontiguousarray(found.T, np.float32)
        np.copyto(past, _SMALLEST_VALUE, where=(past < _SMALLEST_VALUE) & (past > 0))
        blank_dead_runs(past, steps)
        special_days = past[:0]
        if (is_special := grid.day_class != grid.weekday).any():
            on_special_day = is_special[before].T
            special_days = np.where(on_special_day[::steps], past[::steps], np.nan)
            np.copyto(past, np.nan, where=on_special_day)
        past = past.reshape(self.weeks, 7, steps, -1)
        baseline, seen = Baseline.of(past, self.accepted_steps, self.detection), robust.count(past[:, 0, 0])
        return Band.of(baseline, seen, special_days, grid.weekday[columns], grid.day_class[columns]), past


def judge_live(history: History, rows: Ints, columns: Ints, detection: Detection, into: Verdicts) -> Floats:
    """Judge samples on the weeks before them. Returns the expected mean of the day around each."""
    samples = _Samples(history, rows, shared(columns), detection)
    band, past = samples.band()
    value, expected, baseline = into.value, band.expected, band.baseline
    into.expected[:], into.warming_up[:] = expected, band.warming_up
    into.quiet[:] = expected < TUNING.quiet_share * baseline.day_load
    into.noise[:] = ratio(band.noise.scale.deviation(expected, band.noise.sigma[0]), expected)

    lower, upper = band.limits(samples.widening, detection.min_change)
    into.lower[:], into.upper[:] = lower[0], upper[0]
    if history.stride == 1:
        _narrow(into, Rule.PERSISTENCE, np.arange(len(rows)), np.where(value > expected, upper[1], lower[1]))
    else:
        _narrow(into, Rule.PERSISTENCE, *_limits_of_means(samples, band, into))
    for step in TUNING.steps:
        _narrow(into, Rule.STEP, *step_limits(band, value, step, samples.widening, detection.min_change))
    into.kind[:] = kinds(value, into.lower, into.upper)
    into.score[:] = scores(value, into.expected, into.lower, into.upper)
    into.side[:] = np.where(into.score > TUNING.hysteresis, np.where(value > expected, 1, -1), 0)

    # The band can't judge a zero: on bursty traffic it reaches 0, and on light traffic 0 is chance.
    if (zeros := np.flatnonzero((value == 0) & (expected > 0))).size:
        score = _outage_scores(samples.take(zeros), band, past, zeros) * detection.sensitivity
        into.score[zeros], into.rule[zeros] = score, Rule.OUTAGE.code
        into.kind[zeros] = np.where(score > 1, ZERO, NORMAL)
        into.lower[zeros[score <= 1]] = 0
    measure_falls(baseline, history.stride, into)
    into.fallen_s[(history.grid.day_class != history.grid.weekday)[columns]] = np.nan
    return baseline.day_mean


def _narrow(into: Verdicts, rule: Rule, chosen: Ints, limit: Floats) -> None:
    """Where a sample is within the band but beyond the limit of this rule, that limit applies."""
    value, expected = into.value[chosen], into.expected[chosen]
    fell = (into.lower[chosen] <= value) & (value < limit) & (limit <= expected)
    rose = (into.upper[chosen] >= value) & (value > limit) & (limit >= expected)
    into.lower[chosen[fell]], into.upper[chosen[rose]] = limit[fell], limit[rose]
    into.rule[chosen[fell | rose]] = rule.code


def _limits_of_means(samples: _Samples, band: Band, into: Verdicts) -> tuple[Ints, Floats]:
    """Short periods are noisy, so judge the mean of the last few. Returns where it is out, and its limit."""
    min_change, value, means = samples.detection.min_change, into.value, samples.recent_means()
    least_dip, least_peak = band.least_changed(min_change)
    low = (into.lower <= value) & (value > 0) & (np.maximum(value, means) < least_dip)
    high = (value <= into.upper) & (np.minimum(value, means) > least_peak)
    if not (chosen := np.flatnonzero(low | high)).size:
        return chosen, np.empty(0)
    band_of_means, _ = samples.take(chosen).band(of_means=True)
    (_, lower), (_, upper) = band_of_means.limits(samples.widening, min_change)
    is_out = np.where(low[chosen], means[chosen] < lower, means[chosen] > upper)
    limit = np.where(low[chosen], np.minimum(lower, least_dip[chosen]), np.maximum(upper, least_peak[chosen]))
    return chosen[is_out], limit[is_out]


def _outage_scores(samples: _Samples, band: Band, past: Reals, chosen: Ints) -> Floats:
    baseline, history = band.baseline, samples.history
    expected, past = band.expected[chosen], past[..., chosen]
    if history.stride > 1:
        # Of so many short periods, some get too high a median by chance. Their neighbours correct it.
        around = np.linspace(-history.stride / 2, history.stride / 2, history.pooled + 1).astype(np.int64)
        weeks = 7 * history.grid.slots_per_day * np.arange(1, samples.weeks + 1)
        nearby = robust.mean(samples.before((weeks[:, None] + around).ravel()))
        expected = np.where(nearby > 0, np.minimum(expected, nearby), expected)
    dispersion = band.noise.dispersion[:, chosen]
    zeros = Zeros(
        past=past,
        week=baseline.week[..., chosen],
        expected=expected,
        typical=baseline.typical[chosen],
        day_load=baseline.day_load[chosen],
        dispersion=np.fmin(dispersion[0], robust.mean(dispersion)),
        in_run=np.logical_and.accumulate(samples.before(np.arange(1, TUNING.longest_run + 1)) == 0),
        stride=history.stride,
        is_total=samples.detection.is_total,
    )
    steps_since_traffic = (in_order(past)[::-1] > 0).argmax(axis=0)
    return np.where(steps_since_traffic >= samples.accepted_steps, 0, zeros.scores())
