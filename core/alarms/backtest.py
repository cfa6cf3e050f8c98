"""The engine run over stored history, period by period, with no store behind it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from busyhour.core.alarms import silence, upkeep
from busyhour.core.alarms.engine import VERDICTS_AT_ONCE, Engine
from busyhour.core.alarms.incidents import settle
from busyhour.core.alarms.ledger import Ledger
from busyhour.core.alarms.model import EpisodeAlarm, Watch
from busyhour.core.alarms.network import Cell, cells_with
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.arrays import Floats
from busyhour.core.series import Lattice


class Backtest:
    """Each sample is taken to have come as soon as its period ended. The engine's ledger gets the alarms."""

    def __init__(self, engine: Engine, cells: Sequence[Cell]) -> None:
        self._engine, self._network, self._ledger = engine, engine.network, engine.ledger
        self._timers = _Timers(self._ledger, {cell.series_key: cell for cell in cells})
        self._alike: dict[tuple[str, Lattice], list[Cell]] = defaultdict(list)
        self._judged: dict[tuple[str, Lattice], dict[int, Cell]] = defaultdict(dict)
        for cell in cells:
            for name in cell.policy.judged_on(cell.metric):
                self._judged[name, cell.lattice][cell.element.key] = cell
            if cell.policy.judged_on(cell.metric):
                self._alike[cell.metric, cell.lattice].append(cell)

    def run(self, from_s: int, to_s: int) -> Iterator[int]:
        """Over the periods that start from `from_s` and end by `to_s`. Yields the end of each."""
        per_second = sum(len(own) / lattice.interval_s for (_, lattice), own in self._judged.items())
        starts_s = range(from_s, to_s, int(VERDICTS_AT_ONCE / per_second) + 1) if per_second else ()
        for start_s, end_s in zip(starts_s, [*starts_s[1:], to_s], strict=False):
            for now_s, periods in sorted(self._prepared(from_s, start_s, end_s).items()):
                self._let_time_pass(now_s)
                for metric, lattice, slot, values in periods:
                    elements, owner = (
                        [c.element for c in self._alike[metric, lattice]],
                        np.flatnonzero(values >= 0),
                    )
                    if owner.size:
                        self._engine.receive(
                            metric, lattice, elements, owner, np.full(owner.size, slot), values[owner]
                        )
                for rounds in self._engine.judge():
                    self._engine.decide(rounds)
                settle(self._network, self._ledger)
                yield now_s

    def _prepared(
        self, from_s: int, start_s: int, end_s: int
    ) -> dict[int, list[tuple[str, Lattice, int, Floats]]]:
        """The periods that end after `start_s` and by `end_s`, by their ends. They are judged in one go."""

        def slots(lattice: Lattice) -> tuple[int, int]:
            first, end = (lattice.first_from(time_s + 1) - 1 for time_s in (start_s, end_s))
            return max(first, lattice.first_from(from_s)), end

        self._engine.forget()
        for (metric, lattice), own in self._judged.items():
            cells = cells_with(self._network, [cell.element for cell in own.values()], metric)
            spans = [(cell, *slots(lattice)) for cell in cells if cell.lattice == lattice]
            self._engine.judge_of(metric, lattice, start_s).cover(spans)
        periods = defaultdict(list)
        for (metric, lattice), cells in self._alike.items():
            first, end = slots(lattice)
            for slot, values in enumerate(
                self._network.samples(cells, first, end).T if first < end else (), first
            ):
                periods[int(lattice.times_s(slot + 1))].append((metric, lattice, slot, values))
        return periods

    def _let_time_pass(self, until_s: int) -> None:
        """Look once for silence between two periods, when the last deadline before the next has passed."""
        network, ledger = self._network, self._ledger
        overdue = self._timers.where(lambda watch: watch.alarm_id is None and watch.deadline_s < until_s)
        deadlines_s = [ledger.watches[cell.series_key].deadline_s for cell in overdue]
        ledger.now_s = max([ledger.now_s, *deadlines_s]) if overdue else until_s - 1
        followed = [alarm for alarm in ledger.alarms.by_id.values() if alarm.is_followed]
        silence.review(
            network, ledger, self._timers, [a for a in followed if not isinstance(a, EpisodeAlarm)]
        )
        for cell in overdue:
            if not cell.is_watched(ledger.now_s):
                del ledger.watches[cell.series_key]
        silence.begin(network, ledger, self._timers, [cell for cell in overdue if ledger.watch(cell)])
        retired = [a for a in followed if a.element and a.element.is_retired(ledger.now_s)]
        upkeep.clear(ledger, retired, ClearReason.RETIRED)
        settle(network, ledger)
        ledger.now_s = until_s


class _Timers:
    def __init__(self, ledger: Ledger, cells: dict[int, Cell]) -> None:
        self._watches, self._cells = ledger.watches, cells

    def where(self, holds: Callable[[Watch], bool]) -> list[Cell]:
        return [self._cells[key] for key, watch in self._watches.items() if holds(watch)]

    def count(self, feed: str, alarm_id: int | None) -> silence.Count:
        found = self.where(lambda watch: (watch.feed, watch.alarm_id) == (feed, alarm_id))
        return silence.Count(len(found), len({cell.element.key for cell in found}))

    def members(self, alarm_ids: Collection[int]) -> list[Cell]:
        return self.where(lambda watch: watch.alarm_id in alarm_ids)

    def missing(self, feed: str, due_by_s: int) -> list[Cell]:
        return self.where(
            lambda watch: (watch.feed, watch.alarm_id) == (feed, None) and watch.due_s <= due_by_s
        )
