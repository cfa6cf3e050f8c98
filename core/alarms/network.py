"""What the engine reads: the tree, its settings, and the samples."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from busyhour.core.alarms.model import Element, Watch
from busyhour.core.arrays import Floats
from busyhour.core.kpis import Kpi
from busyhour.core.outliers import DEGRADING, Detection
from busyhour.core.series import Calendar, Lattice
from busyhour.core.series.rows import daily_metric


@dataclass(frozen=True, eq=False)
class Policy:
    """The settings that bear on an element's alarms. Elements that are judged alike share one."""

    calendar: Calendar
    detection: Detection
    grace_s: int
    longest_fall_s: int
    alarm_metrics: Collection[str] | None
    """None for all."""
    declared: Collection[str]
    kpi: Callable[[str], Kpi]
    loads: Mapping[str, str]
    """The utilization that explains each throughput."""

    def raises(self, metric: str) -> bool:
        is_chosen = self.alarm_metrics is None or metric in self.alarm_metrics
        is_chosen &= not metric.endswith(daily_metric(""))  # the older, daily history of another metric
        return is_chosen and (self.kpi(metric).is_traffic or self.kpi(metric).kind in DEGRADING)

    def judged_on(self, stored: str) -> list[str]:
        """The metrics whose verdicts depend on the samples of this one."""
        own = [stored] if self.raises(stored) and not self.kpi(stored).numerator else []
        return own + self._dependents.get(stored, [])

    def has_timer(self, stored: str) -> bool:
        """Whether the silence of this series is a fault. A rate from counters goes by its numerator."""
        return any(self.source(metric) == stored for metric in self.judged_on(stored))

    def source(self, metric: str) -> str:
        """The series that holds a metric's samples."""
        return self.kpi(metric).numerator or metric

    @cached_property
    def _dependents(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for metric in filter(self.raises, self.declared):
            kpi, load = self.kpi(metric), self.loads.get(metric)
            inputs = {
                kpi.numerator,
                kpi.weight,
                *((self.source(load), self.kpi(load).weight) if load else ()),
            }
            for name in filter(None, inputs):
                found[name].append(metric)
        return found


class Cell(NamedTuple):
    """An element's stored series of one metric."""

    element: Element
    policy: Policy
    metric: str
    series_key: int
    lattice: Lattice
    first: int
    end: int
    """The slot of its first sample, and the one after its last."""
    judged_end: int
    """The first slot that is stored but still waits to be judged, or else `end`."""
    watch: Watch | None

    def is_watched(self, now_s: int) -> bool:
        """Whether its silence is a fault."""
        return not self.element.is_retired(now_s) and self.policy.has_timer(self.metric)

    def is_on(self, lattice: Lattice) -> bool:
        return self.lattice is lattice or self.lattice == lattice

    def end_on(self, lattice: Lattice) -> int:
        """`judged_end` on a lattice whose periods are made of its own."""
        if self.is_on(lattice):
            return self.judged_end
        return lattice.first_from(int(self.lattice.times_s(self.judged_end)) + 1) - 1


class Network(Protocol):
    def policy(self, element: Element) -> Policy: ...

    def lineage(self, elements: Iterable[Element]) -> Mapping[int, tuple[Element, ...]]:
        """By key, for these elements and all above them: itself and its ancestors, the topmost last."""

    def below(self, keys: Collection[int], most: int | None = None) -> Sequence[Element]:
        """These elements and all below them, or none if they are more than `most`."""

    def cells(self, elements: Sequence[Element], metric: str | None) -> list[Cell]:
        """The series of those that have this metric; without one, all their series."""

    def samples(self, cells: Sequence[Cell], first: int, end: int) -> Floats:
        """A row for each of some cells on one lattice, which the caller may change."""

    def windows(self, keys: list[int], from_s: int, to_s: int) -> Mapping[int, Sequence[tuple[int, int]]]:
        """The (start, end) of the maintenance windows and events of each element that has any."""


def cells_with(network: Network, elements: Sequence[Element], metric: str) -> list[Cell]:
    """Those of these elements that report a metric, or the counters that it is made of."""
    by_policy, by_source = defaultdict(list), defaultdict[str, list[Element]](list)
    for element in elements:
        by_policy[network.policy(element)].append(element)
    for policy, alike in by_policy.items():
        by_source[policy.source(metric)] += alike
    return [cell for source, alike in by_source.items() for cell in network.cells(alike, source)]
