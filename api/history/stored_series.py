"""Stored samples as a `Series`, so that they take the same path through `core` as those in a request."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from busyhour.api.conventions.queries import Range
from busyhour.api.network.settings import ElementSettings, stored_kpi, stored_settings
from busyhour.api.workload import reserve
from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.kpis import Kpi, KpiReadings
from busyhour.core.network.aligning import edges_on
from busyhour.core.series import MAX_SLOTS, WEEK_S, Grid, Lattice, Series
from busyhour.db import Connection
from busyhour.db.alarms import faults
from busyhour.db.history import samples, series, windows
from busyhour.db.network import elements

Spans = Mapping[int, Sequence[tuple[int, int]]]
"""(start, end) spans of time, by an element's key."""
LeftOut = Callable[[list[int]], Spans]
"""Gives the spans in which the samples of these elements count as missing."""

_BYTES_A_PERIOD = 64


@dataclass(frozen=True)
class Source:
    """A stored series and the element that it belongs to."""

    stored: series.StoredSeries
    element: elements.Element
    weight: series.StoredSeries | None = field(default=None, kw_only=True)
    """The series of a declared metric's weight, if `sources_of` found one."""
    numerator: series.StoredSeries | None = field(default=None, kw_only=True)
    """For a rate from raw counters, whose `stored` has no key and only describes it."""

    @property
    def is_total(self) -> bool:
        """Whether it is worked out when read and has no row: a total, or a rate from counters."""
        return not self.stored.key

    @property
    def settings(self) -> ElementSettings:
        return stored_settings(self.element.settings)

    @property
    def unit(self) -> str | None:
        return self.kpi.unit

    @property
    def kpi(self) -> Kpi:
        kpi = stored_kpi(self.element.settings, self.stored.metric)
        # An element without the counters may send the rate itself.
        return replace(kpi, numerator=None, scale=1) if kpi.numerator and not self.numerator else kpi

    @property
    def most_slots(self) -> int:
        """How many periods can be read at once."""
        return MAX_SLOTS

    @property
    def default_slots(self) -> int:
        """How many of the latest periods are read when no start is given."""
        return self.most_slots

    def slots(self, span: Range) -> tuple[int, int]:
        """The first and the end slot of what is stored within a range; the same if nothing is."""
        stored = self.stored
        from_s, to_s = span.instants_s(self.settings.calendar)
        first = (
            stored.first_slot if from_s is None else max(stored.first_slot, stored.lattice.first_from(from_s))
        )
        end = stored.end_slot if to_s is None else min(stored.end_slot, stored.lattice.first_from(to_s))
        return first, max(first, end)

    def latest(self, span: Range) -> tuple[int, int, tuple[Caveat, ...]]:
        """`slots`, cut to as many of the latest as are read, and a warning if any were cut."""
        first, end = self.slots(span)
        most = self.default_slots if span.from_ is None else self.most_slots
        if end - first <= most:
            return first, end, ()
        message = f"Only the last {most:,} periods were used; give from and to for others."
        return end - most, end, (Caveat("history_cut", message),)

    def read(self, tx: Connection, first: int, end: int, left_out: LeftOut | None = None) -> Series:
        return _read(tx, [self], first, end, left_out)[0]

    def read_weighted(
        self, tx: Connection, first: int, end: int, left_out: LeftOut | None = None
    ) -> tuple[Series, Floats | None]:
        """`read`, and the weights by which its periods are combined, if they have any."""
        found = self.read(tx, first, end, left_out)
        if not self.kpi.weight:
            return found, None
        return found, _weights(tx, [self], self.stored.lattice, first, end)[0]

    def history(self, tx: Connection, span: Range, *, with_faults: bool = False) -> Series:
        """For an analysis: without windows and, unless asked for, without the faults that raised alarms."""
        first, end, cut = self.latest(span)
        if first == end:
            ends = self.stored.lattice.times_s([self.stored.first_slot, self.stored.end_slot])
            raise InvalidInputError(
                "from and to: no samples lie between them; the history runs from {} to {}".format(
                    *self.settings.calendar.format(ends)
                )
            )
        reserve("the history", _BYTES_A_PERIOD * (end - first), "give from and to for a shorter range")
        left_out = _WindowsAndFaults(tx, self.stored, first, end, with_faults)
        return left_out.warned(self, self.read(tx, first, end, left_out), cut)


