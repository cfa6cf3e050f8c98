"""From stamped rows to slots, for one series or for thousands at once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.series.calendar import Calendar
from busyhour.core.series.grid import MAX_VALUE, Lattice, Series
from busyhour.core.series.inference import infer_interval, infer_lattice, tolerance_s
from busyhour.core.series.rows import BadRows, Rows
from busyhour.core.series.spans import DAY_S, format_span

LONGEST_GAP_S = 5 * 365 * DAY_S
"""A stamp this far from the rest of its series is taken for a clock fault."""

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True)
class Target:
    """What is known of the series that an element's rows go into."""

    timezone: str = "UTC"
    lattice: Lattice | None = None
    stored_s: tuple[int, int] | None = None
    """The first and the last instant stored so far."""


@dataclass(frozen=True, eq=False)
class Placed:
    """Samples sorted by element and slot, each once."""

    element: Ints
    slot: Ints
    value: Floats
    lattices: dict[int, Lattice]
    """By element, for those with rows."""
    warnings: tuple[Caveat, ...]


def place(
    rows: Rows,
    targets: Sequence[Target],
    bad: BadRows,
    *,
    interval_s: int | None = None,
    default_interval_s: int | None = None,
    stamps_mark_end: bool = False,
) -> Placed:
    """Give each row its slot, or reject it with the cause. `targets` run parallel to `rows.names`."""
    placing = _Placing(rows, targets, bad)
    placing.check_values()
    placing.resolve_clock_times()
    placing.sort()
    placing.drop_strays()
    lattices = placing.choose_lattices(interval_s, default_interval_s)
    slot = placing.snap(lattices) - stamps_mark_end
    if interval_s is None:
        placing.refuse_coarser(slot)
    slot = placing.merge_repeats(slot)
    return Placed(placing.rows.element, slot, placing.rows.value, lattices, tuple(placing.warnings))


def series_of(
    rows: Rows,
    calendar: Calendar,
    bad: BadRows,
    *,
    interval_s: int | None = None,
    stamps_mark_end: bool = False,
) -> Series:
    """The rows of one element as a series, with its gaps missing."""
    placed = place(
        rows, [Target(calendar.timezone)], bad, interval_s=interval_s, stamps_mark_end=stamps_mark_end
    )
    if not placed.slot.size:
        raise InvalidInputError("the series has no samples; send at least one")
    grid = placed.lattices[0].grid(int(placed.slot[0]), int(placed.slot[-1]) + 1, calendar)
    values = np.full(grid.size, np.nan)
    values[placed.slot - placed.slot[0]] = placed.value
    return Series(grid, values, warnings=placed.warnings)


