"""The interval and phase that a set of timestamps implies."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Ints
from busyhour.core.series.calendar import Calendar
from busyhour.core.series.grid import Lattice
from busyhour.core.series.rows import Rows
from busyhour.core.series.spans import DAY_S, HOUR_S, WEEK_S

_USUAL_S = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [60 * minutes for minutes in (1, 2, 3, 5, 10, 15, 20, 30)]
    + [HOUR_S * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)]
)
_ZONE_STEP_S = 900  # every zone's offset is a multiple of this


def tolerance_s(interval_s: Ints | int) -> Ints:
    """How far off the grid a stamp may be and still snap to it: a tenth of the interval, 60 s at most."""
    return np.asarray(np.minimum(interval_s // 10, 60))


def infer_interval(times_s: Ints) -> int | None:
    """The commonest step between sorted instants, allowing for jitter; None if there is no usable one.

    >>> infer_interval(np.array([0, 3602, 7199, 18000]))
    3600
    """
    steps = np.diff(times_s)
    steps = steps[steps > 0]
    if not steps.size:
        return None
    middle = int(np.partition(steps, steps.size // 2)[steps.size // 2])
    if DAY_S % middle == 0 and 2 * np.count_nonzero(steps == middle) > steps.size:
        return middle
    usual = _USUAL_S[np.sqrt(_USUAL_S[1:] * _USUAL_S[:-1]).searchsorted(steps)]
    usual = usual[abs(steps - usual) <= usual // 5]
    return _commonest(usual) if usual.size else None


def mixed_with_days(
    rows: Rows, stored: Sequence[Lattice | None], zones: Sequence[str], interval_s: int | None
) -> tuple[list[int], list[int]]:
    """The elements whose rows are days while their series is finer, and those for which it is the reverse."""

    def sent_s(element: int) -> int | None:
        return interval_s or _evident_interval(rows.take(rows.element == element), zones[element])

    counts = np.bincount(rows.element, minlength=len(stored))
    # An upload nearly always has one interval, so only the series that differ from it are looked at singly.
    if not (any(stored) and len(rows) and (usual_s := sent_s(int(counts.argmax())))):
        return [], []
    are_days = usual_s == DAY_S
    mixed = [
        element
        for element, lattice in enumerate(stored)
        if lattice
        and (lattice.interval_s == DAY_S) != are_days
        and counts[element]
        and sent_s(element) == usual_s
    ]
    return (mixed, []) if are_days else ([], mixed)


def _evident_interval(rows: Rows, timezone: str) -> int | None:
    """One sample a day at some other hour than midnight is more likely part of a finer series."""
    if len(rows) < 3:
        return None
    clock_s = np.sort(np.where(rows.is_local, rows.time_s, Calendar(timezone).clock_s(rows.time_s)))
    interval_s = infer_interval(clock_s)
    return None if interval_s == DAY_S and (clock_s % DAY_S).any() else interval_s


def infer_lattice(times_s: Ints, interval_s: int, timezone: str) -> Lattice:
    """The lattice that most of these instants lie on.

    That is the clock's own (on the hour, in any zone), unless three or more agree on another phase.
    """
    day_zone = timezone if interval_s == DAY_S else "UTC"
    sample = Calendar(day_zone).clock_s(chosen_s := times_s[:: max(1, times_s.size // 64)])
    if (
        day_zone != "UTC"
    ):  # A day that is counted back from its end starts off midnight when the clocks change.
        sample = np.where(Calendar(day_zone).clock_s(chosen_s + DAY_S) % DAY_S, sample, 0)
    on_the_clock = _rounded(sample, math.gcd(interval_s, _ZONE_STEP_S))
    if (
        sample.size >= 3
        and 2 * np.count_nonzero(abs(sample - on_the_clock) <= tolerance_s(interval_s)) < sample.size
    ):
        on_the_clock = _rounded(sample, 60 if interval_s >= 300 else 1)
    return Lattice(interval_s, _commonest(on_the_clock % interval_s), day_zone)


@lru_cache(maxsize=256)
def clock_lattice(interval_s: int, timezone: str, day: int) -> Lattice:
    """The periods in step with local midnight, in the standard time of the year from a day since 1970."""
    if interval_s == DAY_S:
        return Lattice(DAY_S, 0, timezone)
    standard_s = int(Calendar(timezone).offsets_s(day * DAY_S + WEEK_S * np.arange(0, 52, 4)).min())
    return Lattice(interval_s, -standard_s % interval_s)


def snapped_start_s(start_s: int, interval_s: int) -> int:
    """A series' start, moved onto the clock's grid if it is within tolerance of it."""
    nearest_s = int(_rounded(np.array(start_s), math.gcd(interval_s, _ZONE_STEP_S)))
    return nearest_s if abs(nearest_s - start_s) <= tolerance_s(interval_s) else start_s


def _rounded(times_s: Ints, step_s: int) -> Ints:
    return (times_s + step_s // 2) // step_s * step_s


def _commonest(numbers: Ints) -> int:
    """The smallest of the most frequent."""
    if (numbers == numbers[0]).all():
        return int(numbers[0])
    distinct, counts = np.unique(numbers, return_counts=True)
    return int(distinct[counts.argmax()])
