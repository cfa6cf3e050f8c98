"""The whole plan of one series, stored or sent."""

from dataclasses import replace
from typing import Any

import numpy as np

from busyhour.api.capacity.data_cell_figures import weekly_speeds
from busyhour.api.capacity.figures import figures, warnings
from busyhour.api.capacity.schemas import (
    CapacityOptions,
    CapacityReply,
    CapacityRequest,
    MeasuredBusyHour,
    PastWeeks,
    WeeklyPlan,
    whole_weeks,
)
from busyhour.api.conventions.fields import or_nulls
from busyhour.api.workload import reserve
from busyhour.core.capacity import ChannelHistory, Plan, Scenario, Site, plan
from busyhour.core.capacity.busy_hour import busy_hour
from busyhour.core.capacity.sizing import expected_loss
from busyhour.core.capacity.studies import BYTES_PER_PERIOD, clean_demand
from busyhour.core.loss.erlang_b import channels_for, erlang_b
from busyhour.core.series import DAY_S, HOUR_S, WEEK_S, Calendar, Series
from busyhour.core.throughput.plans import DataPlan


def sent_capacity(request: CapacityRequest) -> CapacityReply:
    series = request.load()
    site = assumed_site(request.load_site(series.grid.calendar), request)
    reserve_plan(series)
    return capacity_reply(plan(series, site, scenario_of(request)), series, site)


def reserve_plan(series: Series) -> None:
    # A history is laid out in whole weeks, which matters at intervals of seconds.
    periods = series.grid.size + 14 * series.grid.slots_per_day
    reserve("the plan", BYTES_PER_PERIOD * periods, "use a shorter history or a longer interval")


def assumed_site(site: Site, options: CapacityOptions) -> Site:
    names = {"target_loss", "holding_time_s", "capacity_limit", "assurance", "lead_time"}
    return replace(site, **options.model_dump(include=names, exclude_none=True))


def scenario_of(options: CapacityOptions) -> Scenario:
    return Scenario(
        whole_weeks(options.horizon),
        options.level,
        options.growth_per_year,
        options.demand_factor,
        options.channels,
    )


def capacity_reply(found: Plan, series: Series, site: Site, **facts: Any) -> CapacityReply:
    """`facts` are the fields that don't come from the plan."""
    calendar, offsets_s = Calendar(found.timezone), WEEK_S * np.arange(found.horizon_weeks + 1)
    # Weeks are counted on the local clock, so one may have 167 or 169 hours.
    starts_s = calendar.instants_s(found.as_of_clock_s + offsets_s[1:])
    *starts, end = calendar.format([found.as_of_s, *starts_s])
    busy_hours = calendar.format(calendar.instants_s(found.busy_hour_clock_s + offsets_s[:-1]))
    weeks = WeeklyPlan(start=starts, busy_hour=busy_hours, **_weekly_figures(found))
    is_daily = series.grid.interval_s == DAY_S
    return CapacityReply(
        warnings=warnings(found),
        level=found.level,
        horizon_end=end,
        covers_until=calendar.format_one(
            int(calendar.instants_s(found.as_of_clock_s + WEEK_S * found.weeks))
        ),
        busiest_period="day" if is_daily else "hour",
        busy_hour=None if is_daily or found.data_cell else _busy_hour(clean_demand(series, site)),
        past_weeks=_past_weeks(found, calendar),
        weeks=weeks,
        load_variation=found.installed.variation**0.5 if found.installed else None,
        stationary_loss=weeks.stationary_loss[0] if weeks.stationary_loss else None,
        stationary_horizon_loss=max(weeks.stationary_loss or (), default=None),
        stationary_required_channels=max(weeks.stationary_required_channels or (), default=None),
        **figures(found),
        **facts,
    )


def _past_weeks(found: Plan, calendar: Calendar) -> PastWeeks:
    loads = found.demand.past_loads if found.demand else np.empty(0)
    starts_s = calendar.instants_s(found.as_of_clock_s + WEEK_S * np.arange(-loads.size, 0))
    return PastWeeks(start=calendar.format(starts_s), load=or_nulls(loads))


def _weekly_figures(found: Plan) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "load": found.median,
        "lower": found.lower,
        "upper": found.upper,
        "capacity": found.capacities,
        "run_out_chance": found.run_out_chances,
    }
    if installed := found.installed:
        channels = ChannelHistory(((0, installed.channels), *dict(installed.steps).items())).at(
            found.busy_hours_s
        )
        columns |= {
            "loss": expected_loss(channels[:, None], found.median, installed.variation),
            "stationary_loss": erlang_b(channels, found.median),
            "required_channels": found.required(found.assured),
            "required_channels_if_median": found.required(found.median),
            "stationary_required_channels": channels_for(found.median, installed.target_loss),
        }
    if data_plan := DataPlan.of(found):
        columns |= weekly_speeds(data_plan)
    return {name: column[: found.horizon_weeks].tolist() for name, column in columns.items()}


def _busy_hour(demand: Series) -> MeasuredBusyHour | None:
    if (found := busy_hour(demand)) is None:
        return None
    hour, second = divmod(found.second_of_day, HOUR_S)
    return MeasuredBusyHour(
        start_time=f"{hour:02}:{second // 60:02}",
        time_consistent=found.time_consistent,
        average_daily_peak=found.average_daily_peak,
        days=found.days,
    )
