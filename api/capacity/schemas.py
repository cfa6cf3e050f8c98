"""Requests and replies of capacity planning."""

import math
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from busyhour.api.capacity.data_cell_schemas import DataCellFigures, WeeklySpeeds
from busyhour.api.conventions.fields import Analysis, Schema, SpanText, Timestamp, example
from busyhour.api.conventions.quantities import Channels, HoldingTime, TargetLoss
from busyhour.api.conventions.queries import HistoryQuery, InQuery
from busyhour.api.history.sent import SeriesRequest, example_series
from busyhour.api.network.equipment import Assurance, CapacityLimit, Equipment, LeadTime
from busyhour.api.scenarios.schemas import ScenarioQuery
from busyhour.api.throughput.schemas import Target
from busyhour.core.capacity import ChannelHistory, Site, Status
from busyhour.core.capacity.idle import Reason
from busyhour.core.series import DAY_S, WEEK_S, Calendar, Span


def whole_weeks(horizon: str) -> int:
    return math.ceil(Span.parse(horizon).nominal_s / WEEK_S)


def _plannable(horizon: str) -> str:
    if Span.parse(horizon).nominal_s > 1827 * DAY_S:
        raise ValueError(f"{horizon} is too far to plan for; use P5Y or less")
    return horizon


class CapacityOptions(Schema):
    """How far to look, and what to assume in place of the site's settings and its forecast."""

    horizon: Annotated[SpanText, AfterValidator(_plannable), Field(examples=["P26W"])] = "P26W"
    """From the end of the history, in whole weeks. Advice covers all that must be ordered within it."""
    level: Annotated[float, Field(ge=0.5, le=0.99)] = 0.9
    """The chance that the truth lies between the bounds on the load and on the run-out date."""
    channels: Channels | None = None
    """What if these were installed? Past carried traffic is still read against the channels it ran on."""
    target_loss: TargetLoss | None = None
    holding_time_s: HoldingTime | None = None
    capacity_limit: CapacityLimit | None = None
    growth_per_year: Annotated[float, Field(ge=-0.99, le=20)] | None = None
    """Replaces the drift from the coming week on: 0.3 is 30% a year. Seasons and the doubt stay."""
    demand_factor: Annotated[float, Field(ge=0.001, le=1000)] = 1
    """Multiplies all future demand, as when a neighbouring cell closes."""
    assurance: Assurance | None = None
    """The chance that `required_channels` is enough throughout the horizon; by default the site's, or 0.8."""
    lead_time: LeadTime | None = None


class CapacityRequest(SeriesRequest, CapacityOptions):
    model_config = example(
        series=example_series(21, "carried_erlang"),
        site={"channels": 30, "holding_time_s": 90, "channels_per_trx": [7, 14, 22, 30, 37, 45]},
        growth_per_year=0.3,
    )

    site: Equipment = Equipment()
    """If it gives no channels, the option `channels` stands for those installed."""

    def load_site(self, calendar: Calendar) -> Site:
        site = self.site.load(calendar)
        if site.channels is None and self.channels is not None:
            return replace(site, channels=ChannelHistory.constant(self.channels))
        return site


class CapacityFigures(Schema):
    """Figures are for the busiest hour of a week. Those about channels and loss are null for other units."""

    status: Status
    """`short` now; `running_out` if `run_out_chance` exceeds 1 - `assurance`; `sufficient`; `over_built`."""
    urgency: float
    """For sorting, highest first: 3 to 4 if short, 2 to 3 if running out, 1 to 2 if sufficient."""
    unit: str | None
    """Of loads and `capacity`: `offered_erlang`, or the series' own if it is neither Erlangs nor calls."""
    as_of: Timestamp
    """The end of the history, where the coming week starts."""
    busy_hour_load: float
    """Expected in the coming week."""
    horizon_busy_hour_load: float
    """Expected in the heaviest week of the horizon."""
    capacity: float
    """The expected load that the channels take at the target loss, or the capacity limit."""
    run_out: Timestamp | None
    """The day by which running out is as likely as not; null if beyond the horizon, as are its bounds."""
    run_out_early: Timestamp | None
    run_out_late: Timestamp | None
    channels: int | None = None
    """Installed, or assumed."""
    required_channels: int | None = None
    """Enough for every week of the horizon and the lead time, with the chance `assurance`."""
    required_channels_now: int | None = None
    """Enough for the coming week."""
    spare_channels: int | None = None
    """`channels` less `required_channels`; negative if some must be added."""
    transceivers: int | None = None
    required_transceivers: int | None = None
    """For `required_channels`. Null without a `channels_per_trx` table that reaches them."""
    target_loss: float | None = None
    loss: float | None = None
    """At `busy_hour_load`."""
    horizon_loss: float | None = None
    """At `horizon_busy_hour_load`."""


