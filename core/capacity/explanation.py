"""A plan in words, and the reasons to trust it less."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from busyhour.core.capacity.idle import Idle
from busyhour.core.capacity.installed import Installed
from busyhour.core.capacity.plans import Plan
from busyhour.core.errors import Caveat
from busyhour.core.series import DAY_S, Calendar
from busyhour.core.throughput.plans import DataPlan
from busyhour.core.throughput.remedies import FULL

_WIDE_BOUND = 1.5
_NOTABLE_SEASON = 0.03
_IDLE = {
    "dead": "it has carried no traffic since {}; repair it or retire it",
    "silent": "it has sent no samples since {}; mend its feed or retire it",
    "retired": "it was retired on {}",
}


class Breakdown(NamedTuple):
    """The channels required, by what they are for."""

    today: int
    growth: int
    uncertainty: int


def breakdown(plan: Plan) -> Breakdown:
    today, expected = plan.required(np.array([plan.median[0], plan.median.max()])).tolist()
    return Breakdown(today, expected - today, int(plan.required_by_horizon[-1]) - expected)


def sentence(plan: Plan, parts: Breakdown | None) -> str:
    """`parts` is None for a unit without channels."""
    if plan.idle:
        return f"No order: {_idle(plan.idle, plan.timezone)}."
    if plan.installed and parts:
        return _about_channels(plan, plan.installed, parts)
    if data_plan := DataPlan.of(plan):
        return _about_speed(data_plan)
    unit = f" {plan.unit}" if plan.unit else ""
    load, limit = f"{_figure(plan.median[0])}{unit}", f"{_figure(plan.capacity)}{unit}"
    period = "day" if plan.demand and plan.demand.is_daily else "hour"
    if plan.is_floor:
        if plan.status == "short":
            return f"Act now: the worst {period}'s {load} is below the floor of {limit}."
        action = f"Act {_when(plan)}" if plan.status == "running_out" else "No order"
        return (
            f"{action}: the worst {period} gives {load}, with {_chance(plan)} of falling below {limit} "
            f"{_within(plan)}.{_season(plan)}"
        )
    busiest = "the busiest day" if period == "day" else "the busy hour"
    if plan.status == "short":
        return f"Add capacity now: {busiest}'s {load} already reaches the limit of {limit}."
    action = f"Add capacity {_when(plan)}" if plan.status == "running_out" else "No order"
    return (
        f"{action}: {busiest} carries {load}, with {_chance(plan)} of passing {limit} {_within(plan)}."
        f"{_season(plan)}"
    )


def horizon_caveats(plan: Plan) -> Iterator[Caveat]:
    """Those that depend on how far the plan looks."""
    if plan.idle:
        yield Caveat(f"{plan.idle.reason}_cell", f"nothing is ordered, as {_idle(plan.idle, plan.timezone)}")
        return
    if 7 * plan.weeks > plan.history_days + 0.1:
        yield Caveat(
            "horizon_outruns_history",
            f"the plan reaches {7 * plan.weeks:,} days past {plan.history_days:,.1f} days of data; "
            "growth and seasons that the data doesn't show may take the load outside its bounds",
        )
    likely, most = plan.median.max(), plan.upper.max()
    if most > _WIDE_BOUND * likely:
        yield Caveat(
            "uncertain_forecast",
            f"the load is forecast at {likely:.4g} but may reach {most:.4g}; to narrow that, give more "
            "history, a parent or a shorter horizon",
        )
    yield from _about_orders(plan)
    if data_plan := DataPlan.of(plan):
        yield from data_plan.caveats()
    table = plan.installed.channels_per_trx if plan.installed else ()
    if table and (required := plan.required_by_horizon[-1]) > table[-1]:
        message = f"{required} channels are needed, and channels_per_trx ends at {table[-1]}; extend it"
        yield Caveat("beyond_transceiver_table", message)


def _about_orders(plan: Plan) -> Iterator[Caveat]:
    if not plan.orders_due_s:
        return
    if plan.orders_due_s[0] + DAY_S <= plan.as_of_s:
        due = _local_date(plan.orders_due_s[0], plan.timezone)
        yield Caveat(
            "order_late", f"an order was due on {due} and is not installed; the plan expects it in a week"
        )
    elif (due_s := plan.late_order_s) is not None:
        due, needed = _local_date(due_s, plan.timezone), _date(plan.dates.needed_by or 0)
        yield Caveat(
            "order_late", f"an order is due on {due}, but more is needed by {needed}; bring it forward"
        )
    if plan.outgrows_orders:
        yield Caveat(
            "order_too_small", f"what is on order may not last {plan.weeks} weeks; enlarge it, or order more"
        )


def _local_date(time_s: int, timezone: str) -> str:
    return _date(int(Calendar(timezone).clock_s(time_s)) // DAY_S)


def _about_channels(plan: Plan, installed: Installed, parts: Breakdown) -> str:
    channels, transceivers = installed.change(sum(parts))
    amount = _count(abs(channels), "channel")
    amount += f" ({_count(abs(transceivers), 'transceiver')})" if transceivers else ""
    subject = f"the {installed.channels} installed"
    if installed.steps:
        subject += f" ({installed.planned} from {_local_date(installed.steps[-1][0], plan.timezone)})"
    if plan.status == "short":
        action = f"Add {amount} now" if channels > 0 else "No further order"
        action += f": {subject} already lose too many calls"
    else:
        action = (
            f"Add {amount} {_when(plan)}"
            if channels > 0
            else f"Free {amount}"
            if channels
            else "No further order"
            if installed.on_order
            else "No order"
        )
        action += f": there is {_chance(plan)} that {subject} fall short {_within(plan)}"
    return (
        f"{action}; {sum(parts)} will last {_count(plan.weeks, 'week')} with {100 * plan.assurance:.3g}% "
        f"assurance ({parts.today} for today's load, {parts.growth} for growth and {parts.uncertainty} for "
        f"uncertainty).{_season(plan)}{_events(installed, sum(parts))}"
    )


def _about_speed(found: DataPlan) -> str:
    plan, advice = found.plan, found.advice
    today, target = (
        f"{_figure(mbps)} Mbit/s" for mbps in (found.throughput_mbps()[0], found.cell.carrier.target_mbps)
    )
    fills_first = found.cell.carrier.slow_from > FULL
    if plan.status == "short":
        state = "and the cell is full" if fills_first else f"below the target of {target}"
    else:
        event = "the cell filling up" if fills_first else f"falling below {target}"
        state = f"with {_chance(plan)} of {event} {_within(plan)}"
    if advice is None:
        action = "No order"
    elif advice.bandwidth_to_add_mhz == 0:
        action = "No further order"
    else:
        action = "Act now" if plan.status == "short" else f"Act {_when(plan)}"
    remedy = f" {advice.sentence}" if advice else ""
    return f"{action}: users get {today} in the busy hour, {state}.{remedy}{_season(plan)}"


def _season(plan: Plan) -> str:
    """A further sentence, if the yearly season moves the heaviest week."""
    growth = plan.demand.growth if plan.demand else None
    if growth is None or not growth.has_season:
        return ""
    week = int(plan.median.argmin() if plan.is_floor else plan.median.argmax())
    today, then = growth.season_at(plan.busy_hours_s[[0, week]]).tolist()
    if abs(change := math.expm1(then - today)) < _NOTABLE_SEASON:
        return ""
    day = _date(plan.busy_hour_clock_s // DAY_S + 7 * week)
    return f" The yearly season {'adds' if change > 0 else 'takes'} {abs(change):.0%} around {day}."


def _events(installed: Installed, required: int) -> str:
    if installed.for_events <= required:
        return ""
    return f" The events that recur need about {installed.for_events}."


def _when(plan: Plan) -> str:
    needed_by, order_by = plan.dates.needed_by, plan.dates.order_by
    assert needed_by is not None and order_by is not None  # noqa: PT018
    return f"by {_date(needed_by)}" + (f", ordered by {_date(order_by)}" if order_by < needed_by else "")


def _chance(plan: Plan) -> str:
    chance = float(plan.run_out_chances[-1])
    return f"a chance of {'under 1%' if chance < 0.01 else 'over 99%' if chance > 0.99 else f'{chance:.0%}'}"


def _within(plan: Plan) -> str:
    return f"by {_date(plan.as_of_clock_s // DAY_S + 7 * plan.weeks)}"


def _idle(idle: Idle, timezone: str) -> str:
    return _IDLE[idle.reason].format(_local_date(idle.since_s, timezone))


def _date(day: int) -> str:
    return (date(1970, 1, 1) + timedelta(day)).isoformat()


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
