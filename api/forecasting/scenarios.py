"""Forecasts under a stored scenario."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from busyhour.api.context import Context
from busyhour.api.conventions.queries import Range
from busyhour.api.forecasting.forecasts import Forecasters
from busyhour.api.forecasting.schemas import ModelOptions
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.stored_series import Source
from busyhour.api.history.totals import GroupTotal
from busyhour.api.scenarios.library import assumed
from busyhour.api.scenarios.subjects import is_demand, own_series
from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.forecasting import Model
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.scenarios.assumptions import Baseline, Periods
from busyhour.core.series import WEEK_S, Grid

_NOT_DEMAND = Caveat("scenario_ignored", "A scenario changes demand, and this metric doesn't grow with it.")


class WhatIf:
    """A scenario for one metric, over one request."""

    def __init__(self, context: Context, scenario_id: int, metric: str) -> None:
        self._context, self._metric = context, metric
        with context.database.reading() as tx:
            self._assumptions, self._warnings = assumed(tx, scenario_id, metric, context.now_s())
        self._closed = lru_cache(maxsize=256)(self._fit_closed)

    def warnings(self, source: Source) -> tuple[Caveat, ...]:
        return tuple(self._warnings) if is_demand(source.kpi) else (_NOT_DEMAND,)

    def change(self, source: Source, model: Model, grid: Grid) -> Callable[[Floats], Floats]:
        """What turns any column of the model's forecast for this grid into the scenario's."""
        key, periods = source.element.key, Periods(np.append(grid.times_s, grid.end_s))
        is_group = isinstance(source, GroupTotal)
        if not is_demand(source.kpi) or not (is_group or self._assumptions.concerns(key)):
            return lambda values: values
        if isinstance(source, GroupTotal):
            factors, added = self._group_factors(source, periods), None
        else:
            factors = self._assumptions.factors(key, periods, _drift(model))
            added = self._assumptions.taken_over(key, periods, self._baseline)
        return lambda values: model.possible(values * factors + (0 if added is None else added), grid)

    def _group_factors(self, group: GroupTotal, periods: Periods) -> Floats:
        members = [cell.element.key for cell in group.members]
        if not any(map(self._assumptions.concerns, members)):
            return np.ones(periods.middles_s.size)
        with self._context.database.reading() as tx:
            cells = [*group.members, *own_series(tx, self._assumptions.closed, self._metric)]
            found = Fleet(tx, self._context.now_s()).growths(cells)
        growths = {cell.element.key: growth for cell, growth in zip(cells, found, strict=True)}
        return self._assumptions.group_factors(
            members, periods, lambda key, at: Baseline.of(growths.get(key), at)
        )

    def _baseline(self, key: int, periods: Periods) -> Baseline | None:
        """A closed cell's own forecast, in the periods of the cell that takes it over."""
        if (closed := self._closed(key)) is None:
            return None
        source, model = closed
        own, times_s = model.grid, periods.middles_s.astype(np.int64)
        # What lies within its own history takes the forecast for the same time of the week.
        times_s = np.where(times_s < own.end_s, own.end_s + (times_s - own.end_s) % WEEK_S, times_s)
        grid = own.part(own.size, own.lattice.first_from(int(times_s.max()) + 1) - own.first_slot)
        loads = np.nan_to_num(model.forecast(grid).mean)[grid.times_s.searchsorted(times_s, side="right") - 1]
        if source.kpi.is_amount:
            loads *= float(np.median(np.diff(periods.edges_s))) / own.interval_s
        return Baseline(loads, _drift(model))

    def _fit_closed(self, key: int) -> tuple[Source, Model] | None:
        with self._context.database.reading() as tx:
            sources = own_series(tx, {key}, self._metric)
            forecasters = Forecasters(Fleet(tx, self._context.now_s()), ModelOptions())
            try:
                for source in sources:
                    forecasters.add(source, source.history(tx, Range()))
            except InvalidInputError:  # too few samples to hand anything on
                return None
            return next(iter(forecasters.with_growth()), None)


def _drift(model: Model) -> float:
    return float(np.log1p(model.growth_per_week)) if isinstance(model, AutoModel) else 0.0