class Explanation(Schema):
    """The three numbers add up to `required_channels`. They are null for a unit without channels."""

    sentence: str
    channels_for_today: int | None = None
    channels_for_growth: int | None = None
    channels_for_uncertainty: int | None = None


class OrderFigures(DataCellFigures):
    """All are null in figures that an earlier version stored, until the next refit."""

    assurance: float | None = None
    run_out_chance: float | None = None
    """That what is installed falls short within the horizon and the lead time."""
    needed_by: Timestamp | None = None
    """The day when that chance passes 1 - `assurance`. Null unless `short` or `running_out`."""
    lead_time: str | None = None
    order_by: Timestamp | None = None
    """`needed_by` less `lead_time`. It may be past."""
    on_order: int | float | None = None
    """The channels, or for a data cell the megahertz, that approved and ordered orders will add."""
    channels_to_add: int | None = None
    """Beyond those that are on order, or set to come later."""
    channels_to_free: int | None = None
    """Zero unless `over_built`."""
    transceivers_to_add: int | None = None
    transceivers_to_free: int | None = None
    growth_per_year: float | None = None
    """The drift, apart from seasons: 0.3 is 30%."""
    group: str | None = None
    """The element from whose other cells growth was borrowed."""
    no_order_reason: Reason | None = None
    """With one, the loads are zero, the status is `sufficient`, and the channels stay as they are."""
    measured_loss: float | None = None
    """By the element's blocking metric, in the busiest tenth of the last 28 days' hours."""
    modelled_loss: float | None = None
    """By Erlang's formula, in the same hours."""
    explanation: Explanation | None = None


class RankedFigures(CapacityFigures):
    warning_codes: list[str]


class CapacitySummary(OrderFigures, RankedFigures):
    """The figures that are stored for the order list."""


class MeasuredBusyHour(Schema):
    """Of the last 28 days with data, weekends included, as a mean load over the hour."""

    start_time: str
    """When the time-consistent busy hour starts on the local clock, as `HH:MM`."""
    time_consistent: float
    """The mean load in the one hour of the day whose mean over the days is highest."""
    average_daily_peak: float
    """The mean over the days of each day's own busiest hour."""
    days: int


class WeeklyPlan(WeeklySpeeds):
    """An entry for each week of the horizon, about its busiest hour."""

    start: list[Timestamp]
    busy_hour: list[Timestamp]
    load: list[float]
    """The middle of the forecast of the expected load."""
    lower: list[float]
    upper: list[float]
    capacity: list[float]
    """It steps where channels or orders come later."""
    run_out_chance: list[float]
    """By the end of the week."""
    loss: list[float] | None = None
    stationary_loss: list[float] | None = None
    required_channels: list[int] | None = None
    required_channels_if_median: list[int] | None = None
    """If demand were sure to follow `load`. The rest of `required_channels` is the price of not knowing."""
    stationary_required_channels: list[int] | None = None


class PastWeeks(Schema):
    """Up to a year of weeks before the plan's, oldest first."""

    start: list[Timestamp]
    load: list[float | None]
    """The week's level, without its odd days, as the load of a usual busy hour."""


class CapacityReply(OrderFigures, CapacityFigures, Analysis):
    level: float
    horizon_end: Timestamp
    covers_until: Timestamp
    """`horizon_end` plus the lead time. The status, the dates, the chance and the channels reach so far."""
    busiest_period: Literal["hour", "day"]
    """What the loads are of. With daily samples, every busy hour in this reply is the week's busiest day."""
    busy_hour: MeasuredBusyHour | None
    """Null with daily samples."""
    past_weeks: PastWeeks
    weeks: WeeklyPlan
    load_variation: float | None = None
    """The busy-hour load's standard deviation over its mean, from day to day and within the hour."""
    stationary_loss: float | None = None
    """`loss` by plain Erlang B, as if the load were certain and steady. Likewise the next two."""
    stationary_horizon_loss: float | None = None
    stationary_required_channels: int | None = None


class StoredCapacityQuery(ScenarioQuery, CapacityOptions, HistoryQuery, InQuery):
    min_throughput_mbps: Target | None = None
    """For a metric of the kind `throughput`, in place of the setting."""
