"""From stamped rows to slots, for one series or for thousands at once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.series.binning import Binning, Readings, bin_readings
from busyhour.core.series.calendar import Calendar
from busyhour.core.series.clock_times import resolve_clock_times
from busyhour.core.series.grid import MAX_VALUE, Lattice, Series
from busyhour.core.series.inference import clock_lattice, infer_interval, infer_lattice, tolerance_s
from busyhour.core.series.rows import BadRows, Rows
from busyhour.core.series.spans import DAY_S, HOUR_S, format_span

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
    edges: Sequence[tuple[Lattice, Readings]] = ()
    """After binning: the readings that the next upload may need."""


def place_each(
    rows: Rows,
    targets: Sequence[Target],
    bad: BadRows,
    *,
    interval_s: int | None = None,
    default_interval_s: int | None = None,
    stamps_mark_end: bool = False,
    binning: Binning | None = None,
    earlier: Callable[[str], Readings] = lambda metric: Readings.none(),
) -> Iterator[Placed]:
    """For each metric, give each row its slot, or reject it with the cause.

    `targets` run parallel to `rows.names`. `earlier` gives the readings kept of a metric, for `binning`.
    """
    placing = _Placing(rows, targets, bad)
    placing.check_values()
    placing.rows = resolve_clock_times(placing.rows, [t.timezone for t in targets], bad, placing.warnings)
    placing.sort()
    placing.drop_strays()
    is_resampled = bool(binning and binning.aggregate)
    lattices = placing.choose_lattices(interval_s, default_interval_s, on_the_clock=is_resampled)
    slot = placing.rows.time_s if is_resampled else placing.snap(lattices, are_days=interval_s == DAY_S)
    if interval_s is None and not is_resampled:
        placing.refuse_coarser(slot)
    for index, metric in enumerate(rows.metrics):
        own = _Placing(placing.rows.of_metrics([index]), targets, bad)
        kept = own.merge_repeats(slot)
        if binning:
            yield own.binned(kept, lattices, binning, stamps_mark_end, earlier(metric), placing.warnings)
        else:
            kept = kept - 1 if stamps_mark_end else kept
            yield Placed(own.rows.element, kept, own.rows.value, lattices, tuple(placing.warnings))


def series_of(
    rows: Rows,
    calendar: Calendar,
    bad: BadRows,
    *,
    interval_s: int | None = None,
    stamps_mark_end: bool = False,
    binning: Binning | None = None,
) -> Series:
    """The rows of one element as a series, with its gaps missing."""
    (placed,) = place_each(
        rows,
        [Target(calendar.timezone)],
        bad,
        interval_s=interval_s,
        stamps_mark_end=stamps_mark_end,
        binning=binning,
    )
    if not placed.slot.size:
        raise InvalidInputError("the series has no samples; send at least one")
    grid = placed.lattices[0].grid(int(placed.slot[0]), int(placed.slot[-1]) + 1, calendar)
    values = np.full(grid.size, np.nan)
    values[placed.slot - placed.slot[0]] = placed.value
    return Series(grid, values, warnings=placed.warnings)


class _Placing:
    """The steps of `place_each`, each of which narrows `rows`."""

    def __init__(self, rows: Rows, targets: Sequence[Target], bad: BadRows) -> None:
        self.rows, self.targets, self.bad = rows, targets, bad
        self.warnings: list[Caveat] = []

    def check_values(self) -> None:
        """A row with several values keeps those that are sound."""
        rows = self.rows
        if not (is_wrong := (rows.value < 0) | (rows.value > MAX_VALUE)).any():
            return
        at, wrong = is_wrong.nonzero(), rows.value[is_wrong]
        self.bad.reject(
            rows.row[at[0]],
            lambda i: f"the value {wrong[i]:g} is outside 0 to {MAX_VALUE:g}; leave a missing value empty",
        )
        is_sound = np.flatnonzero(~is_wrong.reshape(len(rows), -1).all(axis=1))
        self.rows = replace(rows, value=np.where(is_wrong, np.nan, rows.value)).take(is_sound)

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

    def choose_lattices(
        self, interval_s: int | None, default_interval_s: int | None, on_the_clock: bool
    ) -> dict[int, Lattice]:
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
            timezone = self.targets[element].timezone
            if on_the_clock:
                lattices[element] = clock_lattice(chosen_s, timezone, int(times_s[0]) // DAY_S)
            else:
                lattices[element] = infer_lattice(times_s, chosen_s, timezone)
        return lattices

    def snap(self, lattices: dict[int, Lattice], are_days: bool) -> Ints:
        """Samples that are said to be days may be off by a change of the clocks, if they carry an offset."""
        rows = self.rows
        slot, off_grid = np.empty(len(rows), np.int64), np.empty(len(rows), bool)
        for lattice, members in self._groups(lattices):
            slot[members] = lattice.nearest(rows.time_s[members])
            miss_s = abs(lattice.times_s(slot[members]) - rows.time_s[members])
            if are_days:
                miss_s = np.where(rows.is_local[members], miss_s, np.minimum(miss_s, abs(miss_s - HOUR_S)))
            off_grid[members] = miss_s > tolerance_s(lattice.interval_s)

        def cause(i: int) -> str:
            element = int(rows.element[i])
            interval = format_span(lattices[element].interval_s)
            if self.targets[element].lattice:
                return (
                    f"{self._sample(i)} is off the {interval} interval of the stored series; "
                    "mend the stamp, give resample, or send samples at another interval under another metric"
                )
            return (
                f"{self._sample(i)} is off the {interval} grid; if the samples were polled or are finer, "
                "give resample=mean, sum or max with interval, and else mend the stamp or the timezone"
            )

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
                f"{self.bad.where(int(rows.row[kept[i]]))}; keep one, give element_column if they are of "
                "different elements, or give timezone if an hour repeats"
            ),
            drop=repeat,
        )
        return slot[~repeat]

    def binned(
        self,
        slot: Ints,
        lattices: dict[int, Lattice],
        binning: Binning,
        stamps_mark_end: bool,
        earlier: Readings,
        warnings: list[Caveat],
    ) -> Placed:
        """Without an aggregate the stamps have been snapped, and `slot` has their slots."""
        rows, parts, edges = self.rows, [], []
        # A total is that of its period's end, if it has a period. Any other reading lies inside its period.
        shift_s = (binning.step_s or 0) * (not stamps_mark_end) if binning.is_cumulative else -stamps_mark_end
        for lattice, members in self._groups(lattices):
            time_s = rows.time_s[members] if binning.aggregate else lattice.times_s(slot[members])
            new = Readings(rows.element[members], time_s + shift_s, rows.value[members])
            if (new := new.take(~np.isnan(new.value))).value.size:
                before = earlier.take(np.isin(earlier.element, new.element))
                parts.append(bin_readings(new, before, lattice, binning))
                edges.append((lattice, new.edges(lattice)))
        element, slots = (np.concatenate([slot[:0], *(p[at] for p in parts)]) for at in (0, 1))
        value, order = np.concatenate([[], *(part.value for part in parts)]), element.argsort(kind="stable")
        caveats = (*warnings, *(caveat for part in parts for caveat in part.warnings))
        return Placed(element[order], slots[order], value[order], lattices, caveats, edges)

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
