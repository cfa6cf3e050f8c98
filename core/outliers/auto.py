"""The default detector. docs/methods/outliers.md gives the formulas and their reasons."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers import layers
from busyhour.core.outliers.band import Band
from busyhour.core.outliers.baseline import QUIET, blank_dead_runs
from busyhour.core.outliers.history import History, Reals, shared
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.verdicts import NORMAL, ZERO, Verdicts, kinds
from busyhour.core.outliers.zeros import LONGEST_RUN, Zeros

_LEANING = 0.5
"""The score beyond which a sample is no sign of recovery."""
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
        columns = shared(self.columns[chosen % len(self.columns)])
        return type(self)(self.history, self.rows[chosen], columns, self.detection)

    @property
    def weeks(self) -> int:
        return -(-self.detection.days // 7)

    def before(self, lags: Ints) -> Reals:
        """[lag, sample]"""
        return self.history.read(self.rows, self.history.columns_before(self.columns, lags)).T

    def recent_means(self) -> Floats:
        return self.history.read_means(self.rows, self.columns[:, None], self.columns)[:, 0]

    def band(self, *, of_means: bool = False) -> Band:
        history, steps = self.history, self.history.steps_per_day
        rows, columns, lags = self.rows, self.columns, np.arange(self.weeks * 7 * steps, 0, -1)
        before = history.columns_before(columns, lags * history.stride)
        found = history.read_means(rows, before, columns) if of_means else history.read(rows, before)
        past = np.ascontiguousarray(found.T, np.float32)
        np.copyto(past, _SMALLEST_VALUE, where=(past < _SMALLEST_VALUE) & (past > 0))
        blank_dead_runs(past, steps)
        on_holiday = history.grid.is_holiday[before].T
        holidays = np.where(on_holiday[::steps], past[::steps], np.nan)
        if on_holiday.any():
            np.copyto(past, np.nan, where=on_holiday)
        return Band.of(past.reshape(self.weeks, 7, steps, -1), holidays, history.grid.is_holiday[columns])

    def limits(self, band: Band, *, narrowing: bool) -> tuple[Reals, Reals]:
        # Shorter periods give noise more chances a day than the one slot a step that it is measured on.
        widening = (1 + 0.08 * float(np.log(self.history.stride))) / self.detection.sensitivity
        return band.limits(widening, self.detection.min_change, narrowing=narrowing)


def judge_live(history: History, rows: Ints, columns: Ints, detection: Detection, into: Verdicts) -> Floats:
    """Judge samples on the weeks before them. Returns the expected mean of the day around each."""
    samples = _Samples(history, rows, shared(columns), detection)
    band = samples.band()
    value, expected, baseline = into.value, band.expected, band.baseline
    into.expected[:], into.warming_up[:] = expected, band.warming_up
    into.lower[:], into.upper[:] = samples.limits(band, narrowing=history.stride == 1)
    if history.stride > 1:
        _narrow_where_it_lasts(samples, band, into)

    into.kind[:] = kinds(value, into.lower, into.upper)
    reach = np.where(value > expected, into.upper - expected, expected - into.lower)
    into.score[:] = np.abs(value - expected) / np.maximum(reach, 1e-6 * baseline.typical)
    into.quiet[:] = expected < QUIET * np.fmax(baseline.day_load, baseline.typical / 2)
    into.leaning[:] = np.where(into.score > _LEANING, np.where(value > expected, 1, -1), 0)

    # The band can't judge a zero: on bursty traffic it reaches 0, and on light traffic 0 is chance.
    if (zeros := np.flatnonzero((value == 0) & (expected > 0))).size:
        scores = _zeros(samples.take(zeros), band, zeros).scores() * detection.sensitivity
        into.score[zeros] = scores
        into.kind[zeros] = np.where(scores > 1, ZERO, NORMAL)
        into.lower[zeros[scores <= 1]] = 0
    return baseline.day_mean


def _narrow_where_it_lasts(samples: _Samples, band: Band, into: Verdicts) -> None:
    """Short periods are noisy, so judge the mean of the last few too. If that is out, its limit applies."""
    least_dip, least_peak = band.least_changed(samples.detection.min_change)
    value, means = into.value, samples.recent_means()
    low = (into.lower <= value) & (value > 0) & (np.maximum(value, means) < least_dip)
    high = (value <= into.upper) & (np.minimum(value, means) > least_peak)
    if (doubtful := np.flatnonzero(low | high)).size:
        some, means = samples.take(doubtful), means[doubtful]
        lower, upper = some.limits(some.band(of_means=True), narrowing=True)
        fell, rose = low[doubtful] & (means < lower), high[doubtful] & (means > upper)
        dips, peaks = doubtful[fell], doubtful[rose]
        into.lower[dips] = np.clip(lower[fell], into.lower[dips], least_dip[dips])
        into.upper[peaks] = np.clip(upper[rose], least_peak[peaks], into.upper[peaks])


def _zeros(samples: _Samples, band: Band, chosen: Ints) -> Zeros:
    baseline, history = band.baseline, samples.history
    expected = band.expected[chosen]
    if history.stride > 1:
        # Of so many short periods, some get too high a median by chance. Their neighbours correct it.
        around = np.linspace(-history.stride / 2, history.stride / 2, history.pooled + 1).astype(np.int64)
        weeks = 7 * history.grid.slots_per_day * np.arange(1, samples.weeks + 1)
        nearby = layers.average(samples.before((weeks[:, None] + around).ravel()))
        expected = np.where(nearby > 0, np.minimum(expected, nearby), expected)
    dispersion = band.noise.dispersion[:, chosen]
    return Zeros(
        past=band.past[..., chosen],
        week=baseline.week[..., chosen],
        expected=expected,
        typical=baseline.typical[chosen],
        day_load=baseline.day_load[chosen],
        dispersion=np.fmin(dispersion[0], layers.average(dispersion)),
        in_run=np.logical_and.accumulate(samples.before(np.arange(1, LONGEST_RUN + 1)) == 0),
        stride=history.stride,
    )
