"""The default detector. docs/methods/outliers.md gives the formulas and their reasons."""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.outliers import layers
from busyhour.core.outliers.baseline import QUIET, Baseline, blank_dead_runs
from busyhour.core.outliers.history import History, Reals, shared
from busyhour.core.outliers.noise import Noise, has_neighbours
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.verdicts import NORMAL, ZERO, Verdicts, kinds
from busyhour.core.outliers.zeros import LONGEST_RUN, Zeros

WARM_WEEKS = 3
_LEANING = 0.5
"""The score beyond which a sample is no sign of recovery."""
_ALTERNATIVE_REACH = 0.7
_CLEAR_SHIFT = 1.5
_POISSON_SIGMAS_DOWN, _POISSON_SIGMAS_UP = 3.4, 4.5
_SMALLEST_VALUE = 1e-9
"""Keeps ratios of history within single precision, which is twice as fast."""


@dataclass(frozen=True, eq=False)
class _Usual:
    """The range of loads that would be as expected. It is one value, unless history is thin."""

    expected: Reals
    low: Reals
    high: Reals
    warming_up: Bools


def judge_live(history: History, rows: Ints, columns: Ints, detection: Detection, into: Verdicts) -> Floats:
    """Judge samples on the weeks before them. Returns the expected mean of the day around each."""
    columns = shared(columns)
    past, holidays = _weeks_before(history, rows, columns, detection)
    baseline = Baseline.of(past)
    noise = Noise.of(baseline)
    usual = _usual(past, baseline, holidays, history.grid.is_holiday[columns])
    # Shorter periods give noise more chances a day than the one slot a step that it is measured on.
    widening = (1 + 0.08 * float(np.log(history.stride))) / detection.sensitivity
    dispersion = noise.dispersion(layers.average(baseline.week))
    lower, upper = _band(baseline, noise, usual, dispersion, widening, detection.min_change)

    value, expected = into.value, usual.expected
    into.expected[:], into.lower[:], into.upper[:] = expected, lower, upper
    into.warming_up[:] = usual.warming_up
    into.kind[:] = kinds(value, into.lower, into.upper)
    reach = np.where(value > expected, into.upper - expected, expected - into.lower)
    into.score[:] = np.abs(value - expected) / np.maximum(reach, 1e-6 * baseline.typical)
    into.quiet[:] = expected < QUIET * np.fmax(baseline.day_load, baseline.typical / 2)
    into.leaning[:] = np.where(into.score > _LEANING, np.where(value > expected, 1, -1), 0)

    if (zeros := np.flatnonzero((value == 0) & (expected > 0))).size:
        before = history.columns_before(columns[zeros % len(columns)], np.arange(1, LONGEST_RUN + 1))
        in_run = np.logical_and.accumulate(history.read(rows[zeros], before).T == 0)
        largest_call = np.fmin(dispersion[0], layers.average(dispersion))
        known = (past, baseline.week, expected, baseline.typical, baseline.day_load, largest_call)
        past, week, expected, typical, day_load, largest_call = (array[..., zeros] for array in known)
        scores = Zeros(past, week, expected, typical, day_load, largest_call, in_run, history.stride).scores()
        _overrule(into, zeros, scores * detection.sensitivity)
    return baseline.day_mean


def _overrule(into: Verdicts, zeros: Ints, scores: Floats) -> None:
    """The band can't judge a zero: on bursty traffic it reaches 0, and on light traffic 0 is chance."""
    into.score[zeros] = scores
    into.kind[zeros] = np.where(scores > 1, ZERO, NORMAL)
    into.lower[zeros[scores <= 1]] = 0


