"""From a series' demand to its plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from busyhour.core.capacity.demands import Demand
from busyhour.core.capacity.installed import Installed
from busyhour.core.capacity.plans import Plan
from busyhour.core.capacity.site import Site
from busyhour.core.capacity.sizing import capacity_erlang, required_channels, rounded_variation
from busyhour.core.capacity.studies import CHANNEL_UNITS, study
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.growth import Outlook, fit_growth, prior_from, weekly_levels_of
from busyhour.core.loss.intensity import MAX_ERLANG
from busyhour.core.series import CALLS, CARRIED_ERLANG, DAY_S, OFFERED_ERLANG, WEEK_S, Calendar, Series, Span

DEFAULT_WEEKS = 26
_MOST_LEAD_WEEKS = 105


@dataclass(frozen=True, eq=False)
class Scenario:
    """How far to look, and what to assume in place of the facts."""

    weeks: int = DEFAULT_WEEKS
    level: float = 0.9
    """The chance that the truth lies between a lower or early bound and the upper or late one."""
    growth_per_year: float | None = None
    demand_factor: float = 1.0
    channels: int | None = None
    retired_s: int | None = None
    """From when the cell carries nothing."""
    orders: tuple[tuple[int, int], ...] = ()
    """When each is due, and the channels that there are then in all."""
    bandwidth_orders: tuple[tuple[int, float], ...] = ()
    """Likewise for a data cell, in MHz."""
    now_s: int = 0
    """What the site had by then counts from the first week, though the history may end earlier."""


def plan(series: Series, site: Site, scenario: Scenario) -> Plan:
    """Plan a series by itself: channels for calls or Erlangs, and any other unit against a capacity limit."""
    check_settings(series.unit, site, scenario)
    return plan_from(demands_of([(series, site)])[0], site, scenario)


def demands_of(fleet: Sequence[tuple[Series, Site]]) -> list[Demand]:
    """Of series whose growth is pooled."""
    studies = [study(series, site) for series, site in fleet]
    levels = [weekly_levels_of(offered) for _, offered in studies]
    prior = prior_from(levels)
    return [
        found.with_growth(growth, own, prior)
        for (found, _), growth, own in zip(studies, fit_growth(levels, prior), levels, strict=True)
    ]


def check_settings(unit: str | None, site: Site, scenario: Scenario) -> None:
    """Every missing setting is named at once."""
    if unit not in CHANNEL_UNITS:
        if site.capacity_limit is None:
            raise InvalidInputError(
                f"the series' unit is {quoted(unit) if unit else 'not set'}; set unit to {CALLS}, "
                f"{OFFERED_ERLANG} or {CARRIED_ERLANG} to plan channels, or set capacity_limit to run out "
                "against"
            )
        return
    missing = {
        "channels": site.channels is None and (unit == CARRIED_ERLANG or scenario.channels is None),
        "holding_time_s": unit == CALLS and site.holding_time_s is None,
    }
    if names := " and ".join(name for name, is_missing in missing.items() if is_missing):
        raise InvalidInputError(f"a series in {unit} can't be planned yet; set the site's {names}")


def plan_from(demand: Demand, site: Site, scenario: Scenario) -> Plan:
    """For settings that `check_settings` has passed."""
    lead, installed, due_s = lead_weeks(site.lead_time), None, []
    outlook = _outlook(demand, scenario, scenario.weeks + lead)
    if demand.unit in CHANNEL_UNITS:
        _check_load(outlook)
        installed = _installed(demand, site, scenario, outlook)
        capacity = capacity_erlang(installed.channels, site.target_loss, installed.variation)
        due_s = [at_s for at_s, total in sorted(scenario.orders) if total > installed.channels]
        later = [
            (at_s, capacity_erlang(count, site.target_loss, installed.variation))
            for at_s, count in installed.steps
        ]
    elif cell := demand.data_cell:
        due_s = [at_s for at_s, _ in cell.with_orders(scenario.bandwidth_orders).orders]
        cell = cell.with_orders((counts_from_s(at_s, demand), mhz) for at_s, mhz in scenario.bandwidth_orders)
        demand, capacity = replace(demand, data_cell=cell), cell.capacity()
        later = [(at_s, cell.capacity(mhz)) for at_s, mhz in cell.orders]
    else:
        capacity, later = site.capacity_limit or 0, []
    return Plan(
        outlook=outlook,
        capacity=capacity,
        ceiling=demand.ceiling,
        installed=installed,
        unit=OFFERED_ERLANG if installed else demand.unit,
        assurance=site.assurance,
        level=scenario.level,
        lead_time=site.lead_time,
        idle=demand.idle,
        timezone=demand.timezone,
        as_of_s=demand.as_of_s,
        as_of_clock_s=demand.as_of_clock_s,
        busy_hour_clock_s=demand.busy_hour_clock_s,
        history_days=demand.history_days,
        warnings=(*demand.warnings, *_caveats(demand, installed, scenario)),
        later=tuple(later),
        demand=demand,
        lead_weeks=lead,
        orders_due_s=tuple(due_s),
    )


@lru_cache(maxsize=256)
def lead_weeks(lead_time: str | None) -> int:
    return min(math.ceil(Span.parse(lead_time).nominal_s / WEEK_S), _MOST_LEAD_WEEKS) if lead_time else 0


def counts_from_s(due_s: int, demand: Demand) -> int:
    """An order that is overdue doesn't help in the coming week."""
    return demand.as_of_s + WEEK_S if due_s + DAY_S <= demand.as_of_s else due_s


