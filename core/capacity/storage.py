"""A plan as plain, versioned data: a line of JSON, then its weekly outlook as doubles."""

import json
from functools import cache
from typing import Any

import numpy as np

from busyhour.core.capacity.demands import Demand
from busyhour.core.capacity.idle import Idle
from busyhour.core.capacity.installed import Installed
from busyhour.core.capacity.plans import Plan
from busyhour.core.errors import Caveat
from busyhour.core.growth import Growth, Outlook
from busyhour.core.growth.outlook import NO_TRAFFIC
from busyhour.core.throughput.data_cells import DataCell

_VERSION = 2
_PLAIN = (
    "capacity",
    "ceiling",
    "unit",
    "assurance",
    "level",
    "lead_time",
    "timezone",
    "as_of_s",
    "as_of_clock_s",
    "busy_hour_clock_s",
    "history_days",
)
_OF_DEMAND = (
    "unit",
    "timezone",
    "as_of_s",
    "as_of_clock_s",
    "busy_hour_clock_s",
    "history_days",
    "variation",
    "ceiling",
    "is_floor",
    "is_daily",
    "event_load",
)
_OF_GROWTH = (
    "end_s",
    "level",
    "drift",
    "level_variance",
    "drift_variance",
    "step_variance",
    "noise_variance",
    "slope",
)


def plan_to_bytes(plan: Plan) -> bytes:
    """Of the warnings, only the codes are kept."""
    head = [
        _VERSION,
        [getattr(plan, name) for name in _PLAIN],
        plan.installed,
        plan.idle,
        [warning.code for warning in plan.warnings],
        plan.outlook.growth_per_year,
        plan.later,
        plan.demand and _demand_to_data(plan.demand),
        plan.lead_weeks,
        plan.orders_due_s,
    ]
    weekly = np.array([plan.outlook.log_medians, plan.outlook.scales, plan.outlook.walk_variances], "<f8")
    return json.dumps(head).encode() + b"\n" + weekly.tobytes()


def plan_from_bytes(data: bytes, horizon_weeks: int | None = None) -> Plan:
    """For its own horizon, or for a shorter one."""
    head, _, weekly = data.partition(b"\n")
    version, plain, installed, idle, codes, growth_per_year, *more = json.loads(head)
    later, demand, lead_weeks, orders_due_s = more or ((), None, 0, ())
    rows = np.frombuffer(weekly, "<f8").reshape(2 if version == 1 else 3, -1)
    log_medians, scales, *walk = rows[:, : horizon_weeks and horizon_weeks + lead_weeks]
    outlook = Outlook(log_medians.clip(NO_TRAFFIC), scales, walk[0] if walk else 0 * scales, growth_per_year)
    return Plan(
        **dict(zip(_PLAIN, plain, strict=True)),
        outlook=outlook,
        installed=installed and Installed(*map(_tuples, installed)),
        idle=idle and Idle(*idle),
        warnings=_warnings(codes),
        later=_tuples(later),
        demand=demand and _demand_from_data(demand),
        lead_weeks=lead_weeks,
        orders_due_s=tuple(orders_due_s),
    )


def _demand_to_data(demand: Demand) -> list[Any]:
    growth = demand.growth
    return [
        [getattr(demand, name) for name in _OF_DEMAND],
        demand.idle,
        [warning.code for warning in demand.warnings],
        growth and [[getattr(growth, name) for name in _OF_GROWTH], growth.season.tolist()],
        demand.data_cell and demand.data_cell.to_data(),
    ]


def _demand_from_data(data: list[Any]) -> Demand:
    plain, idle, codes, growth, data_cell = data
    return Demand(
        **dict(zip(_OF_DEMAND, plain, strict=True)),
        growth=growth and Growth(**dict(zip(_OF_GROWTH, growth[0], strict=True)), season=np.array(growth[1])),
        idle=idle and Idle(*idle),
        warnings=_warnings(codes),
        data_cell=data_cell and DataCell.from_data(data_cell),
    )


def _warnings(codes: list[str]) -> tuple[Caveat, ...]:
    return tuple(map(_warning, codes))


@cache
def _warning(code: str) -> Caveat:
    return Caveat(code, "")


def _tuples(data: Any) -> Any:
    """Of a list of numbers, or of a list of such lists."""
    if not isinstance(data, list):
        return data
    return tuple(map(tuple, data)) if data and isinstance(data[0], list) else tuple(data)