def sources_of(tx: Connection, owners: Iterable[elements.Element], metric: str) -> list[Source]:
    """For each of these elements that has the metric, or the counters that it is declared to come from."""
    kpis = {owner.key: (owner, stored_kpi(owner.settings, metric)) for owner in owners}
    names = {metric} | {name for _, kpi in kpis.values() for name in (kpi.weight, kpi.numerator) if name}
    found = {name: {s.element_key: s for s in series.of_elements(tx, kpis, name)} for name in names}
    sources = []
    for key, (owner, kpi) in kpis.items():
        weight = found[kpi.weight].get(key) if kpi.weight else None
        if weight and kpi.numerator and (numerator := found[kpi.numerator].get(key)):
            revision = hash((numerator.version, weight.version)) % 2**56
            derived = numerator._replace(key=0, metric=metric, revision=revision)
            sources.append(Source(derived, owner, weight=weight, numerator=numerator))
        elif stored := found[metric].get(key):
            sources.append(Source(stored, owner, weight=weight))
    return sources


def by_lattice(sources: Iterable[Source]) -> dict[Lattice, list[Source]]:
    alike = defaultdict(list)
    for source in sources:
        alike[source.stored.interval_s, source.stored.phase_s, source.stored.day_zone].append(source)
    return {Lattice(*fields): found for fields, found in alike.items()}


def read_kpi(tx: Connection, sources: Sequence[Source], grid: Grid) -> KpiReadings:
    """A row for each source on a grid, each of whose periods is one or more of theirs.

    Shorter periods are combined as the kind says. Weights are NaN for a source without them, if others have.
    """
    edges_s = np.append(grid.times_s, grid.end_s)
    alike = defaultdict(list)
    for row, source in enumerate(sources):
        stored = source.stored
        alike[source.kpi, stored.interval_s, stored.phase_s, stored.day_zone].append(row)
    parts = [(rows, _read_alike(tx, [sources[row] for row in rows], edges_s)) for rows in alike.values()]
    if len(parts) == 1:
        return parts[0][1]
    values, weights = np.full((2, len(sources), grid.size), np.nan)
    for rows, part in parts:
        values[rows], weights[rows] = part.values, np.nan if part.weights is None else part.weights
    return KpiReadings(values, weights if any(kpi.weight for kpi, *_ in alike) else None)


def _read_alike(tx: Connection, sources: Sequence[Source], edges_s: Ints) -> KpiReadings:
    kpi, lattice = sources[0].kpi, sources[0].stored.lattice
    if (edges := edges_on(lattice, edges_s)) is None:
        raise InvalidInputError(
            f"the periods of {quoted(sources[0].element.id)} start at other times than those that it is "
            "combined with; ask for fewer elements, or for a longer interval"
        )
    first, end = int(edges[0]), int(edges[-1])
    values = samples.read(tx, [(source.numerator or source.stored).key for source in sources], first, end)
    weights = _weights(tx, sources, lattice, first, end) if kpi.weight else None
    return KpiReadings.of(kpi, values, weights).over_time(kpi, edges[:-1] - first)


def _weights(tx: Connection, sources: Sequence[Source], lattice: Lattice, first: int, end: int) -> Floats:
    """Those of shorter periods are summed. Those of longer ones can't be shared out, and are missing."""
    alike: dict[Lattice, dict[int, int]] = defaultdict(dict)
    for row, source in enumerate(sources):
        if source.weight:
            alike[source.weight.lattice][row] = source.weight.key
    weights, edges_s = (
        np.full((len(sources), end - first), np.nan),
        lattice.times_s(np.arange(first, end + 1)),
    )
    for own, keys in alike.items():
        if (edges := edges_on(own, edges_s)) is not None:
            found = samples.read(tx, list(keys.values()), int(edges[0]), int(edges[-1]))
            weights[list(keys)] = (
                found if own == lattice else np.add.reduceat(found, edges[:-1] - edges[0], axis=1)
            )
    return weights