class _Placing:
    """The steps of `place`, each of which narrows `rows`."""

    def __init__(self, rows: Rows, targets: Sequence[Target], bad: BadRows) -> None:
        self.rows, self.targets, self.bad = rows, targets, bad
        self.warnings: list[Caveat] = []

    def check_values(self) -> None:
        value = self.rows.value
        self._reject(
            (value < 0) | (value > MAX_VALUE),
            lambda i: f"the value {value[i]:g} is outside 0 to {MAX_VALUE:g}; leave a missing value empty",
        )

    def resolve_clock_times(self) -> None:
        rows = self.rows
        if not rows.is_local.any():
            return
        time_s, skipped = rows.time_s.copy(), np.zeros(len(rows), bool)
        for zone, members in self._groups({e: target.timezone for e, target in enumerate(self.targets)}):
            if zone != "UTC":
                local = np.arange(len(rows))[members][rows.is_local[members]]
                first, last = Calendar(zone).readings_s(rows.time_s[local])
                time_s[local], skipped[local] = first, first > last
                if (twice := first < last).any():
                    time_s[local[twice]] += (last - first)[twice] * self._is_second_pass(local[twice], zone)
        # A day still starts, an hour late, where the clock skips its midnight.
        skipped &= rows.time_s % DAY_S != 0
        self.rows = replace(rows, time_s=time_s)
        self._reject(
            skipped & ~np.isnan(rows.value),
            lambda i: (
                f"the clock of {self.targets[rows.element[i]].timezone} skips "
                f"{np.datetime64(int(rows.time_s[i]), 's')}; if the stamps ignore summer time, give a fixed "
                "timezone such as UTC or Etc/GMT-1"
            ),
            drop=skipped,
        )

    def _is_second_pass(self, chosen: Ints, zone: str) -> Bools:
        """Tell the two passes of a repeated clock hour apart by the order of the rows."""
        rows = self.rows
        passes: dict[tuple[int, int], list[int]] = defaultdict(list)
        for position, key in enumerate(
            zip(rows.element[chosen].tolist(), rows.time_s[chosen].tolist(), strict=True)
        ):
            passes[key].append(position)
        steps = np.diff(rows.time_s[rows.element == rows.element[chosen[0]]])
        newest_first = 4 * np.count_nonzero(steps < 0) > 3 * steps.size
        second = np.zeros(chosen.size, bool)
        for positions in passes.values():
            second[(positions[::-1] if newest_first else positions)[1::2]] = True
        self.warnings.append(
            Caveat(
                "ambiguous_time",
                f"{np.datetime64(int(rows.time_s[chosen[0]]), 's')} comes twice in {zone}. The order of the "
                "rows told the two apart, and a lone one counts as the first; send offsets to be sure.",
            )
        )
        return second

    def sort(self) -> None:
        key = (self.rows.element << 34) + self.rows.time_s
        if (key[1:] < key[:-1]).any():
            self.rows = self.rows.take(np.argsort(key, kind="stable"))

    def drop_strays(self) -> None:
        """Keep the stamps that reach the stored history, or else their own middle, without a huge gap."""
        rows, bounds = self.rows, self._bounds()
        stray = np.zeros(len(rows), bool)
        earliest, latest = rows.time_s.min(initial=2**62), rows.time_s.max(initial=0)
        for element in np.flatnonzero(np.diff(bounds)).tolist():
            own = slice(bounds[element], bounds[element + 1])
            first, last = (
                self.targets[element].stored_s or (int(rows.time_s[(own.start + own.stop) // 2]),) * 2
            )
            if first - earliest > LONGEST_GAP_S or latest - last > LONGEST_GAP_S:
                times_s = rows.time_s[own]
                chain = np.sort(np.append(np.clip(times_s, first, last), times_s))
                breaks = chain[1:][np.diff(chain) > LONGEST_GAP_S]
                stray[own] = (times_s < breaks[breaks <= first].max(initial=-(2**62))) | (
                    times_s >= breaks[breaks > last].min(initial=2**62)
                )
        self._reject(
            stray,
            lambda i: (
                f"{self._sample(i)} is more than five years from the rest of its series; "
                "mend the stamp or drop the row"
            ),
        )

    def choose_lattices(self, interval_s: int | None, default_interval_s: int | None) -> dict[int, Lattice]:
        lattices, new = {}, {}
        bounds = self._bounds()
        for element in np.flatnonzero(np.diff(bounds)).tolist():
            stored = self.targets[element].lattice
            if stored is None:
                new[element] = self.rows.time_s[bounds[element] : bounds[element + 1]]
            elif interval_s in (None, stored.interval_s):
                lattices[element] = stored
            else:
                raise self._other_interval(element, stored, interval_s or 0)
        own = {element: interval_s or infer_interval(times_s) for element, times_s in new.items()}
        inferred = set(own.values()) - {None}
        fallback_s = inferred.pop() if len(inferred) == 1 else default_interval_s
        for element, times_s in new.items():
            if (chosen_s := own[element] or fallback_s) is None:
                raise InvalidInputError(
                    f"the interval{self._of(element)} can't be told from {times_s.size} stamp(s); "
                    "give interval, such as PT15M or PT1H"
                )
            lattices[element] = infer_lattice(times_s, chosen_s, self.targets[element].timezone)
        return lattices

    def snap(self, lattices: dict[int, Lattice]) -> Ints:
        rows = self.rows
        slot, off_grid = np.empty(len(rows), np.int64), np.empty(len(rows), bool)
        for lattice, members in self._groups(lattices):
            slot[members] = lattice.nearest(rows.time_s[members])
            miss_s = abs(lattice.times_s(slot[members]) - rows.time_s[members])
            off_grid[members] = miss_s > tolerance_s(lattice.interval_s)

        def cause(i: int) -> str:
            element = int(rows.element[i])
            interval = format_span(lattices[element].interval_s)
            if self.targets[element].lattice:
                return (
                    f"{self._sample(i)} is off the {interval} interval of the stored series; "
                    "mend the stamp, or send samples at another interval under another metric"
                )
            return f"{self._sample(i)} is off the {interval} grid; mend it, or give interval and timezone"

        self._reject(off_grid, cause)
        return slot[~off_grid]

    def refuse_coarser(self, slot: Ints) -> None:
        """Hourly sums fall on a 15-minute grid too, but they are not its samples."""
        bounds = self._bounds()
        for element in np.flatnonzero(np.diff(bounds) >= 3).tolist():
            if stored := self.targets[element].lattice:
                steps = np.diff(slot[bounds[element] : bounds[element + 1]])
                step = int(np.gcd.reduce(steps))
                regular = np.count_nonzero(steps == step) >= 2
                if step > 1 and regular and DAY_S % (step * stored.interval_s) == 0:
                    raise self._other_interval(element, stored, step * stored.interval_s)

    def merge_repeats(self, slot: Ints) -> Ints:
        """Keep one of equal samples, and a value before a missing one."""
        if not self._repeats(slot).any():
            return slot
        order = np.lexsort((self.rows.row, np.isnan(self.rows.value), slot, self.rows.element))
        self.rows = rows = self.rows.take(order)
        slot = slot[order]
        repeat = self._repeats(slot)
        kept = np.flatnonzero(~repeat)[np.cumsum(~repeat) - 1]
        self._reject(
            repeat & (rows.value != rows.value[kept]) & ~np.isnan(rows.value),
            lambda i: (
                f"{self._sample(i)} is {rows.value[i]:.12g} here and {rows.value[kept[i]]:.12g} in "
                f"{self.bad.label.format(rows.row[kept[i]])}; keep one, or give timezone if an hour repeats"
            ),
            drop=repeat,
        )
        return slot[~repeat]

    def _repeats(self, slot: Ints) -> Bools:
        repeat = np.zeros(slot.size, bool)
        repeat[1:] = (slot[1:] == slot[:-1]) & (self.rows.element[1:] == self.rows.element[:-1])
        return repeat

    def _reject(self, wrong: Bools, cause: Callable[[int], str], drop: Bools | None = None) -> None:
        where = np.flatnonzero(wrong)
        self.bad.reject(self.rows.row[where], lambda position: cause(int(where[position])))
        if (dropped := wrong if drop is None else drop).any():
            self.rows = self.rows.take(~dropped)

    def _bounds(self) -> list[int]:
        """Where each element's rows begin, once sorted."""
        bounds: list[int] = self.rows.element.searchsorted(np.arange(len(self.targets) + 1)).tolist()
        return bounds

    def _groups(self, keys: dict[int, K]) -> Iterator[tuple[K, Bools | slice]]:
        """Each distinct key, with the rows of the elements that have it."""
        elements: dict[K, list[int]] = defaultdict(list)
        for element, key in keys.items():
            elements[key].append(element)
        for key, members in elements.items():
            yield key, slice(None) if len(elements) == 1 else np.isin(self.rows.element, members)

    def _of(self, element: int) -> str:
        return f" of {quoted(name)}" if (name := self.rows.names[element]) else ""

    def _sample(self, i: int) -> str:
        element = int(self.rows.element[i])
        return Calendar(self.targets[element].timezone).format_one(self.rows.time_s[i]) + self._of(element)

    def _other_interval(self, element: int, stored: Lattice, sent_s: int) -> InvalidInputError:
        interval = format_span(stored.interval_s)
        return InvalidInputError(
            f"the samples{self._of(element)} come at {format_span(sent_s)} but the stored series has the "
            f"interval {interval}; send them under another metric, or give interval={interval} if they "
            "are that long with gaps between"
        )
