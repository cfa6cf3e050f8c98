"""The groups above some cells, and who their members are."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from busyhour.core.alarms.model import Element
from busyhour.core.alarms.network import Cell, Network, cells_with
from busyhour.core.kpis import Kpi
from busyhour.core.network.aligning import common_lattice
from busyhour.core.series import Lattice

_MOST_READINGS = 200_000


class Group(NamedTuple):
    element: Element
    cells: list[Cell]
    """Child by child."""
    children: list[int]
    """How many cells each child has."""
    kpi: Kpi
    lattice: Lattice
    """The shortest periods that can be made of whole periods of each cell."""

    @property
    def most_periods(self) -> int:
        """How far back it is judged again, at most."""
        return max(_MOST_READINGS // len(self.cells), 1)


class Members:
    """Looks up what is below groups, once. An element with samples of its own stands for all below it."""

    def __init__(self, network: Network, metric: str, now_s: int) -> None:
        self._network, self._metric, self._now_s = network, metric, now_s
        self.cells: dict[int, Cell] = {}
        """By element key. Those that are put here are not looked up."""
        self._elements: dict[int, Element] = {}
        self._children: dict[int | None, list[int]] = defaultdict(list)
        self._below, self._group = cache(self._cells_below), cache(self._group_at)

    def groups(self, keys: Collection[int]) -> list[Group]:
        """Those of these elements that are watched, and have a total."""
        if wanted := [key for key in keys if key not in self._elements]:
            new = [element for element in self._network.below(wanted) if element.key not in self._elements]
            for element in new:
                self._elements[element.key] = element
                self._children[element.parent_key].append(element.key)
            others = cells_with(self._network, [e for e in new if e.key not in self.cells], self._metric)
            self.cells |= {cell.element.key: cell for cell in others}
        return [group for key in keys if key not in self.cells and (group := self._group(key))]

    def _group_at(self, key: int) -> Group | None:
        element, cells = self._elements[key], self._below(key)
        kpis = [policy.kpi(self._metric) for policy in {cell.policy for cell in cells}]
        if len({kpi.kind for kpi in kpis}) != 1 or not self._is_watched(element):
            return None
        kpi = kpis[0] if len({kpi.unit for kpi in kpis}) == 1 else replace(kpis[0], unit=None)
        return Group(element, cells, self._voters(key), kpi, self._lattice(element, cells))

    def _voters(self, key: int) -> list[int]:
        """How many cells each has. An only child is its whole group, so its own children vote."""
        children = [child for child in self._children[key] if self._below(child)]
        if len(children) == 1 and children[0] not in self.cells:
            return self._voters(children[0])
        return [len(self._below(child)) for child in children]

    def _cells_below(self, key: int) -> list[Cell]:
        if cell := self.cells.get(key):
            return [cell] if self._is_watched(cell.element) else []
        return [cell for child in self._children[key] for cell in self._below(child)]

    def _is_watched(self, element: Element) -> bool:
        return not element.is_retired(self._now_s) and self._network.policy(element).raises(self._metric)

    def _lattice(self, group: Element, cells: Sequence[Cell]) -> Lattice:
        if all(cell.lattice is cells[0].lattice for cell in cells):
            return cells[0].lattice
        lattices = list(dict.fromkeys(cell.lattice for cell in cells))
        return common_lattice(lattices, self._now_s, self._network.policy(group).calendar)
