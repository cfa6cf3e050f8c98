"""The cells that borrow from each other.

A cell's group is its nearest ancestor with enough cells, or else its topmost. A large group is cut into pools
of neighbours. Pools follow from the tree alone, so one element's plan and any shard of a refit find the same.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from busyhour.db import Connection
from busyhour.db.capacity.cells import Cell, cells_below
from busyhour.db.network import tree

FEWEST_CELLS, MOST_CELLS = 12, 50


class Pool(NamedTuple):
    group_id: str
    cells: tuple[Cell, ...]


def pools_of(tx: Connection, cells: Iterable[Cell], now_s: int) -> Iterator[tuple[Pool, list[Cell]]]:
    """Each pool with those of `cells` that belong to it. A cell without a parent has none."""
    waiting: dict[tuple[int, str], list[Cell]] = defaultdict(list)
    for cell in cells:
        if cell.parent_key is not None:
            waiting[cell.parent_key, cell.metric].append(cell)
    groups = tree.with_ancestors(tx, {key for key, _ in waiting})
    settled: dict[tuple[int, str], set[Cell]] = defaultdict(set)
    below: dict[tuple[int, str], list[Cell]] = {}
    while waiting:
        if unknown := waiting.keys() - below.keys():
            below |= cells_below(tx, unknown, now_s)
        climbing: dict[tuple[int, str], list[Cell]] = defaultdict(list)
        for (key, metric), own in waiting.items():
            above = groups[key].parent_key
            if above is not None and len(below[key, metric]) < FEWEST_CELLS:
                climbing[above, metric] += own
            else:
                settled[key, metric].update(own)
        waiting = climbing
    for (key, metric), wanted in sorted(settled.items()):
        members = below[key, metric]
        count = -(-len(members) // MOST_CELLS)
        for number in range(count):
            run = members[number * len(members) // count : (number + 1) * len(members) // count]
            if own := [cell for cell in run if cell in wanted]:
                yield Pool(groups[key].id, tuple(run)), own
