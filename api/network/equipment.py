"""The settings that say what is installed at an element, and what is asked of it."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from busyhour.api.conventions.fields import Schema, SpanText, StampIn
from busyhour.api.conventions.quantities import Channels, HoldingTime, TargetLoss
from busyhour.api.conventions.queries import Label
from busyhour.api.network.declarations import LEFT_OUT_IF_NULL, Terse
from busyhour.api.network.radio import Bandwidth
from busyhour.core.capacity import DEFAULT_ASSURANCE, DEFAULT_TARGET_LOSS, ChannelHistory, Site
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.series import MAX_VALUE, Calendar

DEFAULT_BLOCKING_METRIC = "blocking"


def _rising(table: list[int]) -> list[int]:
    if any(fewer >= more for fewer, more in pairwise(table)):
        raise ValueError("each entry must exceed the one before; give running totals such as [7, 14, 22, 30]")
    return table


TrxTable = Annotated[
    list[Channels], Field(min_length=1, max_length=200, examples=[[7, 14, 22, 30]]), AfterValidator(_rising)
]
CapacityLimit = Annotated[float, Field(ge=1e-9, le=MAX_VALUE)]
Assurance = Annotated[float, Field(ge=0.5, le=0.999)]
LeadTime = Annotated[SpanText, Field(examples=["P6W"])]


class ChannelChange(Schema):
    since: StampIn
    channels: Channels


class Upgrade(Terse):
    """Something that can be bought for a cell. It adds either channels or bandwidth."""

    name: Label
    cost: Annotated[float, Field(ge=0, le=1e15)]
    """In any currency, so long as all costs and budgets are in the same."""
    lead_time: Annotated[LeadTime | None, LEFT_OUT_IF_NULL] = None
    """The element's `lead_time` if unset."""
    channels: Annotated[Channels | None, LEFT_OUT_IF_NULL] = None
    bandwidth_mhz: Annotated[Bandwidth | None, LEFT_OUT_IF_NULL] = None

    @model_validator(mode="after")
    def _adds_one_thing(self) -> Self:
        if (self.channels is None) == (self.bandwidth_mhz is None):
            raise ValueError("an upgrade adds either channels or bandwidth_mhz; give one of the two")
        return self


def _named_once(upgrades: list[Upgrade]) -> list[Upgrade]:
    names = [upgrade.name for upgrade in upgrades]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two upgrades are called {quoted(twice[0])}; give each its own name")
    return upgrades


class Equipment(Schema):
    """What is installed for one series of traffic, and what is asked of it."""

    channels: Channels | None = None
    """The traffic channels installed."""
    channel_history: Annotated[list[ChannelChange], Field(max_length=1000)] | None = None
    """Each change of channels. The earliest entry covers all history before it."""
    holding_time_s: HoldingTime | None = None
    """The mean length of a call."""
    target_loss: TargetLoss | None = None
    """The share of busy-hour calls that may be lost; 0.01 if unset."""
    channels_per_trx: TrxTable | None = None
    """The traffic channels that 1, 2, 3... transceivers give in all."""
    capacity_limit: CapacityLimit | None = None
    """The most that a period can carry, in the series' unit, where that is neither Erlangs nor calls."""
    assurance: Assurance | None = None
    """The chance that the channels advised are enough throughout the horizon; 0.8 if unset."""
    lead_time: LeadTime | None = None
    """How long it takes from an order until its channels are in service."""

    def load(self, calendar: Calendar) -> Site:
        return Site(
            self._history(calendar),
            self.holding_time_s,
            self.target_loss or DEFAULT_TARGET_LOSS,
            tuple(self.channels_per_trx or ()),
            self.capacity_limit,
            self.assurance or DEFAULT_ASSURANCE,
            self.lead_time,
        )

    def _history(self, calendar: Calendar) -> ChannelHistory | None:
        if not self.channel_history:
            return None if self.channels is None else ChannelHistory.constant(self.channels)
        changes = sorted((calendar.instant_s(entry.since), entry.channels) for entry in self.channel_history)
        history = ChannelHistory(tuple(changes))
        if self.channels not in (None, history.latest):
            raise InvalidInputError(
                f"channels is {self.channels} but channel_history ends with {history.latest}; "
                "add the change to the history, or leave channels out"
            )
        return history


class SiteSettings(Equipment):
    """The equipment of a stored element, which may have several metrics."""

    metric_limits: Annotated[dict[Label, CapacityLimit], Field(max_length=1000)] = {}
    """A capacity limit for each metric, in its unit. It goes before `capacity_limit`."""
    blocking_metric: Label | None = None
    """The metric that holds the measured share of calls blocked; `blocking` if unset."""
    upgrades: Annotated[list[Upgrade], Field(max_length=100), AfterValidator(_named_once)] | None = None
    """The catalogue of what can be bought for it."""
