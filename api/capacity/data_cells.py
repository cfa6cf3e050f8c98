"""The demand of stored data cells: each one's curve and busy hour, with the growth of its volume."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from busyhour.api.capacity.idleness import Idleness
from busyhour.api.growth.fleet import Fleet, Name, name_of
from busyhour.api.history.stored_series import Source
from busyhour.api.throughput.cells import Cell, cells_of, is_uplink
from busyhour.api.throughput.studies import Studies, Study
from busyhour.core.capacity import Demand, Site
from busyhour.core.capacity.idle import idle_by_samples
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.growth import Growth
from busyhour.core.kpis import KpiKind
from busyhour.core.series import DAY_S, WEEK_S, Series
from busyhour.core.throughput.data_cells import PERCENT, DataCell
from busyhour.core.throughput.doubts import CURVE_RISES, load_caveats
from busyhour.db import Connection

_FEWEST_DAYS, _SHORT_HISTORY_DAYS = 5, 14
_A_MONDAY_S = 4 * DAY_S
_SHORT_HISTORY = Caveat(
    "short_history", "Under two weeks of history say nothing of its own growth. Give four weeks or more."
)


@dataclass
class _Added:
    source: Source
    site: Site
    target_mbps: float
    demand: Demand
    group_id: str | None = None
    refusal: InvalidInputError | None = None


class DataCells:
    """The planner's part for throughputs: `add` each that it `takes`, `study` them, and ask for each."""

    def __init__(self, tx: Connection, sources: Sequence[Source], fleet: Fleet, idleness: Idleness) -> None:
        self._tx, self._fleet, self._idleness = tx, fleet, idleness
        owners = defaultdict(list)
        for source in sources:
            if source.kpi.kind is KpiKind.THROUGHPUT:
                owners[source.stored.metric].append(source.element)
        self._cells = {
            (cell.element.key, metric): cell
            for metric, own in owners.items()
            for cell in cells_of(tx, own, metric)
        }
        self._added: dict[Name, _Added] = {}

    @property
    def sources(self) -> list[Source]:
        return [added.source for added in self._added.values()]

    def takes(self, source: Source, site: Site) -> bool:
        """A throughput with no utilization beside it can still be forecast by itself, against a limit."""
        if (cell := self._cells.get(name_of(source))) is None:
            return False
        settings = cell.settings
        limits = site.capacity_limit, source.kpi.limit, settings.metric_limits.get(source.stored.metric)
        return bool(cell.utilization and cell.throughput) or not (any(limits) or settings.capacity_limit)

    def add(self, source: Source, history: Series, site: Site) -> None:
        """It refuses a cell that lacks a metric or a target. The site's limit replaces the target."""
        cell, metric, grid = self._cells[name_of(source)], source.stored.metric, history.grid
        cell.load_and_speed(metric)
        if not (target := (site.capacity_limit or 0) * source.kpi.mbps or cell.target_mbps):
            setting = "its limit in the setting metrics" if is_uplink(metric) else "min_throughput_mbps"
            raise InvalidInputError(
                f"a plan on {quoted(metric)} needs the speed that users should get; set {setting}"
            )
        as_of_s = min(grid.end_s, cell.end_s)
        clock_s = int(grid.calendar.clock_s(as_of_s))
        demand = Demand(
            growth=None,
            unit="%",
            timezone=grid.calendar.timezone,
            as_of_s=as_of_s,
            as_of_clock_s=clock_s,
            busy_hour_clock_s=clock_s,
            history_days=(as_of_s - grid.start_s) / DAY_S,
            idle=None if np.isnan(history.values).all() else idle_by_samples(history),
        )
        demand = self._idleness.checked(demand, source, history)
        self._added[name_of(source)] = _Added(source, replace(site, capacity_limit=PERCENT), target, demand)

    def study(self, to_s: int | None, now_s: int) -> None:
        """Samples and orders from `to_s` on don't count."""
        by_metric = defaultdict(list)
        for name, added in self._added.items():
            if not added.demand.idle:
                by_metric[name[1]].append(name)
        for metric, names in by_metric.items():
            cells = [self._cells[name] for name in names]
            until_s = to_s or max(now_s + 1, *(cell.end_s for cell in cells))
            studies, grown = Studies(self._tx, cells, until_s, metric), [_what_grows(cell) for cell in cells]
            growths, pools = self._fleet.growths(grown), self._fleet.pooled(grown)
            for name, cell, growth, pooled in zip(names, cells, growths, pools, strict=True):
                added = self._added[name]
                try:
                    added.demand, added.group_id = _with_curve(added, studies, cell, growth), pooled.group_id
                except InvalidInputError as error:
                    added.refusal = error

    def studied(self, source: Source) -> tuple[Demand, Site, str | None]:
        """With the group that its growth was pooled over. It refuses a cell whose curve is unsound."""
        added = self._added[name_of(source)]
        if added.refusal:
            raise added.refusal
        return added.demand, added.site, added.group_id


