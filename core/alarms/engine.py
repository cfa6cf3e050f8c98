"""From samples that were stored to alarms, in three steps.

    receive   note which samples have changed
    judge     get the detectors' verdicts on them, and restart their timers
    decide    take the alarms of their cells and groups through those verdicts

The alarms depend on the stored samples alone, not on the order or the batches in which they came.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from busyhour.core.alarms import silence, timers
from busyhour.core.alarms.groups import Members
from busyhour.core.alarms.ledger import FOR_EVER, Ledger
from busyhour.core.alarms.model import Element
from busyhour.core.alarms.network import Network, cells_with
from busyhour.core.alarms.rounds import LONGEST_REPLAY_S, Round
from busyhour.core.alarms.verdicts import Judge
from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers.settings import LONGEST_BASELINE_DAYS
from busyhour.core.series import DAY_S, Lattice

CLOCK_SKEW_S = 60
VERDICTS_AT_ONCE = 300_000


def running_slot(lattice: Lattice, now_s: int) -> int:
    """The first whose period has not ended. A collector's clock may be a little ahead of ours."""
    return lattice.first_from(now_s + min(CLOCK_SKEW_S, lattice.interval_s // 10) + 1) - 1


@dataclass
class _Agenda:
    """What is to be judged of one metric on one lattice. All is by element key."""

    elements: dict[int, Element] = field(default_factory=dict)
    first: dict[int, int] = field(default_factory=dict)
    reported: dict[int, int] = field(default_factory=dict)
    """The newest slot that it has sent and that has begun."""


@dataclass(eq=False)
class Engine:
    network: Network
    ledger: Ledger
    feed: str = "default"
    sees_whole_trees: bool = True
    """Otherwise the top of a tree is a group like any other, and no network."""

    def __post_init__(self) -> None:
        self._agendas: dict[tuple[str, Lattice], _Agenda] = defaultdict(_Agenda)
        self._judges: dict[tuple[str, Lattice], Judge] = {}
        self._members: dict[str, Members] = {}
        self._silences_left: set[int] = set()

    def receive(
        self,
        metric: str,
        lattice: Lattice,
        elements: Sequence[Element],
        owner: Ints,
        slot: Ints,
        value: Floats,
    ) -> None:
        """Samples of one stored metric, sorted by `owner`, which indexes `elements`, and by slot."""
        starts, now_s = np.flatnonzero(np.diff(owner, prepend=-1)), self.ledger.now_s
        has_begun = slot <= running_slot(lattice, now_s)
        newest, newest_zero = (
            np.maximum.reduceat(np.where(chosen, slot, -FOR_EVER), starts).tolist()
            for chosen in (has_begun, has_begun & (value == 0))
        )
        alike, firsts = defaultdict(list), slot[starts].tolist()
        for row, index in enumerate(owner[starts].tolist()):
            if not elements[index].is_retired(now_s):
                alike[self.network.policy(elements[index])].append((row, elements[index]))
        for policy, members in alike.items():
            for name in policy.judged_on(metric):
                # Where its weight is zero a rate is missing, and yet it has been reported.
                is_own, is_weight = policy.source(name) == metric, policy.kpi(name).weight == metric
                agenda, reports = self._agendas[name, lattice], newest if is_own else newest_zero
                for row, element in members:
                    key = element.key
                    agenda.elements[key] = element
                    agenda.first[key] = min(agenda.first.get(key, FOR_EVER), firsts[row])
                    if (is_own or is_weight) and reports[row] > agenda.reported.get(key, -FOR_EVER):
                        agenda.reported[key] = reports[row]

    def revisit(self, metric: str, elements: Sequence[Element], from_s: int) -> None:
        """Have the samples of these cells judged again from an instant on, or for their last week at most."""
        now_s = self.ledger.now_s
        for cell in cells_with(self.network, elements, metric):
            if cell.policy.raises(metric) and not cell.element.is_retired(now_s) and self.ledger.watch(cell):
                agenda, key = self._agendas[metric, cell.lattice], cell.element.key
                earliest = (
                    min(cell.end, running_slot(cell.lattice, now_s))
                    - LONGEST_REPLAY_S // cell.lattice.interval_s
                )
                agenda.elements[key], first = cell.element, max(cell.lattice.first_from(from_s), earliest)
                agenda.first[key] = min(agenda.first.get(key, FOR_EVER), first)

    def judge(self) -> Iterator[list[Round]]:
        """Yields rounds to `decide` on, in time order, until nothing is left. A long upload takes several."""
        while self._agendas:
            agendas, self._agendas = self._agendas, defaultdict(_Agenda)
            share = VERDICTS_AT_ONCE // len(agendas)
            yield [self._round(*key, agenda, share) for key, agenda in agendas.items()]
            if self._agendas:
                self.forget()

    def eventful(self, rounds: Sequence[Round]) -> list[Round]:
        """Those on which `decide` could change anything."""
        return [each for each in rounds if self._silences_left or each.is_eventful()]

    def decide(self, rounds: Sequence[Round]) -> None:
        silence.end(self.network, self.ledger, self._silences_left)
        self._silences_left = set()
        for each in sorted(rounds, key=lambda each: each.judge.lattice.interval_s):
            self._decide(each)

    def judge_of(self, metric: str, lattice: Lattice, from_s: int) -> Judge:
        if (metric, lattice) not in self._judges:
            accepted_s = self.ledger.accepted_s(metric, from_s - LONGEST_BASELINE_DAYS * DAY_S)
            self._judges[metric, lattice] = Judge(self.network, metric, lattice, accepted_s)
        return self._judges[metric, lattice]

    def forget(self) -> None:
        """The verdicts that were kept, and the members of groups."""
        self._judges, self._members = {}, {}

    def _round(self, metric: str, lattice: Lattice, agenda: _Agenda, most: int) -> Round:
        running, first = running_slot(lattice, self.ledger.now_s), agenda.first
        cells = [c for c in cells_with(self.network, [*agenda.elements.values()], metric) if c.is_on(lattice)]
        for index, cell in enumerate(cells):
            watch, key = self.ledger.watch(cell), cell.element.key
            if cell.judged_end < cell.end and first[key] < running:
                cells[index] = cell._replace(judged_end=cell.end)
                if watch and watch.pending_s is not None:  # It came early, and is judged with a later one.
                    first[key] = min(first[key], int(lattice.nearest(watch.pending_s)))
        spans = np.array([(first[cell.element.key], cell.end) for cell in cells], np.int64).reshape(-1, 2)
        end = _affordable_end(spans, running, most)
        current = self._new_round(metric, lattice, min(first.values()), end)
        self._members[metric].cells |= {cell.element.key: cell for cell in cells}
        current.add(cells, first)
        if rest := {cell.element.key: cell.element for cell in cells if min(cell.end, running) > end}:
            self._agendas[metric, lattice] = _Agenda(
                rest, {k: max(first[k], end) for k in rest}, agenda.reported
            )
            cells = [cell for cell in cells if cell.element.key not in rest]
        self._silences_left |= timers.restart(
            self.ledger, current, cells, agenda.reported, running, self.feed
        )
        return current

    def _new_round(self, metric: str, lattice: Lattice, first: int, end: int) -> Round:
        if metric not in self._members:
            self._members[metric] = Members(self.network, metric, self.ledger.now_s)
        judge = self.judge_of(metric, lattice, int(lattice.times_s(first)))
        return Round(judge, self.ledger, self._members[metric], end, self.sees_whole_trees)

    def _decide(self, current: Round) -> None:
        metric, end_s = current.judge.metric, int(current.judge.lattice.times_s(current.end))
        for lattice, spans in sorted(current.decide().items(), key=lambda item: item[0].interval_s):
            end = lattice.first_from(end_s + 1) - 1
            coarser = self._new_round(metric, lattice, end, end)
            coarser.add_groups(spans, current)
            self._decide(coarser)
        for elements, from_s in current.outdated:
            self.revisit(metric, elements, from_s)


def _affordable_end(spans: Ints, end: int, most: int) -> int:
    """`end`, or an earlier slot before which these (first, end) spans have `most` slots, or one each."""
    first = int(spans[:, 0].min(initial=end))
    while end > first + 1 and np.maximum(np.minimum(spans[:, 1], end) - spans[:, 0], 0).sum() > most:
        end = (first + end + 1) // 2
    return end
