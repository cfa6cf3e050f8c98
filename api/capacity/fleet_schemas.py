"""The order list: the fleet, ranked by how soon it needs channels."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from busyhour.api.capacity.fleet_lines import KEPT
from busyhour.api.capacity.schemas import OrderFigures, RankedFigures, whole_weeks
from busyhour.api.conventions.fields import Analysis, Page, Schema, SpanText, Timestamp
from busyhour.api.conventions.queries import MetricQuery, Paging
from busyhour.api.network.schemas import PartQuery
from busyhour.api.scenarios.schemas import ScenarioQuery
from busyhour.core.capacity import Status
from busyhour.core.orders.states import OrderState


def _kept(horizon: str) -> str:
    if whole_weeks(horizon) > KEPT.weeks:
        raise ValueError(f"{horizon} is further than the stored figures reach; use P1Y or less")
    return horizon


class FleetPart(ScenarioQuery, PartQuery, MetricQuery):
    """Without `metric`, the data cells' plans stand beside those of `traffic`."""

    horizon: Annotated[SpanText, AfterValidator(_kept), Field(examples=["P26W"])] = "P26W"
    """Up to a year from the end of each history, rounded up to whole weeks."""


class FleetQuery(Paging, FleetPart):
    status: Status | None = None
    orders_only: bool = False
    """Only the series that are `short` or `running_out`."""
    format: Literal["json", "csv", "xlsx"] | None = None
    """By default, what the Accept header asks for. CSV and xlsx have all rows, whatever `limit` is."""


class _Subject(Schema):
    element: str
    metric: str
    tags: list[str]


class _Age(Schema):
    computed_at: Timestamp
    age_s: int
    outdated: bool
    """Whether samples, windows or settings have changed since."""


class Bought(Schema):
    upgrade: str
    count: int


class OpenOrder(Schema):
    id: int
    state: OrderState
    channels: int | None
    bandwidth_mhz: float | None
    due: Timestamp
    cost: float | None
    reference: str | None


class Proposal(Schema):
    """A body for `POST /v1/orders`, in whole upgrades or transceivers."""

    element: str
    channels: int | None = None
    bandwidth_mhz: float | None = None
    due: Timestamp
    """If it is ordered now. Without a lead time, when it is needed."""
    cost: float | None


class Unassumed(Schema):
    status: Status
    channels_to_add: int
    bandwidth_to_add_mhz: float


# The fields come in the reverse order of the bases.
class SiteCapacity(OrderFigures, _Age, RankedFigures, _Subject):
    parent: str | None
    cost: float | None = None
    """Of `upgrades`."""
    upgrades: list[Bought] = []
    """The cheapest of the element's catalogue that add what it needs."""
    orders: list[OpenOrder] = []
    """Those that are proposed, approved or ordered."""
    proposal: Proposal | None = None
    """Null if nothing is to add, or if an order for enough has been proposed."""
    base: Unassumed | None = None
    """With a `scenario`: the line without it."""


class OrderTotals(Schema):
    orders: int
    """The series that are `short` or `running_out`."""
    channels_to_add: int
    channels_to_free: int
    transceivers_to_add: int
    transceivers_to_free: int
    orders_without_transceivers: int
    """Those whose transceivers aren't counted, as no `channels_per_trx` table reaches their channels."""
    bandwidth_to_add_mhz: float
    cost: float
    orders_without_cost: int
    """Those that `cost` leaves out, as their catalogue has no upgrade of their kind."""


class Fleet(Analysis, Page[SiteCapacity]):
    counts: dict[Status, int]
    """The series of each status, on all pages and whatever `status` is asked for."""
    horizon: str
    totals: OrderTotals
    """Likewise of all pages, and of every status."""