def _weeks_before(history: History, rows: Ints, columns: Ints, detection: Detection) -> tuple[Reals, Reals]:
    """[week, weekday, step, sample] without holidays, and [day, sample]: the holidays at this time of day."""
    weeks, steps = -(-detection.days // 7), history.steps_per_day
    before = history.columns_before(columns, np.arange(weeks * 7 * steps, 0, -1) * history.stride)
    past = np.ascontiguousarray(history.read(rows, before).T, np.float32)
    np.copyto(past, _SMALLEST_VALUE, where=(past < _SMALLEST_VALUE) & (past > 0))
    blank_dead_runs(past, steps)
    on_holiday = history.grid.is_holiday[before].T
    holidays = np.where(on_holiday[::steps], past[::steps], np.nan)
    if on_holiday.any():
        np.copyto(past, np.nan, where=on_holiday)
    return past.reshape(weeks, 7, steps, -1), holidays


def _usual(past: Reals, baseline: Baseline, holidays: Reals, is_holiday: Bools) -> _Usual:
    """A holiday, or a weekday seen once, may be like any day; a weekday seen twice, like either time."""
    seen, any_day = layers.count(past[:, 0, 0]), baseline.week[:, 0]
    any_day = np.concatenate([any_day, np.where(is_holiday, holidays, np.nan)])
    low, high = (
        np.select(
            [is_holiday | (seen == 1), seen == 2],
            [extreme(any_day), extreme(np.concatenate([baseline.past[:, 0, 0], baseline.week[:1, 0]]))],
            baseline.expected,
        )
        for extreme in (layers.lowest, layers.highest)
    )
    known = ((seen > 1) | ((seen == 1) & (layers.count(any_day) >= 5))) & (baseline.typical > 0)
    expected = np.where(known, np.where(is_holiday, low, baseline.expected), np.nan)
    return _Usual(expected, low, high, ~known | (seen < min(WARM_WEEKS, len(past))))


def _band(
    baseline: Baseline, noise: Noise, usual: _Usual, dispersion: Reals, widening: float, min_change: float
) -> tuple[Reals, Reals]:
    """A dip or a peak must lie beyond every one of several limits."""
    (lone_down, down), (lone_up, up) = noise.reach(-1, widening), noise.reach(1, widening)
    low, high, day_load, spread = usual.low, usual.high, baseline.day_load, noise.spread[0]
    others = _alternatives(baseline, noise, usual.expected)
    # On a return to the former level every sample is far out, which must not narrow the band around it.
    shifted = np.maximum(baseline.shift, 1 / baseline.shift) > _CLEAR_SHIFT
    former = usual.expected / baseline.shift
    call = np.fmin(baseline.smallest, layers.average(dispersion))
    call = np.where((baseline.week > 0).any(axis=(0, 1)), call, baseline.smallest)
    call_sigma = widening * np.sqrt(call) / 2
    by_day = noise.raised(day_load, up * layers.average(noise.spread)) - day_load
    lower = [
        noise.moved(low, -down * spread),
        noise.moved(layers.lowest(others), -_ALTERNATIVE_REACH * down * spread),
        noise.moved(former, -lone_down * spread * shifted),
        np.maximum(np.sqrt(low) - _POISSON_SIGMAS_DOWN * call_sigma, 0) ** 2,
        low - min_change * np.maximum(low, day_load / 2),
    ]
    upper = [
        noise.raised(high, up * spread),
        noise.raised(layers.highest(others), _ALTERNATIVE_REACH * up * spread),
        noise.raised(former, lone_up * spread * shifted),
        (np.sqrt(high) + _POISSON_SIGMAS_UP * call_sigma) ** 2,
        high + min_change / (1 - min_change) * np.maximum(high, day_load / 2),
        high + np.where(high < QUIET * day_load, by_day, 0),  # a burst that would pass by day passes at night
    ]
    return np.maximum(np.minimum.reduce(lower), 0), np.maximum.reduce(upper)


def _alternatives(baseline: Baseline, noise: Noise, expected: Reals) -> Reals:
    """Other loads that are no fault: the former level, this hour's new habit, and the day early or late."""
    loads = [expected / baseline.shift, noise.moved(expected, noise.lately())]
    if has_neighbours(baseline.week.shape[1]):
        loads += [baseline.week[0, 1], baseline.week[-1, -1]]
    return np.where(np.isnan(expected), np.nan, np.stack(loads))
