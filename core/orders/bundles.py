"""What each cell could be given from a catalogue, and the traffic that each such bundle would save.

A bundle is some number of each upgrade. It grows one upgrade at a time, for as long as the cell still suffers
noticeably in the weeks that this upgrade could help. Of the bundles that add the same capacity at the same
times, only the cheapest is kept.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats, Ints

Harm = Callable[[Ints, float], Floats]
"""For some of the cells, with this much capacity added: the traffic lost or slow, by cell and week."""


class Offer(NamedTuple):
    capacity: float
    cost: float
    first_week: int
    """From which it is in service. It lies within the horizon."""


class Bundle(NamedTuple):
    counts: tuple[int, ...]
    """Of each offer."""
    cost: float
    cells: Ints
    benefits: Floats


def bundles(offers: Sequence[Offer], harm: Harm, negligible: Floats) -> Iterator[Bundle]:
    """The smallest first, without end if the harm never falls. `negligible` is by cell and week."""
    starts = sorted({offer.first_week for offer in offers})
    harms, floor = _HarmByPeriod(harm, starts, len(negligible)), np.add.reduceat(negligible, starts, axis=1)
    nothing = (0.0,) * len(starts)
    # By the capacity added in each period. A bundle comes after all that it can grow from.
    waiting, queue = {nothing: (0.0, (0,) * len(offers), np.arange(len(negligible)))}, [(0.0, nothing)]
    while queue:
        _, added = heapq.heappop(queue)
        cost, counts, cells = waiting.pop(added)
        left = harms.at(cells, added)
        if added != nothing:
            yield Bundle(counts, cost, cells, (harms.at(cells, nothing) - left).sum(axis=1))
        for number, offer in enumerate(offers):
            first = starts.index(offer.first_week)
            if not (needy := cells[(left - floor[cells])[:, first:].sum(axis=1) > 0]).size:
                continue
            more = (*added[:first], *(round(amount + offer.capacity, 9) for amount in added[first:]))
            way = cost + offer.cost, tuple(count + (n == number) for n, count in enumerate(counts))
            if known := waiting.get(more):
                way, needy = min(way, known[:2]), np.union1d(needy, known[2])
            else:
                heapq.heappush(queue, (sum(more), more))
            waiting[more] = *way, needy


class _HarmByPeriod:
    """Summed from one offer's first week to the next one's. Each sum is worked out only once."""

    def __init__(self, harm: Harm, starts: list[int], cells: int) -> None:
        self._harm, self._starts, self._cells = harm, starts, cells
        self._known: dict[float, Floats] = {}

    def at(self, cells: Ints, added: tuple[float, ...]) -> Floats:
        return np.stack([self._with(cells, amount)[:, period] for period, amount in enumerate(added)], axis=1)

    def _with(self, cells: Ints, amount: float) -> Floats:
        if (known := self._known.get(amount)) is None:
            known = self._known[amount] = np.full((self._cells, len(self._starts)), np.nan)
        if (new := cells[np.isnan(known[cells, 0])]).size:
            known[new] = np.add.reduceat(self._harm(new, amount), self._starts, axis=1)
        return known[cells]
