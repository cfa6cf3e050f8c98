"""The changed samples of one metric and lattice, taken up the tree and then down again.

Going up finds the groups that may be at fault as a whole. Going down, a network's own alarm comes first,
since all below it is judged beside it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from busyhour.core.alarms.common import CommonChange
from busyhour.core.alarms.groups import Group, Members
from busyhour.core.alarms.ledger import FOR_EVER, Ledger
from busyhour.core.alarms.model import Element, EpisodeAlarm
from busyhour.core.alarms.network import Cell, Policy
from busyhour.core.alarms.polls import Poll
from busyhour.core.alarms.replay import Replay, Subject, VerdictsFor
from busyhour.core.alarms.suspects import SMALL_TREE, Search, Spans, Suspects, steady_groups
from busyhour.core.alarms.verdicts import Judge, Judgements
from busyhour.core.alarms.votes import FEWEST_CELLS, leanings
from busyhour.core.arrays import Bools
from busyhour.core.outliers import Ending, Verdicts, find_falls
from busyhour.core.series import WEEK_S, Lattice

LONGEST_REPLAY_S = WEEK_S
"""How far before a late sample an alarm may have begun, and still be judged again from its start."""


class Round:
    """It judges no slot from `end` on, unless an alarm has seen it already."""

    def __init__(self, judge: Judge, ledger: Ledger, members: Members, end: int, has_networks: bool) -> None:
        self.judge, self.end, self._ledger, self._members = judge, end, ledger, members
        self._network, self._lattice, self._has_networks = judge.network, judge.lattice, has_networks
        self.cells: dict[int, Cell] = {}
        self.changed: dict[int, int] = {}
        """By element key: each cell's first slot that is not as it was when last judged."""
        self.outdated: list[tuple[list[Element], int]] = []
        """Cells whose verdicts from an instant on rest on a level or a common change that no longer holds."""
        self._groups: Spans = {}
        self._policies: set[Policy] = set()
        self._own: Judgements | None = None
        self._lineage: Mapping[int, Sequence[Element]] = {}
        self._common: Mapping[int, CommonChange] = {}
        self._alarms: dict[int, list[EpisodeAlarm]] = {}
        self._replays: dict[int, Replay] = {}
        self._changes: list[EpisodeAlarm] = []

    def add(self, cells: Sequence[Cell], first: Mapping[int, int]) -> None:
        for cell in cells:
            key = cell.element.key
            self.cells[key], self.changed[key] = cell, min(first[key], self.changed.get(key, FOR_EVER))
        self._policies, self._own = self._policies | {cell.policy for cell in cells}, None
        self.judge.cover([(c, self.changed[c.element.key], min(c.judged_end, self.end)) for c in cells])

    def add_groups(self, spans: Spans, finer: "Round") -> None:
        """Groups whose cells changed in a round with shorter periods."""
        self._lineage = finer._lineage
        for key, span in spans.items():
            from_s, to_s = finer._lattice.times_s(span).tolist()
            first, end = (
                self._lattice.first_from(from_s + 1) - 1,
                min(self._lattice.first_from(to_s), self.end),
            )
            if first < end:
                self._groups[key] = first, end

    def judgements(self) -> Judgements:
        """On the cells' changed samples, each beside its network."""
        return self._beside(self._changed_samples())

    def is_eventful(self) -> bool:
        """Whether `decide` could change anything."""
        own = self._changed_samples()
        leaning = own.key[leanings(own.verdicts, self.is_traffic)].tolist()
        if find_falls(own.verdicts).flagged.any() or any(
            self.cells[key].element.parent_key for key in leaning
        ):
            return True
        search = self._search()
        return bool(search.alarmed or search.whole_from < self.end)

    def decide(self) -> dict[Lattice, Spans]:
        """Returns the groups that are left to a round with longer periods."""
        suspects = self._suspects()
        if self._follow_networks([found for found in suspects.due if self._is_network(found[0])]):
            suspects = self._suspects()
        self._follow_groups([found for found in suspects.due if not self._is_network(found[0])])
        self._follow_cells()
        self._ledger.alarms.put(self._changes)
        return suspects.coarser

    def _suspects(self) -> Suspects:
        search, own = self._search(), self._changed_samples()
        parent_of = {key: cell.element.parent_key or 0 for key, cell in self.cells.items()}
        changed = (
            (parent_of[key], first, min(max(self.cells[key].judged_end, first + 1), self.end))
            for key, first in (self.changed.items() if search.alarmed or search.whole_from < self.end else ())
        )
        leaning = own.take(np.flatnonzero(leanings(own.verdicts, self.is_traffic)))
        start = search.start(
            changed, zip(map(parent_of.__getitem__, leaning.key.tolist()), leaning.slot.tolist(), strict=True)
        )
        return search.climb(start | self._groups, self._members, self._lattice, self._poll)

    def _search(self) -> Search:
        """It also looks up the alarms and the common changes that the changed samples bear on."""
        metric = self.judge.metric
        if not self.cells.keys() <= self._lineage.keys():
            self._lineage = self._network.lineage(cell.element for cell in self.cells.values())
        first = min([self.end, *self.changed.values(), *(first for first, _ in self._groups.values())])
        roots, from_s = (
            {line[-1].key for line in self._lineage.values() if len(line) > 1},
            self._time_s(first),
        )
        self._common, self._alarms = self._ledger.common_to(roots, metric), {}
        for alarm in self._ledger.current(self._lineage.keys(), from_s):
            if isinstance(alarm, EpisodeAlarm) and alarm.metric == metric:
                self._alarms.setdefault(alarm.key, []).append(alarm)
        alarmed = self._alarms.keys() | {
            key for key, change in self._common.items() if change.bears_on(from_s)
        }
        # Other KPIs than traffic have no total that could be out while no cell leans.
        firsts = sorted(self.changed.values()) if self.is_traffic else []
        tree = self._network.below(roots, SMALL_TREE + 2 * len(firsts))
        if self._groups or 0 < len(tree) <= SMALL_TREE:
            return Search(self._lineage, alarmed, first)
        if not tree:
            return Search(self._lineage, alarmed, FOR_EVER)
        whole_from, own = firsts[(len(tree) - SMALL_TREE - 1) // 2], self._changed_samples()
        others = [
            e for e in tree if e.key not in self._lineage or self.changed.get(e.key, first) > whole_from
        ]
        steady = steady_groups(self._lineage, own.take(np.flatnonzero(own.slot >= whole_from)))
        return Search(self._lineage, alarmed, whole_from, steady - self._network.lineage(others).keys())

    @property
    def is_traffic(self) -> bool:
        return any(policy.kpi(self.judge.metric).is_traffic for policy in self._policies)

    def _follow_networks(self, due: Sequence[tuple[Group, int]]) -> bool:
        """Returns whether a common change is not what it was. All its network's cells have then joined."""
        has_differed = False
        for group, total, tally in (found for poll in self._polls(due) for found in poll.of_traffic()):
            has_alarm = self._follow(group, partial(tally.confirmed, find_falls(total)))
            before = self._common.get(group.element.key, CommonChange())
            after = before.revised(total.time_s, tally, has_alarm) if len(total) else before
            if before.rows.size or after.rows.size:
                self._ledger.common_changes[group.element.key, self.judge.metric] = after
            if (from_s := after.first_difference_s(before, total.time_s)) is not None:
                live, has_differed = [cell for cell in group.cells if self._ledger.watch(cell)], True
                in_step = {c.element.key: c for c in live if self.cells and c.lattice == self._lattice}
                self.add([*in_step.values()], dict.fromkeys(in_step, int(self._lattice.nearest(from_s))))
                self.outdated.append(([c.element for c in live if c.element.key not in self.cells], from_s))
        return has_differed

    def _follow_groups(self, due: Sequence[tuple[Group, int]]) -> None:
        for poll in self._polls(due):
            for group, total, tally in poll.of_traffic() if poll.is_traffic else ():
                common = self._common.get(self._lineage[group.element.key][-1].key)
                self._follow(
                    group, partial(tally.confirmed, common.beside(total) if common else find_falls(total))
                )
            for group, verdicts_for in () if poll.is_traffic else poll.of_kpi():
                self._follow(group, verdicts_for)

    def _follow_cells(self) -> None:
        own = self.judgements()
        concerned = self._alarms.keys() | set(own.key[own.verdicts.flagged].tolist())
        spans = [
            (cell, *self._rewound(key, self.changed[key], min(cell.judged_end, self.end), -FOR_EVER))
            for key, cell in self.cells.items()
            if key in concerned
        ]
        self.judge.cover(spans)
        own, edges = self.judge.within([(cell.element.key, first, end) for cell, first, end in spans])
        verdicts = self._beside(own).verdicts
        for (cell, _, _), start, end in zip(spans, edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            self._follow(cell, partial(_always, verdicts.take(slice(start, end))))

    def _follow(self, owner: Cell | Group, verdicts_for: VerdictsFor) -> Bools:
        """Returns after which periods it had an episode open."""
        metric, policy = self.judge.metric, self._network.policy(owner.element)
        subject = Subject(
            owner.element, metric, policy.kpi(metric), self._lattice.interval_s, policy.longest_fall_s
        )
        if isinstance(owner, Group):
            subject = subject._replace(
                kpi=owner.kpi, cells=len(owner.cells), is_network=self._is_network(owner)
            )
        alarms, is_open = self._replays[owner.element.key].run(subject, verdicts_for, self._ledger.now_s)
        self._changes += alarms
        for alarm in alarms:
            if alarm.episode.ending is Ending.EXPIRED:
                cells = owner.cells if isinstance(owner, Group) else [owner]
                self.outdated.append(([cell.element for cell in cells], alarm.judged_s))
        return is_open

    def _polls(self, due: Sequence[tuple[Group, int]]) -> Iterator[Poll]:
        """From where each group's alarms are taken up, to the newest period of its cells."""
        alike = defaultdict(list)
        for group, changed in due:
            newest = min(max(cell.end_on(self._lattice) for cell in group.cells), self.end)
            earliest = newest - group.most_periods
            first, end = self._rewound(group.element.key, max(changed, earliest), newest, earliest)
            if first < end:
                alike[first, end, group.kpi.is_traffic, self._network.policy(group.element)].append(group)
        return (self._poll(groups, first, end) for (first, end, *_), groups in alike.items())

    def _poll(self, groups: list[Group], first: int, end: int) -> Poll:
        return Poll(self.judge, self._ledger, groups, first, end, self.changed)

    def _rewound(self, key: int, first: int, end: int, earliest: int) -> tuple[int, int]:
        """The slots whose verdicts an element's alarms need, when those from `first` up to `end` changed."""
        earliest = max(earliest, first - LONGEST_REPLAY_S // self._lattice.interval_s)
        changed_s, earliest_s = self._lattice.times_s([first, earliest]).tolist()
        replay = self._replays[key] = Replay.of(self._alarms.get(key, ()), changed_s, earliest_s)
        first, until = self._lattice.nearest([replay.from_s, replay.until_s]).tolist()
        return first, max(end, until)

    def _changed_samples(self) -> Judgements:
        self._own = (
            self._own or self.judge.within([(k, first, self.end) for k, first in self.changed.items()])[0]
        )
        return self._own

    def _beside(self, cells: Judgements) -> Judgements:
        verdicts = find_falls(cells.verdicts)
        if self._common:
            roots = np.array([self._lineage[key][-1].key for key in cells.key.tolist()])
            verdicts = verdicts.take(np.arange(len(verdicts)))
            for key, common in self._common.items():
                verdicts.put(roots == key, common.beside(cells.verdicts.take(roots == key)))
        return cells._replace(verdicts=verdicts)

    def _is_network(self, group: Group) -> bool:
        is_top = self._has_networks and group.element.parent_key is None
        return is_top and group.kpi.is_traffic and len(group.cells) >= FEWEST_CELLS

    def _time_s(self, slot: int) -> int:
        return int(self._lattice.times_s(slot))


def _always(verdicts: Verdicts, _: object) -> Verdicts:
    return verdicts
