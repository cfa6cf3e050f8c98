"""Which groups to judge when some cells have changed.

Where the changed cells are much of their tree, or the tree is small, all groups above them are polled. In a
large tree the search climbs only through what moved, since a group moves as a whole only with its children,
or towards an alarm, which someone must see end. So a small upload seldom looks beyond its own site.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from busyhour.core.alarms.groups import Group, Members
from busyhour.core.alarms.model import Element
from busyhour.core.alarms.polls import Poll
from busyhour.core.arrays import Bools
from busyhour.core.series import Lattice

SMALL_TREE = 100
"""In elements. A tree may have two more for each cell that changed, and still be judged whole."""
Spans = dict[int, tuple[int, int]]
"""A first and an end slot, by element key."""


class Suspects(NamedTuple):
    due: list[tuple[Group, int]]
    """Each with the first slot in which its alarms may change."""
    coarser: dict[Lattice, Spans]
    """The groups that have longer periods, with the slots that changed."""


@dataclass(frozen=True)
class Search:
    lineage: Mapping[int, Sequence[Element]]
    alarmed: Collection[int]
    whole_from: int
    """The first slot in which the whole tree is judged."""

    def start(self, changed: Iterable[tuple[int, int, int]], leaning: Iterable[tuple[int, int]]) -> Spans:
        """From the (parent, first, end) of changed cells, and the (parent, slot) of samples that lean."""
        spans: Spans = {}
        for key, first, end in set(changed):
            if key and (first := first if self._is_attended(key) else max(first, self.whole_from)) < end:
                _widen(spans, key, first, end)
        for key, slot in set(leaning):
            if key:
                _widen(spans, key, slot, slot + 1)
        return spans

    def climb(
        self, start: Spans, members: Members, lattice: Lattice, poll: Callable[[list[Group], int, int], Poll]
    ) -> Suspects:
        waiting, found = dict(start), Suspects([], defaultdict(dict))
        for depth in range(max((len(self.lineage[key]) for key in waiting), default=0), 0, -1):
            alike = defaultdict(list)
            for group in members.groups([key for key in waiting if len(self.lineage[key]) == depth]):
                first, end = span = waiting[group.element.key]
                if group.lattice is lattice or group.lattice == lattice:
                    alike[max(first, end - group.most_periods), end, group.kpi.is_traffic].append(group)
                else:
                    found.coarser[group.lattice][group.element.key] = span
            for (first, end, _), groups in alike.items():
                found.due.extend(self._polled(poll(groups, first, end), waiting))
        return found

    def _polled(self, poll: Poll, waiting: Spans) -> list[tuple[Group, int]]:
        """Those that are due. Their parents are added to the `waiting` where they need a look."""
        is_whole, due = np.arange(poll.first, poll.end) >= self.whole_from, []
        has_news = poll.turnout.has_news | is_whole & poll.turnout.has_quorum
        has_moved = _hulls(has_news & poll.tally.is_whole, poll.first)
        spans = (
            _hulls(rows, poll.first)
            for rows in (has_news, has_news | is_whole, has_news & poll.tally.leans | is_whole)
        )
        for group, moved, news, heard, leaning in zip(poll.groups, has_moved, *spans, strict=True):
            if news and (moved or group.element.key in self.alarmed):
                due.append((group, news[0]))
            if (key := group.element.parent_key) and (span := heard if self._is_attended(key) else leaning):
                _widen(waiting, key, *span)
        return due

    def _is_attended(self, key: int) -> bool:
        return bool(self.alarmed) and any(above.key in self.alarmed for above in self.lineage[key])


def _widen(spans: Spans, key: int, first: int, end: int) -> None:
    low, high = spans.get(key, (first, end))
    spans[key] = min(low, first), max(high, end)


def _hulls(rows: Bools, first: int) -> list[tuple[int, int] | None]:
    """For each row, the span of the slots where it is true."""
    starts, ends = first + rows.argmax(axis=1), first + rows.shape[1] - rows[:, ::-1].argmax(axis=1)
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    return [span if count else None for span, count in zip(spans, rows.sum(axis=1).tolist(), strict=True)]
