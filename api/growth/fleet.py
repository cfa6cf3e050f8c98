"""The growth of stored series, with what the store adds: their pools, older daily samples and closings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from busyhour.api.growth.levels import Levels
from busyhour.api.growth.pools import MOST_CELLS, pools_of
from busyhour.api.history.stored_series import Source, whole_histories
from busyhour.api.history.totals import GroupTotal
from busyhour.api.workload import give_way
from busyhour.core.growth import STEADY, USUAL, Growth, Prior, WeeklyLevels, fit_growth, prior_from
from busyhour.core.growth.groups import closings_of, summed
from busyhour.core.growth.model import Closing
from busyhour.core.growth.shifts import rebased
from busyhour.core.kpis import KpiKind
from busyhour.core.series import WEEK_S, Series
from busyhour.core.series.rows import daily_metric
from busyhour.db import Connection
from busyhour.db.alarms import faults
from busyhour.db.capacity.cells import Cell
from busyhour.db.history import series

Histories = Iterable[tuple[Source, Series]]
Name = tuple[int, str]
"""An element's key and a metric."""

MOST_SUMMED = 5000
"""A group with more cells grows as a sample of so many does."""
_GONE_S = 4 * WEEK_S
"""A cell without traffic for so long adds nothing to its group's future."""


class Pooled(NamedTuple):
    prior: Prior
    group_id: str | None = None
    """The element whose cells gave the prior."""


