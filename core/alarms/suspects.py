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
from busyhour.core.alarms.verdicts import Judgements, address
from busyhour.core.alarms.votes import leans, ratio
from busyhour.core.arrays import Bools, Floats, Ints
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
    steady: Collection[int] = ()
    """Groups that are known not to have moved from then on, and so need no poll."""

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
            level = [key for key in sorted(waiting) if len(self.lineage[key]) == depth]
            for group in members.groups([key for key in level if not self._passed_over(key, waiting)]):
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

    def _passed_over(self, key: int, waiting: Spans) -> bool:
        """Whether it needs no poll. Its parent is then added to the `waiting`."""
        if key not in self.steady or key in self.alarmed or waiting[key][0] < self.whole_from:
            return False
        if parent_key := self.lineage[key][0].parent_key:
            _widen(waiting, parent_key, *waiting[key])
        return True

    def _is_attended(self, key: int) -> bool:
        return bool(self.alarmed) and any(above.key in self.alarmed for above in self.lineage[key])


def steady_groups(lineage: Mapping[int, Sequence[Element]], cells: Judgements) -> set[int]:
    """The groups in which these samples of traffic, taken together, lean in no period."""
    verdicts, keys, slots, levels = cells.verdicts, cells.key, cells.slot, []
    expected, has_day = (
        np.where(np.isnan(verdicts.expected), verdicts.value, verdicts.expected),
        verdicts.day_change >= 0,
    )
    terms = np.stack(
        [verdicts.value, expected, np.where(has_day, np.minimum(verdicts.day_change, 2), 0), has_day]
    )
    while keys.size:
        keys = np.array([lineage[key][0].parent_key or 0 for key in keys.tolist()])
        levels.append(_summed(keys[keys != 0], slots[keys != 0], terms[:, keys != 0]))
        keys, slots, terms = levels[-1]
    if not levels:
        return set()
    keys, _, (value, expected, day, days) = _summed(
        *(np.concatenate(part, axis=-1) for part in zip(*levels, strict=True))
    )
    return set(keys.tolist()) - set(keys[leans(ratio(value, expected), ratio(day, days))].tolist())


def _summed(keys: Ints, slots: Ints, terms: Floats) -> tuple[Ints, Ints, Floats]:
    """For each key and slot."""
    _, first, place = np.unique(address(keys, slots), return_index=True, return_inverse=True)
    return keys[first], slots[first], np.stack([np.bincount(place, term, first.size) for term in terms])


def _widen(spans: Spans, key: int, first: int, end: int) -> None:
    low, high = spans.get(key, (first, end))
    spans[key] = min(low, first), max(high, end)


def _hulls(rows: Bools, first: int) -> list[tuple[int, int] | None]:
    """For each row, the span of the slots where it is true."""
    starts, ends = first + rows.argmax(axis=1), first + rows.shape[1] - rows[:, ::-1].argmax(axis=1)
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    return [span if count else None for span, count in zip(spans, rows.sum(axis=1).tolist(), strict=True)]