def _outlook(demand: Demand, scenario: Scenario, weeks: int) -> Outlook:
    outlook = demand.outlook(weeks, scenario.growth_per_year)
    if demand.idle:
        return outlook
    if scenario.retired_s is not None:
        outlook = outlook.scaled(
            np.where(demand.as_of_s + WEEK_S * np.arange(weeks) < scenario.retired_s, 1.0, 0.0)
        )
    return outlook if scenario.demand_factor == 1 else outlook.scaled(scenario.demand_factor)


def _installed(demand: Demand, site: Site, scenario: Scenario, outlook: Outlook) -> Installed:
    channels, changes, today_s = scenario.channels or 0, [], max(scenario.now_s, demand.as_of_s)
    if site.channels and not channels:
        channels = site.channels.before(today_s + 1)
        changes = [change for change in site.channels.changes[1:] if change[0] > today_s]
    planned = changes[-1][1] if changes else channels
    for due_s, total in sorted((counts_from_s(due_s, demand), total) for due_s, total in scenario.orders):
        if total > _at(changes, due_s, channels):
            changes = sorted(
                [(due_s, total), *((at_s, max(n, total) if at_s >= due_s else n) for at_s, n in changes)]
            )
    final, for_events = changes[-1][1] if changes else channels, 0
    if demand.event_load and not demand.idle:
        rise = math.exp(min(outlook.log_medians[:DEFAULT_WEEKS].max() - outlook.log_medians[0], 10))
        load = min(demand.event_load * rise * scenario.demand_factor, MAX_ERLANG)
        for_events = int(required_channels(np.array([load]), site.target_loss, 0)[0])
    variation = rounded_variation(0 if demand.idle else demand.variation)
    fixed = channels, site.target_loss, variation, site.channels_per_trx
    return Installed(*fixed, tuple(changes), final - planned, for_events)


def _at(changes: Sequence[tuple[int, int]], time_s: int, before: int) -> int:
    return next((value for since_s, value in reversed(changes) if since_s <= time_s), before)


def _check_load(outlook: Outlook) -> None:
    if outlook.log_medians.max() > math.log(MAX_ERLANG):
        raise InvalidInputError(
            f"the busy hour reaches {outlook.quantile(0.5).max():g} E, past the limit of {MAX_ERLANG:g}; "
            "check the unit, holding_time_s and the growth, or shorten the horizon"
        )


def _caveats(demand: Demand, installed: Installed | None, scenario: Scenario) -> Iterator[Caveat]:
    growth = demand.growth
    if growth and growth.doubts_own_slope and scenario.growth_per_year is None and not demand.idle:
        yield Caveat(
            "steep_growth",
            f"the load has been rising by {math.expm1(growth.slope):.1%} a week, which seldom lasts, so the "
            f"plan assumes {math.expm1(growth.drift):.1%}; if it will last, give growth_per_year",
        )
    if installed is None:
        if scenario.channels is not None:
            yield Caveat("options_ignored", "channels apply only to a series in calls or Erlangs")
        return
    if installed.for_events > installed.planned:
        yield Caveat(
            "events_need_more",
            f"the events that recur here need about {installed.for_events} channels; they are left out of "
            "the order, so cover them for the day or delete their windows",
        )
    if installed.planned - installed.on_order != installed.channels:
        since_s, channels = installed.steps[-1]
        yield Caveat(
            "later_channels",
            f"the site has {installed.channels} channels, and {channels} from "
            f"{Calendar(demand.timezone).format_one(since_s)}",
        )
