"""Requests and replies about orders."""

from typing import Annotated, Self

from fastapi import Header
from pydantic import Field, model_validator

from busyhour.api.capacity.fleet_events import Order
from busyhour.api.conventions.fields import Page, Schema, StampIn, Text, example
from busyhour.api.conventions.quantities import Channels
from busyhour.api.conventions.queries import ElementName, Paging
from busyhour.api.network.radio import Bandwidth
from busyhour.api.network.schemas import PartQuery
from busyhour.core.orders.states import OrderState

Money = Annotated[float, Field(ge=0, le=1e15)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="idempotency-key",
        min_length=1,
        max_length=255,
        pattern="^[ -~]+$",
        description="Sent again with the same key and body, the request makes nothing new.",
    ),
]


class _Terms(Schema):
    channels: Channels | None = None
    """The element's total afterwards, and not what is added."""
    bandwidth_mhz: Bandwidth | None = None
    """Likewise, for a data cell."""
    due: StampIn | None = None
    """When it will be in service; for a new order, by default after the element's `lead_time`."""
    cost: Money | None = None
    reference: Text | None = None
    """The caller's own, such as a purchase order's number."""
    installed_at: StampIn | None = None
    """With the state `installed`: from when the element has the capacity; by default now."""


class NewOrder(_Terms):
    model_config = example(element="demo-office-1", channels=120, cost=4000, reference="PO-1042")

    element: ElementName
    state: OrderState = OrderState.PROPOSED

    @model_validator(mode="after")
    def _orders_one_thing(self) -> Self:
        if (self.channels is None) == (self.bandwidth_mhz is None):
            raise ValueError("give either channels or bandwidth_mhz, as the element's total afterwards")
        return self


class OrderChange(_Terms):
    """What is left out stays. Null removes a cost or a reference."""

    model_config = example(reference="PO-1043")

    state: OrderState | None = None


class NewOrders(Schema):
    model_config = example(orders=[{"element": "demo-office-1", "channels": 128}], skip_open=True)

    orders: Annotated[list[NewOrder], Field(min_length=1, max_length=10_000)]
    skip_open: bool = False
    """Leave out those whose element already has an open order for as much or more."""


class MadeOrders(Schema):
    items: list[Order]
    skipped: list[str]
    """The elements that `skip_open` left out."""


class OrderQuery(Paging, PartQuery):
    element: Text | None = None
    state: Annotated[list[OrderState], Field(max_length=10)] = []
    """Any of these. Repeat it for several."""
    reference: Text | None = None


class StateTotal(Schema):
    orders: int
    cost: float
    without_cost: int
    """The orders that `cost` leaves out, as they have none."""


class Orders(Page[Order]):
    totals: dict[OrderState, StateTotal] = Field(description="Of all pages, whatever `state` is asked for.")