class Fleet:
    """Within one transaction. It reads whatever it needs and hasn't been given by `note`.

    `expected` are those that will be given. With `to_s`, growth is as it would have been seen then.
    `watched` passes on histories as they are read.
    """

    def __init__(
        self,
        tx: Connection,
        now_s: int,
        expected: Sequence[Source] = (),
        to_s: int | None = None,
        watched: Callable[[Histories], Histories] = iter,
    ) -> None:
        self._tx, self._now_s, self._to_s, self._watched = tx, now_s, to_s, watched
        self._sources: dict[Name, Source] = {}
        self._levels: Levels[Name] = Levels()
        self._older: dict[Name, WeeklyLevels | None] = {}
        self._shifts_s: dict[Name, int | None] = {}
        self._pooled: dict[Name, Pooled] = {}
        self.shifts_s(expected)

    def shifts_s(self, sources: Sequence[Source]) -> list[int | None]:
        """For each, when the level began that an operator last accepted."""
        for metric, keys in _by_metric(name_of(one) for one in sources if name_of(one) not in self._shifts_s):
            found = faults.accepted_falls_s(self._tx, keys, metric)
            self._shifts_s |= {(key, metric): found.get(key) for key in keys}
        return [self._shifts_s[name_of(source)] for source in sources]

    def note(self, source: Source, history: Series) -> Series:
        """Take a history that was read already. It comes back at the level that was last accepted."""
        history = rebased(history, self.shifts_s([source])[0])
        if name_of(source) not in self._sources:
            self._sources[name_of(source)] = source
            self._levels.add(name_of(source), history)
        return history

    def levels(self, sources: Sequence[Source]) -> list[WeeklyLevels]:
        unread = [source for source in sources if name_of(source) not in self._sources]
        self.shifts_s(unread)
        for source, history in self._histories(unread):
            self.note(source, history)
        found = self._levels.all()
        return self.extended(sources, [found.get(name_of(source), WeeklyLevels.none()) for source in sources])

    def extended(self, sources: Sequence[Source], levels: Sequence[WeeklyLevels]) -> list[WeeklyLevels]:
        """With the weeks that only their older daily samples have."""
        return [
            own.extended(other) if other else own
            for own, other in zip(levels, self.older(sources), strict=True)
        ]

    def older(self, sources: Sequence[Source]) -> list[WeeklyLevels | None]:
        """Those of each one's daily samples, if it has any beside finer ones."""
        for metric, keys in _by_metric(name_of(one) for one in sources if name_of(one) not in self._older):
            self._older |= dict.fromkeys((key, metric) for key in keys)
            if daily := [stored.key for stored in series.of_elements(self._tx, keys, daily_metric(metric))]:
                older: Levels[Name] = Levels()
                for source, history in self._histories(
                    [Source(*row) for row in series.with_elements(self._tx, daily)]
                ):
                    older.add((source.element.key, metric), history)
                self._older |= older.all()
        return [self._older[name_of(source)] for source in sources]

    def pooled(self, sources: Sequence[Source]) -> list[Pooled]:
        """What each may expect from the other cells of its pool."""
        cells = {
            Cell(source.stored.key, source.stored.metric, source.element.parent_key): source
            for source in sources
            if not source.is_total and name_of(source) not in self._pooled
        }
        pools = list(pools_of(self._tx, cells, self._now_s)) if cells else []
        known = {source.stored.key: source for source in (*self._sources.values(), *cells.values())}
        if keys := {cell.series_key for pool, _ in pools for cell in pool.cells} - known.keys():
            known |= {
                found.key: Source(found, owner) for found, owner in series.with_elements(self._tx, keys)
            }
        members = [known[cell.series_key] for pool, _ in pools for cell in pool.cells]
        levels = iter(self.levels(members))
        for pool, wanted in pools:
            prior = prior_from([next(levels) for _ in pool.cells], _usual(cells[wanted[0]]))
            pooled = Pooled(prior, pool.group_id if prior.is_pooled else None)
            self._pooled |= {name_of(cells[cell]): pooled for cell in wanted}
        return [self._pooled.get(name_of(source)) or Pooled(_usual(source)) for source in sources]

    def fitted(self, sources: Sequence[Source], levels: Sequence[WeeklyLevels]) -> list[Growth | None]:
        """The growth of these levels, each under its source's prior."""
        alike: dict[int, tuple[Prior, list[int]]] = {}
        for index, pooled in enumerate(self.pooled(sources)):
            alike.setdefault(id(pooled.prior), (pooled.prior, []))[1].append(index)
        found: dict[int, Growth | None] = {}
        for prior, indices in alike.values():
            give_way()
            found.update(zip(indices, fit_growth([levels[index] for index in indices], prior), strict=True))
        return [found[index] for index in range(len(sources))]

    def growths(self, sources: Sequence[Source], *, far: bool = True) -> list[Growth | None]:
        """None for a series without traffic. A group must have been given by `note`.

        Unless `far`, a group's is right only in its closings, which spares reading all its cells again.
        """
        levels = self.levels(sources)
        return [
            growth
            and (
                self._of_group(source, growth, own, far)
                if isinstance(source, GroupTotal)
                else _closed(growth, source)
            )
            for source, own, growth in zip(sources, levels, self.fitted(sources, levels), strict=True)
        ]

    def _of_group(self, group: GroupTotal, growth: Growth, levels: WeeklyLevels, far: bool) -> Growth:
        if group.kpi.is_ratio:
            return growth

        def weight(cell: Source, own: WeeklyLevels) -> float:
            """What turns the cell's level into its part of the total's."""
            periods = group.stored.interval_s / cell.stored.interval_s if group.kpi.is_amount else 1
            is_gone = not own.logs.size or levels.end_s - own.end_s >= _GONE_S
            return 0 if is_gone else periods * own.open_share / levels.open_share

        cells = [cell for cell in group.members if not cell.element.is_retired(levels.end_s - 1)]
        closing = [cell for cell in cells if (cell.element.retired_s or 0) >= levels.end_s]
        shares = [
            (cell.element.retired_s or 0, part * float(np.exp(own.logs[-1] - levels.logs[-1])))
            for cell, own in zip(closing, self.levels(closing), strict=True)
            if (part := weight(cell, own))
        ]
        growth = replace(growth, closings=closings_of(shares, leaves_none=len(closing) == len(cells)))
        if not far:
            return growth
        sample = _sample(cells)
        parts = [
            (one.scaled(part), part * float(np.exp(own.logs[-1])))
            for cell, own, one in zip(sample, self.levels(sample), self.growths(sample), strict=True)
            if one and (part := weight(cell, own))
        ]
        if len(sample) == len(cells) or not parts:
            return summed(growth, [one for one, _ in parts])
        # The sample stands for all, in the ratio of their last weeks. Closings are known only for the total.
        factor = float(np.exp(levels.logs[-1])) / sum(last for _, last in parts)
        grown = summed(
            replace(growth, closings=()), [replace(one, closings=()).scaled(factor) for one, _ in parts]
        )
        return replace(grown, closings=growth.closings)

    def _histories(self, sources: Sequence[Source]) -> Iterator[tuple[Source, Series]]:
        for source, history in self._watched(whole_histories(self._tx, sources)):
            give_way()
            end = history.grid.size if self._to_s is None else history.grid.index_from(self._to_s)
            if end:
                yield source, history if end == history.grid.size else history.part(0, end)


def name_of(source: Source) -> Name:
    return source.element.key, source.stored.metric


def _sample(cells: Sequence[Source]) -> Sequence[Source]:
    """Runs of neighbours, spread evenly over the tree, so that few pools have to be read."""
    if len(cells) <= MOST_SUMMED:
        return cells
    ordered = sorted(cells, key=lambda cell: (cell.element.parent_key or 0, cell.stored.key))
    every = -(-len(cells) // MOST_SUMMED)
    return [cell for place, cell in enumerate(ordered) if place // MOST_CELLS % every == 0]


def _usual(source: Source) -> Prior:
    kpi = source.kpi
    return STEADY if kpi.kind not in (None, KpiKind.UTILIZATION) and kpi.is_ratio else USUAL


def _closed(growth: Growth, source: Source) -> Growth:
    retired_s = source.element.retired_s
    return growth if retired_s is None else replace(growth, closings=(Closing(retired_s, 0),))


def _by_metric(names: Iterable[Name]) -> Iterable[tuple[str, list[int]]]:
    keys = defaultdict(list)
    for key, metric in names:
        keys[metric].append(key)
    return keys.items()
