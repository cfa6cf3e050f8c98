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
from busyhour.core.alarms.network import Cell
from busyhour.core.alarms.polls import Poll
from busyhour.core.alarms.replay import Replay, Subject, VerdictsFor
from busyhour.core.alarms.suspects import SMALL_TREE, Search, Spans, Suspects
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
        self._lineage: Mapping[int, Sequence[Element]] = {}
        self._common: Mapping[int, CommonChange] = {}
        self._alarms: dict[int, list[EpisodeAlarm]] = {}
        self._replays: dict[int, Replay] = {}
        self._changes: list[EpisodeAlarm] = []

    def add(self, cells: Sequence[Cell], first: Mapping[int, int]) -> None:
        for cell in cells:
            key = cell.element.key
            self.cells[key], self.changed[key] = cell, min(first[key], self.changed.get(key, FOR_EVER))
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
        return bool(self.judgements().verdicts.flagged.any() or self._look_up()[1] or self._alarms)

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
        search, start = self._look_up()
        return search.climb(start, self._members, self._lattice, self._poll)

    def _look_up(self) -> tuple[Search, Spans]:
        """The alarms and the common changes that the changed samples bear on, and where to start climbing."""
        metric, own = self.judge.metric, self._changed_samples()
        if self.cells:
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
        if not self.cells:
            return Search(self._lineage, alarmed, first), self._groups
        is_traffic = any(policy.kpi(metric).is_traffic for policy in {c.policy for c in self.cells.values()})
        # Other KPIs than traffic have no total that could be out while no cell leans.
        firsts = sorted(self.changed.values()) if is_traffic else []
        size = len(self._network.below(roots, SMALL_TREE + 2 * len(firsts))) or FOR_EVER
        needed = -((SMALL_TREE - size) // 2)
        search = Search(
            self._lineage, alarmed, first if needed <= 0 else next(iter(firsts[needed - 1 :]), FOR_EVER)
        )
        parent_of = {key: cell.element.parent_key or 0 for key, cell in self.cells.items()}
        changed = (
            (parent_of[key], first, min(max(self.cells[key].judged_end, first + 1), self.end))
            for key, first in (self.changed.items() if alarmed or search.whole_from < self.end else ())
        )
        leaning = own.take(np.flatnonzero(leanings(own.verdicts, is_traffic)))
        return search, search.start(
            changed, zip(map(parent_of.__getitem__, leaning.key.tolist()), leaning.slot.tolist(), strict=True)
        )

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
        return self.judge.within([(key, first, self.end) for key, first in self.changed.items()])[0]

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
