"""An order as replies and events show it, and the events that a provisioning workflow hears."""

import secrets
from enum import StrEnum
from typing import Self

from busyhour.api.capacity.figures import formatted
from busyhour.api.capacity.fleet_schemas import SiteCapacity
from busyhour.api.conventions.fields import Analysis, Schema, Timestamp
from busyhour.api.network.settings import stored_settings
from busyhour.api.web.etags import etag_of
from busyhour.core.errors import Caveat
from busyhour.core.orders.states import OPEN, OrderState
from busyhour.core.series import DAY_S
from busyhour.db.network.elements import Element
from busyhour.db.orders import book


class Order(Analysis):
    id: int
    element: str
    state: OrderState
    next_states: list[OrderState]
    """Those that it can be changed to."""
    channels: int | None
    """The element's total afterwards. An order has this or `bandwidth_mhz`."""
    bandwidth_mhz: float | None
    due: Timestamp
    cost: float | None
    reference: str | None
    created_at: Timestamp
    changed_at: Timestamp
    installed_at: Timestamp | None
    etag: str
    """For `If-Match`."""

    @classmethod
    def of(cls, order: book.Order, element: Element, now_s: int) -> Self:
        zone, state = stored_settings(element.settings).timezone, OrderState(order.state)
        due = formatted(zone, order.due_s)
        overdue = Caveat("order_overdue", f"It was due on {due[:10]}; install it, or give it a new date.")
        return cls(
            warnings=[overdue] if state in OPEN and order.due_s + DAY_S <= now_s else [],
            id=order.id,
            element=element.id,
            state=state,
            next_states=state.next_states,
            channels=order.channels,
            bandwidth_mhz=order.bandwidth_mhz,
            due=due,
            cost=order.cost,
            reference=order.reference,
            created_at=formatted(zone, order.created_s),
            changed_at=formatted(zone, order.changed_s),
            installed_at=None if order.installed_s is None else formatted(zone, order.installed_s),
            etag=etag_of(order),
        )


class OrderEventType(StrEnum):
    NEEDED = "order.needed"
    CHANGED = "order.changed"


class OrderEvent(Schema):
    """The body of a webhook that takes orders."""

    id: str
    """The same each time that the event is sent."""
    type: OrderEventType
    timestamp: Timestamp
    data: Order | SiteCapacity
    """For `order.needed`, the line of the order list. For `order.changed`, the order as it has become."""

    @classmethod
    def of(cls, data: Order | SiteCapacity, now_s: int) -> Self:
        kind = OrderEventType.CHANGED if isinstance(data, Order) else OrderEventType.NEEDED
        return cls(id=f"evt_{secrets.token_hex(12)}", type=kind, timestamp=formatted("UTC", now_s), data=data)
