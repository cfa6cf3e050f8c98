"""A plan as the fields that a reply and a line of the order list share."""

from functools import lru_cache
from typing import Any

import numpy as np

from busyhour.api.capacity.data_cell_figures import data_cell_figures
from busyhour.api.capacity.schemas import CapacitySummary, Explanation
from busyhour.api.conventions.fields import caveats
from busyhour.core.capacity import Plan
from busyhour.core.capacity.explanation import breakdown, horizon_caveats, sentence
from busyhour.core.capacity.installed import Installed
from busyhour.core.errors import Caveat
from busyhour.core.series import DAY_S, Calendar
from busyhour.core.throughput.plans import DataPlan


def summary(plan: Plan, **facts: Any) -> CapacitySummary:
    """`facts` are the fields that don't come from the plan."""
    return CapacitySummary(warning_codes=warning_codes(plan), **figures(plan), **facts)


def warning_codes(plan: Plan) -> list[str]:
    return list(dict.fromkeys(warning.code for warning in warnings(plan)))


def warnings(plan: Plan) -> list[Caveat]:
    return caveats(plan.warnings, horizon_caveats(plan))


def figures(plan: Plan) -> dict[str, Any]:
    early, likely, late, needed_by, order_by = (
        None if time_s is None else formatted(plan.timezone, time_s) for time_s in date_instants_s(plan)
    )
    median = plan.median[: plan.horizon_weeks]
    loads = np.array([median[0], median.min() if plan.is_floor else median.max()])
    found = {
        "status": plan.status,
        "urgency": plan.urgency,
        "unit": plan.unit,
        "as_of": formatted(plan.timezone, plan.as_of_s),
        "busy_hour_load": loads[0],
        "horizon_busy_hour_load": loads[1],
        "capacity": plan.capacity,
        "run_out": likely,
        "run_out_early": early,
        "run_out_late": late,
        "assurance": plan.assurance,
        "run_out_chance": plan.run_out_chances[-1],
        "needed_by": needed_by,
        "lead_time": plan.lead_time,
        "order_by": order_by,
        "growth_per_year": plan.outlook.growth_per_year,
        "no_order_reason": plan.idle and plan.idle.reason,
    }
    if data_plan := DataPlan.of(plan):
        found |= data_cell_figures(data_plan)
    if plan.installed is None:
        return found | {"explanation": Explanation(sentence=sentence(plan, None))}
    found["loss"], found["horizon_loss"] = plan.installed.loss(loads).tolist()
    return found | _about_channels(plan, plan.installed)


def date_instants_s(plan: Plan) -> list[int | None]:
    """The start of each of the plan's dates; for the day on which the history ends, that end."""
    today = plan.as_of_clock_s // DAY_S
    return [
        None if day is None else plan.as_of_s if day == today else _midnight_s(plan.timezone, day)
        for day in plan.dates
    ]


def _about_channels(plan: Plan, installed: Installed) -> dict[str, Any]:
    parts = breakdown(plan)
    required = sum(parts)
    channels, transceivers = installed.change(required)
    return {
        "channels": installed.channels,
        "required_channels": required,
        "required_channels_now": int(plan.required_by_horizon[0]),
        "spare_channels": installed.channels - required,
        "transceivers": installed.transceivers(installed.channels),
        "required_transceivers": installed.transceivers(required),
        "on_order": installed.on_order,
        "target_loss": installed.target_loss,
        "channels_to_add": max(channels, 0),
        "channels_to_free": max(-channels, 0),
        "transceivers_to_add": None if transceivers is None else max(transceivers, 0),
        "transceivers_to_free": None if transceivers is None else max(-transceivers, 0),
        "explanation": Explanation(
            sentence=sentence(plan, parts),
            channels_for_today=parts.today,
            channels_for_growth=parts.growth,
            channels_for_uncertainty=parts.uncertainty,
        ),
    }


# A fleet's dates are a few hundred days, in a few time zones.
@lru_cache(maxsize=4096)
def _midnight_s(timezone: str, day: int) -> int:
    return int(Calendar(timezone).instants_s(day * DAY_S))


@lru_cache(maxsize=4096)
def formatted(timezone: str, time_s: int) -> str:
    return Calendar(timezone).format_one(time_s)