def whole_histories(tx: Connection, sources: Iterable[Source]) -> Iterator[tuple[Source, Series]]:
    """`history` of many series of their own. Those of the same extent, as most are, are read together."""
    alike = defaultdict(list)
    for source in sources:
        stored = source.stored
        alike[stored.metric, source.is_total, stored.lattice, stored.first_slot, stored.end_slot].append(
            source
        )
    for members in alike.values():
        first, end, cut = members[0].latest(Range())
        at_once = max(MAX_SLOTS // (end - first), 1)
        for part in (members[at : at + at_once] for at in range(0, len(members), at_once)):
            left_out = _WindowsAndFaults(tx, part[0].stored, first, end)
            for source, history in zip(part, _read(tx, part, first, end, left_out), strict=True):
                yield source, left_out.warned(source, history, cut)


def _read(
    tx: Connection, sources: Sequence[Source], first: int, end: int, left_out: LeftOut | None
) -> list[Series]:
    grids = [source.stored.lattice.grid(first, end, source.settings.calendar).shared() for source in sources]
    if sources[0].numerator:
        rows = read_kpi(tx, sources, grids[0]).values
    else:
        rows = samples.read(tx, [source.stored.key for source in sources], first, end)
        if left_out:
            _blank_without_attempts(tx, rows, sources, first, end)
    spans = left_out([source.element.key for source in sources]) if left_out else {}
    if (touched := within(sources, grids[0], spans)) is not None:
        rows[touched] = np.nan
    return [Series(grid, row, source.unit) for source, grid, row in zip(sources, grids, rows, strict=True)]


def _blank_without_attempts(
    tx: Connection, rows: Floats, sources: Sequence[Source], first: int, end: int
) -> None:
    """Some vendors write 0 or 100 for a rate without attempts. It stays stored, but no analysis uses it."""
    if weighted := {source.element: row for row, source in enumerate(sources) if source.kpi.weight}:
        found = sources_of(tx, weighted, sources[0].stored.metric)
        row, column = np.nonzero(_weights(tx, found, sources[0].stored.lattice, first, end) == 0)
        rows[np.array([weighted[source.element] for source in found])[row], column] = np.nan


def within(sources: Sequence[Source], grid: Grid, spans: Spans) -> Bools | None:
    """For each source, the periods that touch its element's spans; None if no element has any."""
    if not spans:
        return None
    overlapping, touched = lru_cache(maxsize=16)(grid.overlapping), np.zeros((len(sources), grid.size), bool)
    for row, source in enumerate(sources):
        if own := spans.get(source.element.key):
            touched[row] = overlapping(tuple(own))
    return touched


@dataclass
class _WindowsAndFaults:
    """The `LeftOut` of an analysis. It remembers the faults, to warn of them."""

    tx: Connection
    stored: series.StoredSeries
    first: int
    end: int
    with_faults: bool = False
    alarmed: Spans = field(default_factory=dict)

    def __call__(self, keys: list[int]) -> Spans:
        from_s, to_s = self.stored.lattice.times_s([self.first, self.end]).tolist()
        # A total reads the week before too.
        declared = windows.spans_s(self.tx, keys, from_s - WEEK_S, to_s)
        self.alarmed = {} if self.with_faults else faults.spans_s(self.tx, keys, self.stored.metric)
        return {
            key: [*declared.get(key, ()), *self.alarmed.get(key, ())]
            for key in declared.keys() | self.alarmed
        }

    def warned(self, source: Source, history: Series, cut: tuple[Caveat, ...]) -> Series:
        warnings = [*cut, *history.warnings, *history.grid.caveats]
        spans_s = self.alarmed.get(source.element.key)
        if spans_s and (periods := history.grid.overlapping(spans_s).sum()):
            message = f"{periods:,} period(s) in which an alarm found a fault were left out."
            warnings.append(Caveat("faults_left_out", message))
        return replace(history, warnings=tuple(warnings)) if warnings else history
