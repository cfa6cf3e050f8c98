"""How the cells of some groups stand in some periods, and the verdicts on those groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from busyhour.core.alarms.groups import Group
from busyhour.core.alarms.ledger import Ledger
from busyhour.core.alarms.network import Cell
from busyhour.core.alarms.replay import VerdictsFor
from busyhour.core.alarms.verdicts import VALUES_AT_ONCE, Judge
from busyhour.core.alarms.votes import MANY_CHILDREN, KpiTally, Readings, Tally, Turnout
from busyhour.core.arrays import Floats, Ints
from busyhour.core.network.totals import Totalling
from busyhour.core.outliers import Verdicts
from busyhour.core.outliers.verdicts import DIP
from busyhour.core.series import DAY_S, Grid

_GIVEN_UP_S = 2 * DAY_S
"""A cell without a sample for so long is not waited for, whether or not its silence raised an alarm."""


@dataclass(frozen=True, eq=False)
class Poll:
    """Of the slots from `first` up to `end`. The groups' metric is traffic for all, or for none."""

    judge: Judge
    ledger: Ledger
    groups: Sequence[Group]
    first: int
    end: int
    changed: Mapping[int, int]
    """By element key: the first slot of each cell that has just changed."""

    @property
    def is_traffic(self) -> bool:
        return self.groups[0].kpi.is_traffic

    @cached_property
    def turnout(self) -> Turnout:
        cells, slots, edges_s = self._cells, np.arange(self.first, self.end), self._edges_s
        is_in = ~np.isnan(self._readings.value)
        if self.groups[0].kpi.weight and (idle := np.flatnonzero(~is_in.all(axis=1))).size:
            grid = self.judge.lattice.grid(self.first, self.end, cells[0].policy.calendar)
            is_in[idle] |= (
                self.judge.read([cells[row] for row in idle], grid).weights == 0
            )  # no attempts, no rate
        is_silent = np.array([bool(watch and watch.alarm_id) for watch in map(self.ledger.watch, cells)])
        is_gone = is_silent | (self._ends < self.first - _GIVEN_UP_S // self.judge.lattice.interval_s)
        is_absent = is_gone[:, None] & ~is_in
        if (lacking := np.flatnonzero(~is_in.all(axis=1))).size:
            born_s = [cells[row].lattice.times_s(cells[row].first) for row in lacking.tolist()]
            is_absent[lacking] |= edges_s[:-1] < np.array(born_s)[:, None]
            masked = self.judge.network.windows(self._keys[lacking].tolist(), *edges_s[[0, -1]].tolist())
            for row in lacking.tolist() if masked else ():
                for start_s, end_s in masked.get(cells[row].element.key, ()):
                    is_absent[row] |= (edges_s[:-1] < end_s) & (start_s < edges_s[1:])
        changed = np.array([self.changed.get(key, self.end) for key in self._keys.tolist()])
        is_new = (changed[:, None] <= slots) | (slots + 1 < self._ends.max())  # or late
        children = np.cumsum([0, *(size for group in self.groups for size in group.children)])
        groups = np.cumsum([0, *(len(group.children) for group in self.groups)])
        return Turnout(is_in, is_new, is_absent, children[:-1], groups[:-1])

    @cached_property
    def tally(self) -> Tally | KpiTally:
        turnout = self.turnout
        if self.is_traffic:
            return Tally.of(self._readings, turnout, self._cells[0].policy.detection.min_change)
        return KpiTally.of(cache(partial(self.judge.column, found=self._found())), turnout)

    def of_traffic(self) -> Iterator[tuple[Group, Verdicts, Tally]]:
        """The verdicts on each group's total where it has a quorum, and the votes there."""
        tally, has_quorum, judge = self.tally, self.turnout.has_quorum, self.judge
        assert isinstance(tally, Tally)
        grid = judge.grid(
            judge.network.policy(self.groups[0].element), self.groups[0].kpi, self.first, self.end
        )
        for done in self._totals(np.flatnonzero(has_quorum.any(axis=1)).tolist(), grid):
            indices, values = list(done), np.stack(list(done.values()))
            rows, periods = np.nonzero(has_quorum[indices] & ~np.isnan(values[:, self.first - self.end :]))
            elements, columns = (
                [self.groups[i].element for i in indices],
                periods + self.first - grid.first_slot,
            )
            verdicts = judge.of_totals(elements, grid, values, rows, columns)
            is_top = np.array([element.parent_key is None for element in elements])
            # A holiday empties offices from midnight on, when the total's fall is certain but still small.
            if (
                wide := np.flatnonzero(
                    tally.is_widespread[indices][rows, periods] & is_top[rows] & ~verdicts.flagged
                )
            ).size:
                closer = judge.of_totals(elements, grid, values, rows[wide], columns[wide], min_change=0)
                # Where no one child could have tipped the total, it need only be halfway to its limit.
                has_many = np.array([len(self.groups[index].children) >= MANY_CHILDREN for index in indices])
                is_low = (closer.kind == DIP) | has_many[rows[wide]] & (closer.side < 0) & (closer.value > 0)
                verdicts.kind[wide[is_low]] = DIP
            for row, index in enumerate(indices):
                own = slice(*rows.searchsorted([row, row + 1]))
                yield self.groups[index], verdicts.take(own), tally.take(index, periods[own])

    def of_kpi(self) -> Iterator[tuple[Group, VerdictsFor]]:
        """The verdicts on each group where it has a quorum."""
        tally, found, turnout = self.tally, self._found(), self.turnout
        assert isinstance(tally, KpiTally)
        blank = Verdicts.undecided(self._edges_s[:-1], self._edges_s[1:], np.zeros(self.end - self.first))
        for index, own in enumerate(np.split(found, turnout.children[turnout.groups[1:]])):
            verdicts = tally.verdicts(
                index, self.groups[index].kpi, partial(self.judge.column, found=own), blank
            )
            periods = turnout.has_quorum[index]
            yield self.groups[index], partial(tally.confirmed, index, periods, verdicts.take(periods))

    @cached_property
    def _cells(self) -> list[Cell]:
        return [cell for group in self.groups for cell in group.cells]

    @cached_property
    def _keys(self) -> Ints:
        return np.array([cell.element.key for cell in self._cells])

    @cached_property
    def _ends(self) -> Ints:
        return np.array([cell.end_on(self.judge.lattice) for cell in self._cells])

    @cached_property
    def _edges_s(self) -> Ints:
        return self.judge.lattice.times_s(np.arange(self.first, self.end + 1))

    def _found(self) -> Ints:
        slots = np.arange(self.first, self.end)
        return np.where(slots < self._ends[:, None], self.judge.find(self._keys[:, None], slots), -1)

    @cached_property
    def _readings(self) -> Readings:
        """A cell's timer holds its latest verdict on traffic, which spares reading its history."""
        judge, cells, ends = self.judge, self._cells, np.minimum(self._ends, self.end)
        is_lacking = (self._found() < 0) & (np.arange(self.first, self.end) < ends[:, None])
        is_one_period, latest, again = self.is_traffic and self.end == self.first + 1, {}, []
        for row in np.flatnonzero(is_lacking.any(axis=1)).tolist():
            watch = cells[row].watch if is_one_period and cells[row].is_on(judge.lattice) else None
            if watch and watch.heard_s == self._edges_s[-1] and watch.value is not None:
                latest[row] = watch[-len(Readings._fields) :]
            else:
                again.append((cells[row], self.first, int(ends[row])))
        judge.cover(again)
        found = self._found()
        columns = np.stack([judge.column(name, found) for name in Readings._fields])
        if latest:
            columns[:, list(latest), 0] = np.array(list(latest.values()), float).T
        return Readings(*columns)

    def _totals(self, indices: list[int], grid: Grid) -> Iterator[dict[int, Floats]]:
        """By index, some at a time. Each cell is read once, however many of the groups it is part of."""
        cells: list[Cell] = []
        place: dict[int, int] = {}
        # Largest first, so that the cells of a group within another are found side by side.
        for own in sorted((self.groups[index].cells for index in indices), key=len, reverse=True):
            if own[0].element.key not in place:
                place |= {cell.element.key: at for at, cell in enumerate(own, len(cells))}
                cells += own
        adding: dict[int, Totalling] = {}
        at_once = max(VALUES_AT_ONCE // grid.size, 1)
        for at in range(0, len(cells), at_once):
            part, done = cells[at : at + at_once], {}
            ends = np.array([cell.end_on(self.judge.lattice) - grid.first_slot for cell in part])
            values = np.where(
                np.arange(grid.size) < ends[:, None], self.judge.read(part, grid).values, np.nan
            )
            for index in indices:
                group = self.groups[index]
                start = place[group.cells[0].element.key] - at
                if len(rows := values[max(start, 0) : max(start + len(group.cells), 0)]):
                    if start >= 0:
                        adding[index] = Totalling(grid.size, grid.slots_per_day, group.kpi)
                    adding[index].add(rows, np.full(len(rows), grid.size))
                    if start + len(group.cells) <= at_once:
                        done[index] = adding.pop(index).total().values
            if done:
                yield done
