"""Planning stored series, with what the store adds: their groups, their other metrics, and the date."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from busyhour.api.capacity.data_cells import DataCells
from busyhour.api.capacity.idleness import Idleness
from busyhour.api.capacity.limits import limit_of
from busyhour.api.capacity.planning import reserve_plan
from busyhour.api.growth.fleet import Fleet, Name, name_of
from busyhour.api.growth.levels import Levels
from busyhour.api.history.stored_series import Source
from busyhour.api.history.totals import GroupTotal
from busyhour.api.network.equipment import DEFAULT_BLOCKING_METRIC
from busyhour.core.capacity import Demand, Plan, Scenario, Site, events
from busyhour.core.capacity.blocking import RECENT_S, Blocking, compare_blocking
from busyhour.core.capacity.planning import check_settings, plan_from
from busyhour.core.capacity.studies import CHANNEL_UNITS, Study, study
from busyhour.core.errors import InvalidInputError
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.growth import Growth, WeeklyLevels
from busyhour.core.series import DAY_S, Series
from busyhour.db import Connection
from busyhour.db.history import series, windows
from busyhour.db.orders import book

_EVENTS_WITHIN_S = 400 * DAY_S
"""Before or after the end of a history, so that a yearly event is seen to recur."""


@dataclass(frozen=True, eq=False)
class Planned:
    source: Source
    plan: Plan
    group_id: str | None
    blocking: Blocking
    orders: Sequence[book.OnOrder] = ()

    @property
    def facts(self) -> dict[str, object]:
        """The fields of a reply that the plan doesn't hold."""
        measured, modelled = self.blocking.measured, self.blocking.modelled
        return {"group": self.group_id, "measured_loss": measured, "modelled_loss": modelled}


