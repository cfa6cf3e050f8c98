"""Plans under a stored scenario: one element's, or the stored ones of a fleet."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from busyhour.api.capacity.planner import Planned, Planner, site_of
from busyhour.api.conventions.queries import DEFAULT_METRIC, Range
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.totals import GroupTotal
from busyhour.api.network.settings import stored_settings
from busyhour.api.scenarios.library import assumed
from busyhour.api.scenarios.subjects import is_demand, own_series
from busyhour.api.workload import give_way
from busyhour.core.capacity import Plan, Scenario
from busyhour.core.capacity.storage import plan_from_bytes
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.growth.model import WEEKS_A_YEAR
from busyhour.core.scenarios.assumptions import Assumptions, Baseline, Periods
from busyhour.core.series import WEEK_S
from busyhour.db import Connection
from busyhour.db.capacity import orders
from busyhour.db.history import series
from busyhour.db.network.elements import Element

_PLANS_AT_ONCE = 1000
_UNPLANNED = Caveat(
    "scenario_unplanned_cells",
    "Some cells that the scenario closes have no plan, so their traffic is not handed on; give them a unit "
    "and channels, and refit them.",
)


class WhatIf:
    """A scenario for one metric. `plan_of` gives the plan of a closed cell by its element's key."""

    def __init__(self, assumptions: Assumptions, plan_of: Callable[[int], Plan | None]) -> None:
        self._assumptions, self._plan_of = assumptions, cache(plan_of)
        self.warnings: list[Caveat] = []

    def plan(self, element: Element, metric: str, plan: Plan) -> Plan:
        if not (self._assumptions.concerns(element.key) and _follows_demand(element, metric, plan)):
            return plan
        weeks, drift = _weeks(plan.as_of_s, plan.weeks), np.log1p(plan.outlook.growth_per_year) / WEEKS_A_YEAR
        factors = self._assumptions.factors(element.key, weeks, drift)
        more = self._assumptions.taken_over(element.key, weeks, self._baseline)
        return plan.assuming(factors, None if more is None else more / _traffic_per_load(plan))

    def _baseline(self, element_key: int, weeks: Periods) -> Baseline | None:
        """Its busy hour is taken to fall together with those of the cells that take it over."""
        if (plan := self._plan_of(element_key)) is None or plan.demand is None:
            self.warnings = [_UNPLANNED]
            return None
        own = None if plan.idle else Baseline.of(plan.demand.growth, weeks)
        return own and own._replace(loads=own.loads * _traffic_per_load(plan))


class StoredPlans:
    """The stored plans for a horizon, under a scenario if one is given."""

    def __init__(self, tx: Connection, weeks: int, scenario_id: int | None, now_s: int) -> None:
        self._weeks, self._what_ifs = weeks, dict[str, WhatIf]()
        self._warnings: list[Caveat] = []
        self.concerned: set[int] = set()
        """The keys of the elements whose plans the scenario may change."""
        if scenario_id is None:
            return
        for metric in orders.metrics(tx) or [DEFAULT_METRIC]:
            assumptions, warnings = assumed(tx, scenario_id, metric, now_s)
            closed = [stored.key for stored in series.of_elements(tx, assumptions.closed, metric)]
            stored = {one.element.key: plan_from_bytes(one.plan) for one in orders.plans(tx, closed)}
            self._what_ifs[metric] = WhatIf(assumptions, stored.get)
            self._warnings += warnings
            self.concerned |= assumptions.cells

    @property
    def warnings(self) -> list[Caveat]:
        return [*self._warnings, *(one for what_if in self._what_ifs.values() for one in what_if.warnings)]

    def plan(self, element: Element, metric: str, stored: bytes) -> Plan:
        plan, what_if = plan_from_bytes(stored, self._weeks), self._what_ifs.get(metric)
        return what_if.plan(element, metric, plan) if what_if else plan

    def batches(
        self, tx: Connection, series_keys: Sequence[int]
    ) -> Iterator[list[tuple[orders.StoredPlan, Plan]]]:
        for first in range(0, len(series_keys), _PLANS_AT_ONCE):
            give_way()
            found = orders.plans(tx, series_keys[first : first + _PLANS_AT_ONCE])
            yield [(one, self.plan(one.element, one.metric, one.plan)) for one in found]


def assuming(tx: Connection, scenario_id: int, planned: Planned, fleet: Fleet, now_s: int) -> Plan:
    """The plan of one element. Closed cells are planned anew, as it was."""
    source, plan, metric = planned.source, planned.plan, planned.source.stored.metric
    assumptions, warnings = assumed(tx, scenario_id, metric, now_s)

    def plan_of(element_key: int) -> Plan | None:
        with suppress(InvalidInputError):
            [closed] = own_series(tx, [element_key], metric)
            planner = Planner(tx, [closed], Scenario(weeks=1), now_s, fleet=fleet)
            planner.add(closed, closed.history(tx, Range()), site_of(closed))
            planner.hear_groups()
            return planner.plan(closed).plan
        return None

    if isinstance(source, GroupTotal) and _follows_demand(source.element, metric, plan):
        cells = [*source.members, *own_series(tx, assumptions.closed, metric)]
        growths = {cell.element.key: growth for cell, growth in zip(cells, fleet.growths(cells), strict=True)}
        members, weeks = [cell.element.key for cell in source.members], _weeks(plan.as_of_s, plan.weeks)
        factors = assumptions.group_factors(members, weeks, lambda key, at: Baseline.of(growths.get(key), at))
        plan = plan.assuming(factors, None)
    else:
        what_if = WhatIf(assumptions, plan_of)
        plan = what_if.plan(source.element, metric, plan)
        warnings += what_if.warnings
    return replace(plan, warnings=(*plan.warnings, *warnings))


def _follows_demand(element: Element, metric: str, plan: Plan) -> bool:
    return not plan.idle and (
        plan.data_cell is not None or is_demand(stored_settings(element.settings).kpi(metric))
    )


def _traffic_per_load(plan: Plan) -> float:
    """A data cell's load is its utilization, of which the same traffic takes less on a faster cell."""
    return plan.data_cell.carrier.rate_mbps if plan.data_cell else 1


@lru_cache(maxsize=256)
def _weeks(start_s: int, count: int) -> Periods:
    return Periods(start_s + WEEK_S * np.arange(count + 1), by_peak=True)
