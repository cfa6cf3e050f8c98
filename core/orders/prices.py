"""The cheapest way to add some capacity from a catalogue."""

import heapq
from functools import lru_cache
from typing import NamedTuple

_MOST_STEPS = 10_000


class Mix(NamedTuple):
    cost: float
    capacity: float
    counts: tuple[int, ...]


@lru_cache(maxsize=4096)
def cheapest(catalogue: tuple[tuple[float, float], ...], needed: float) -> Mix | None:
    """Of upgrades given as (capacity, cost). None without any, or if it would take thousands.

    >>> cheapest(((8, 10), (16, 17)), 20)
    Mix(cost=27, capacity=24, counts=(1, 1))
    """
    # Dijkstra's shortest path, through the capacities that can be reached.
    queue, reached = [Mix(0, 0, (0,) * len(catalogue))], set[float]()
    while queue and len(reached) < _MOST_STEPS:
        mix = heapq.heappop(queue)
        if mix.capacity >= needed:
            return mix
        if mix.capacity not in reached:
            reached.add(mix.capacity)
            for number, (capacity, cost) in enumerate(catalogue):
                counts = tuple(count + (n == number) for n, count in enumerate(mix.counts))
                heapq.heappush(
                    queue, Mix(round(mix.cost + cost, 6), round(mix.capacity + capacity, 6), counts)
                )
    return None