class Planner:
    """Within one transaction: `add` each series, then `hear_groups`, then `plan` each."""

    def __init__(
        self,
        tx: Connection,
        sources: Sequence[Source],
        scenario: Scenario,
        now_s: int,
        to_s: int | None = None,
        *,
        fleet: Fleet | None = None,
    ) -> None:
        """With `to_s`, the plans are those that would have been made then."""
        self._tx, self._scenario = tx, scenario
        self._now_s = now_s if to_s is None else min(to_s, now_s)
        self._fleet = fleet or Fleet(tx, now_s, sources, to_s)
        self._metrics: dict[int, dict[str, series.StoredSeries]] = defaultdict(dict)
        for stored in series.of_elements(tx, {source.element.key for source in sources}):
            self._metrics[stored.element_key][stored.metric] = stored
        is_past = self._now_s < now_s
        self._orders = {} if is_past else book.on_order(tx, {source.element.key for source in sources})
        self._events = _events_around(tx, sources, self._now_s)
        self._idleness = Idleness(tx, self._now_s)
        self._data_cells = DataCells(tx, sources, self._fleet, self._idleness)
        self._to_s = to_s
        self._levels: Levels[Name] = Levels()
        self._added: dict[Name, tuple[Source, Site, Study, Blocking]] = {}
        self._demands: dict[Name, tuple[Demand, str | None]] = {}

    @property
    def sources(self) -> list[Source]:
        return [*(source for source, *_ in self._added.values()), *self._data_cells.sources]

    def add(self, source: Source, history: Series, site: Site, model: AutoModel | None = None) -> None:
        """It refuses a series that lacks settings. `model` is the history's, if it has been fitted."""
        if self._data_cells.takes(source, site):
            self._data_cells.add(source, history, site)
            return
        if source.unit not in CHANNEL_UNITS and site.capacity_limit is None:
            limit = limit_of(source.settings, source.stored.metric, self._metrics[source.element.key])
            site = replace(site, capacity_limit=limit)
        check_settings(source.unit, site, self._scenario)
        reserve_plan(history)
        [shifted_s] = self._fleet.shifts_s([source])
        found, offered = study(history, site, model=model, shifted_s=shifted_s, kpi=source.kpi)
        demand = self._idleness.checked(found.demand, source, history)
        if load := self._event_load(source, history, site):
            demand = replace(demand, event_load=load)
        blocking = self._blocking(source, offered, site)
        self._fleet.note(source, history)
        self._levels.add(name_of(source), offered)
        self._added[name_of(source)] = source, site, Study(demand, found.peak), blocking

    def hear_groups(self) -> None:
        """Fit the growth of all that were added, which takes the other cells of their pools too."""
        self._data_cells.study(self._to_s, self._now_s)
        sources, own = [source for source, *_ in self._added.values()], self._levels.all()
        levels = self._fleet.extended(sources, [own[name_of(source)] for source in sources])
        for source, weeks, growth, pooled in zip(
            sources, levels, self._fleet.fitted(sources, levels), self._fleet.pooled(sources), strict=True
        ):
            _, _, found, blocking = self._added[name_of(source)]
            of_mean = self._of_group(source, weeks) if growth and isinstance(source, GroupTotal) else growth
            demand = found.with_growth(of_mean, weeks, pooled.prior)
            if blocking.warnings:
                demand = replace(demand, warnings=(*demand.warnings, *blocking.warnings))
            self._demands[name_of(source)] = demand, None if demand.idle else pooled.group_id

    def plan(self, source: Source, scenario: Scenario | None = None) -> Planned:
        """For the planner's own scenario, unless another is given."""
        if name_of(source) in self._added:
            _, site, _, blocking = self._added[name_of(source)]
            demand, group_id = self._demands[name_of(source)]
        else:
            (demand, site, group_id), blocking = self._data_cells.studied(source), Blocking()
        orders = self._orders.get(source.element.key, [])
        scenario = replace(
            scenario or self._scenario,
            retired_s=source.element.retired_s,
            now_s=self._now_s,
            orders=tuple((order.due_s, order.channels) for order in orders if order.channels),
            bandwidth_orders=tuple(
                (order.due_s, order.bandwidth_mhz) for order in orders if order.bandwidth_mhz
            ),
        )
        return Planned(source, plan_from(demand, site, scenario), group_id, blocking, orders)

    def _of_group(self, group: GroupTotal, demand: WeeklyLevels) -> Growth | None:
        """That of its forecast, in the unit of its demand."""
        [growth], [reported] = self._fleet.growths([group]), self._fleet.levels([group])
        return growth and growth.scaled(float(np.exp(demand.logs[-1] - reported.logs[-1])))

    def _event_load(self, source: Source, history: Series, site: Site) -> float:
        grid, spans_s = history.grid, self._events.get(source.element.key, [])
        if source.kpi.lower_is_worse or not events.recur(spans_s, grid.end_s):
            return 0
        first, end = (
            grid.first_slot + grid.index_from(grid.end_s - _EVENTS_WITHIN_S),
            grid.first_slot + grid.size,
        )
        with suppress(InvalidInputError):  # samples that the channels can't have carried
            return events.event_load(source.read(self._tx, first, end), site, spans_s)
        return 0

    def _blocking(self, source: Source, offered: Series, site: Site) -> Blocking:
        stored = self._metrics[source.element.key].get(
            source.settings.blocking_metric or DEFAULT_BLOCKING_METRIC
        )
        if stored is None or source.unit not in CHANNEL_UNITS or site.channels is None:
            return Blocking()
        measured, end = Source(stored, source.element), stored.lattice.first_from(offered.grid.end_s)
        first = max(stored.lattice.first_from(offered.grid.end_s - RECENT_S), end - measured.most_slots)
        blocking = measured.read(self._tx, first, end)
        reserve_plan(blocking)
        return compare_blocking(offered, site.channels, site.target_loss, blocking)


def site_of(source: Source) -> Site:
    """Without the element's `capacity_limit`, since the planner decides which metric that is for."""
    site = source.settings.site
    return site if site.capacity_limit is None else replace(site, capacity_limit=None)


def _events_around(tx: Connection, sources: Sequence[Source], now_s: int) -> dict[int, list[tuple[int, int]]]:
    ends_s = [source.stored.end_slot * source.stored.interval_s for source in sources]
    keys, from_s = [source.element.key for source in sources], min([now_s, *ends_s]) - _EVENTS_WITHIN_S
    return windows.spans_s(tx, keys, from_s, now_s + _EVENTS_WITHIN_S, "event")
