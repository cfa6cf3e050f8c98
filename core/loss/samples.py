"""What is known of the arrivals, in the form that moment matching takes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.loss.moments import Moments
from busyhour.core.series import CALLS, HOUR_S, Calendar, Grid, Series, format_span

Measure = Literal["counts", "gaps", "erlangs"]

_SMALLEST_MEAN = 1e-12
_BINS = 400
_COUNTING_INTERVALS_S = (900, 600, 300, 120, 60, 30, 10, 5, 1)


@dataclass(frozen=True, eq=False)
class Sample:
    """Counts per interval, gaps in seconds, or offered Erlangs averaged over each interval."""

    of: Measure
    moments: Moments
    interval_s: int | None = None
    """None for gaps, and for counts per mean holding time."""
    values: Floats | None = None
    """In order of time; None if only the moments are known."""
    day: Ints | None = None
    """The local date of each value, where known."""
    warnings: tuple[Caveat, ...] = ()

    def __post_init__(self) -> None:
        if self.moments.mean < _SMALLEST_MEAN and (self.of == "gaps" or self.moments.mean > 0):
            raise InvalidInputError(
                f"the {self.of} average {self.moments.mean:g}, too little to match; check their unit"
            )

    def resampled(self, times: int) -> Iterator[Moments | None]:
        """The moments of bootstrap samples, or None for one of only zeros.

        Whole days or runs are drawn, as neighbours are alike.
        """
        if self.values is None:
            return
        starts, away = self._block_starts(self.values.size), self.values - self.moments.mean
        sums = np.stack([np.add.reduceat(away**n, starts) for n in range(5)], axis=1)
        for size, *powers in (_draws(times, starts.size) @ sums).tolist():
            moments = Moments.from_raw([total / size for total in powers], self.moments.mean)
            yield moments if moments.mean > 1e-9 * self.moments.mean else None

    def histogram(self, resamples: int = 0) -> tuple[Floats, Floats]:
        """The levels of the values, and rows of their shares: in the sample, then in bootstrap samples."""
        values = np.array([self.moments.mean]) if self.values is None else self.values
        _, bins = np.unique(np.round(values / (values.max() or 1) * _BINS), return_inverse=True)
        starts = self._block_starts(values.size)
        counts = np.array(
            [np.bincount(block, minlength=bins.max() + 1) for block in np.split(bins, starts[1:])]
        )
        drawn = np.vstack([np.ones(starts.size), _draws(resamples, starts.size)]) @ counts
        return np.bincount(bins, values) / drawn[0], drawn / drawn.sum(axis=1, keepdims=True)

    def _block_starts(self, size: int) -> Ints:
        if self.day is not None and (days := np.unique(self.day, return_index=True)[1]).size >= 14:
            return np.asarray(days[:: days.size // 1000 + 1], np.int64)
        blocks = min(size, max(20, round(size ** (2 / 3))), 1000)
        return np.linspace(0, size, blocks, endpoint=False).astype(np.int64)


def _draws(times: int, blocks: int) -> Floats:
    """How often each block is drawn in each bootstrap sample."""
    drawn = np.random.default_rng(0).integers(blocks, size=(times, blocks))
    return np.array([np.bincount(row, minlength=blocks) for row in drawn], float).reshape(times, blocks)


def from_values(of: Measure, values: Floats, interval_s: int | None = None) -> Sample:
    known = values[~np.isnan(values)]
    if not known.size:
        raise InvalidInputError(f"the {of} have no values to match; send some, or widen hours and weekdays")
    return Sample(of, Moments.of(known), interval_s, known)


def from_moments(of: Measure, raw: Sequence[float], interval_s: int | None = None) -> Sample:
    moments = Moments.from_raw(raw)
    mean, variance = moments.mean, moments.variance or 0
    for n, moment in enumerate(raw, 1):
        if moment < mean**n * (1 - 1e-9):
            raise InvalidInputError(
                f"moments.raw: E[X^{n}] = {moment:g} is less than E[X]^{n} = {mean**n:g}, which no sample "
                "has; give raw moments, not central ones"
            )
    if variance > 1e9 * mean**2 or (mean == 0 and any(raw)):
        raise InvalidInputError(f"moments.raw: the mean {mean:g} is too small for the rest; check them")
    return Sample(of, moments, interval_s)


def from_series(
    series: Series, hours: Collection[int] | None = None, day_classes: Collection[int] | None = None
) -> Sample:
    """The calls or offered Erlangs of the periods that start in these local hours, on these days."""
    grid, chosen = series.grid, ~np.isnan(series.values)
    if hours is not None:
        if grid.interval_s > HOUR_S:
            raise InvalidInputError(
                f"hours can't be picked out of periods of {format_span(grid.interval_s)}; leave hours out"
            )
        chosen &= np.isin(grid.second_of_day // HOUR_S, list(hours))
    if day_classes is not None:
        chosen &= np.isin(grid.day_class, list(day_classes))
    sample = from_values(
        "counts" if series.unit == CALLS else "erlangs", series.values[chosen], grid.interval_s
    )
    warnings = series.warnings
    if hours is None and np.ptp(grid.times_s[chosen]) >= 12 * HOUR_S:
        message = "the loss is that of all hours together, and the busy hour's is higher; narrow with `hours`"
        warnings += (Caveat("all_hours", message),)
    return replace(sample, day=grid.day[chosen], warnings=warnings)


def counted(arrivals_s: Floats, calendar: Calendar, interval_s: int | None = None) -> Series:
    """Calls per interval. The first and last intervals are dropped if the arrivals cover them only in part.

    By default the interval is the longest, up to 15 minutes, that gives a dozen counts.
    """
    first_s, last_s = float(arrivals_s.min()), float(arrivals_s.max())
    interval_s = interval_s or next((s for s in _COUNTING_INTERVALS_S if last_s - first_s >= 13 * s), 1)
    offset_s = int(calendar.offsets_s(int(first_s)))
    slack_s = min(3 * (last_s - first_s) / arrivals_s.size, interval_s / 10)  # a few gaps between calls
    start_s = int(np.ceil((first_s - slack_s + offset_s) / interval_s)) * interval_s - offset_s
    size = int((last_s + slack_s - start_s) // interval_s)
    if size < 2:
        raise InvalidInputError(
            f"arrivals span {last_s - first_s:g} s, less than two whole intervals of "
            f"{format_span(interval_s)}; send more of them, a shorter interval, or gaps_s"
        )
    grid = Grid(start_s, interval_s, size, calendar)
    period = np.append(grid.times_s, grid.end_s).searchsorted(arrivals_s, side="right")
    return Series(grid, np.bincount(period, minlength=size + 2)[1:-1].astype(float), CALLS)