def with_target(site: Site, source: Source, target_mbps: float | None) -> Site:
    """A target is a limit in the metric's own unit."""
    if target_mbps is None:
        return site
    if source.kpi.kind is not KpiKind.THROUGHPUT:
        raise InvalidInputError(
            f"min_throughput_mbps: {quoted(source.stored.metric)} is not of the kind throughput; give a "
            "metric that is, or declare it in the setting metrics"
        )
    return replace(site, capacity_limit=target_mbps / source.kpi.mbps)


def _what_grows(cell: Cell) -> Source:
    """Volume goes on growing across an upgrade, where utilization falls."""
    assert cell.utilization
    volume = cell.volume
    if volume and volume.stored.lattice.times_s(volume.stored.end_slot) > cell.end_s - WEEK_S:
        return volume
    return cell.utilization


def _with_curve(added: _Added, studies: Studies, cell: Cell, growth: Growth | None) -> Demand:
    study, found, target = studies.of(cell), added.demand, added.target_mbps
    _check(study)
    if growth is None:
        raise InvalidInputError(
            f"{quoted(_what_grows(cell).stored.metric)} is zero throughout; mend its samples"
        )
    others = (one.carrier(one.cell.target_mbps or target) for one in studies.neighbours(cell) if one.is_sound)
    hours, sector = study.hours, studies.sector(cell, [study.carrier(target), *others])
    first, last = np.flatnonzero(hours.utilization[study.row] >= 0)[[0, -1]]
    utilization, volume_gb = (
        values[study.row, first : last + 1] for values in (hours.utilization, hours.volume_gb)
    )
    data_cell = DataCell.of(sector, study.curve, utilization, volume_gb, hours.grid.interval_s)
    growth = growth.at_level(PERCENT * study.utilization)
    wait_s = (_A_MONDAY_S + study.busy_second_of_week - found.as_of_clock_s) % WEEK_S
    short = [_SHORT_HISTORY] if found.history_days < _SHORT_HISTORY_DAYS else []
    return replace(
        found,
        growth=replace(growth, level_variance=growth.level_variance + data_cell.limit_error**2),
        busy_hour_clock_s=found.as_of_clock_s + wait_s,
        data_cell=data_cell,
        warnings=(*found.warnings, *study.warnings, *load_caveats(study.curve), *short),
    )


def _check(study: Study) -> None:
    hours, row = study.hours, study.row
    if hours.is_misread[row]:
        raise InvalidInputError(study.warnings[0].message)
    usable = (hours.utilization[row] > 0) & (hours.throughput_mbps[row] > 0)
    days = np.unique(hours.grid.day[usable]).size
    if days < _FEWEST_DAYS or usable.sum() < study.hours_needed:
        raise InvalidInputError(
            f"there are too few busy hours for a plan: the last two weeks have {usable.sum()} hours on "
            f"{days} days with both a utilization and a throughput; give at least {study.hours_needed}, on "
            f"{_FEWEST_DAYS} days"
        )
    if study.curve.rises[0]:
        raise InvalidInputError(CURVE_RISES.message)
