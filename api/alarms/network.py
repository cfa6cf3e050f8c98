"""The stored network, as the engine reads it within one transaction."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from busyhour.api.alarms.arrivals import Arrivals
from busyhour.core.alarms.model import Element, Watch
from busyhour.core.alarms.network import Cell, Policy
from busyhour.core.arrays import Floats, Ints
from busyhour.core.series import Lattice
from busyhour.db import Connection
from busyhour.db.alarms import cells
from busyhour.db.dialects import among
from busyhour.db.history import samples, windows
from busyhour.db.network import elements, tree

_new = tuple.__new__
"""Makes a named tuple in a third of the time."""
shared_lattice = cache(Lattice)
"""Equal lattices that are one object compare faster."""


class StoredNetwork:
    """It reads each element and each series once."""

    def __init__(self, tx: Connection, policy_of: Callable[[str], Policy]) -> None:
        self._tx, self._policy_of = tx, policy_of
        self._lines: dict[int, tuple[Element, ...]] = {}
        self._children: dict[int, list[Element]] = {}
        """Of the elements whose whole subtree has been read."""
        self._elements: dict[int, Element] = {}
        self._too_large: set[tuple[frozenset[int], int]] = set()
        self._cells: dict[str, dict[int, Cell | None]] = defaultdict(dict)
        self._unstored: dict[int, tuple[Ints, Floats]] = {}
        self.watched: set[int] = set()
        """The keys of the series that were read with a timer."""

    def policy(self, element: Element) -> Policy:
        return self._policy_of(element.settings)

    def lineage(self, elements: Iterable[Element]) -> Mapping[int, tuple[Element, ...]]:
        own = {element.key: element for element in elements}
        if new := {key: element for key, element in own.items() if key not in self._lines}:
            self._elements |= new
            if wanted := {element.parent_key or 0 for element in new.values()} - self._elements.keys() - {0}:
                self._elements = tree.with_ancestors(self._tx, wanted) | self._elements
        found, keys = dict[int, tuple[Element, ...]](), set(own)
        while keys:
            found |= {key: self._line(key) for key in keys}
            keys = {found[key][0].parent_key or 0 for key in keys} - found.keys() - {0}
        return found

    def below(self, keys: Collection[int], most: int | None = None) -> Sequence[Element]:
        if wanted := frozenset(keys) - self._children.keys():
            if (frozenset(wanted), most) in self._too_large:
                return []
            found = cells.keys_below(self._tx, wanted, most and most + 1)
            if most and len(found) > most:
                self._too_large.add((frozenset(wanted), most))
                return []
            self._adopt(found)
        subtrees = {key: self._elements[key] for key in keys if key in self._children}
        level = list(subtrees)
        while children := {child.key: child for key in level for child in self._children[key]}:
            subtrees, level = subtrees | children, list(children)
        return [] if most and len(subtrees) > most else list(subtrees.values())

    def cells(self, elements: Sequence[Element], metric: str | None) -> list[Cell]:
        if metric is None:
            return self.cells_where(elements)
        known = self._cells[metric]
        if wanted := [element for element in elements if element.key not in known]:
            known |= dict.fromkeys(element.key for element in wanted)
            known |= {cell.element.key: cell for cell in self._read(wanted, metric)}
        return [cell for element in elements if (cell := known[element.key])]

    def cells_where(self, elements: Sequence[Element], *conditions: Any) -> list[Cell]:
        """The oldest series first."""
        return sorted(self._read(elements, None, *conditions), key=lambda cell: cell.series_key)

    def samples(self, cells: Sequence[Cell], first: int, end: int) -> Floats:
        values = samples.read(self._tx, [cell.series_key for cell in cells], first, end)
        for row, cell in enumerate(cells if self._unstored else ()):
            if cell.series_key in self._unstored:
                slots, sent = self._unstored[cell.series_key]
                inside = (first <= slots) & (slots < end)
                values[row, slots[inside] - first] = sent[inside]
        return values

    def windows(self, keys: list[int], from_s: int, to_s: int) -> Mapping[int, Sequence[tuple[int, int]]]:
        return windows.spans_s(self._tx, keys, from_s, to_s)

    def pretend(self, arrivals: Arrivals, metric: str) -> None:
        """In a dry run: read these samples as if they were stored."""
        stored, known = (
            {cell.element.key: cell for cell in self.cells(arrivals.elements, metric)},
            self._cells[metric],
        )
        for element, own, at, end in zip(
            arrivals.elements, arrivals.series, arrivals.bounds, arrivals.bounds[1:], strict=False
        ):
            first, until, key = (
                int(arrivals.slot[at]),
                int(arrivals.slot[end - 1]) + 1,
                -1 - len(self._unstored),
            )
            cell = stored.get(element.key) or Cell(
                element, self.policy(element), metric, key, own.lattice, first, until, until, None
            )
            judged_end = cell.judged_end if cell.judged_end < cell.end else max(cell.end, until)
            known[element.key] = cell._replace(
                first=min(cell.first, first), end=max(cell.end, until), judged_end=judged_end
            )
            self._unstored[cell.series_key] = arrivals.slot[at:end], arrivals.value[at:end]

    def _line(self, key: int) -> tuple[Element, ...]:
        if key not in self._lines:
            element = self._elements.get(key) or tree.with_ancestors(self._tx, [key])[key]
            self._lines[key] = (element, *(self._line(element.parent_key) if element.parent_key else ()))
        return self._lines[key]

    def _adopt(self, keys: Sequence[int]) -> None:
        """Take in the elements of some subtrees."""
        if unknown := [key for key in keys if key not in self._elements]:
            self._elements |= elements.by_key(self._tx, among(self._tx, elements.elements.c.key, unknown))
        new = {key: list[Element]() for key in keys if key not in self._children and key in self._elements}
        for key in sorted(keys):
            if key in self._elements and (parent_key := self._elements[key].parent_key) in new:
                new[parent_key].append(self._elements[key])
        self._children |= new

    def _read(self, owners: Sequence[Element], metric: str | None, *conditions: Any) -> list[Cell]:
        by_key, found = {element.key: element for element in owners}, []
        for row in cells.of_elements(self._tx, by_key, metric, *conditions) if by_key else ():
            key, element_key, name, interval_s, phase_s, day_zone, first, end, unjudged = row[:9]
            element, lattice = by_key[element_key], shared_lattice(interval_s, phase_s, day_zone)
            watch, judged_end = None, end if unjudged is None else min(unjudged, end)
            if row[9]:
                watch = _new(Watch, row[9:])
                self.watched.add(key)
                if watch.pending_s is not None:
                    judged_end = min(judged_end, int(lattice.nearest(watch.pending_s)))
            policy = self._policy_of(element.settings)
            found.append(_new(Cell, (element, policy, name, key, lattice, first, end, judged_end, watch)))
        return found
