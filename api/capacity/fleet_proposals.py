"""What a line of the order list says of orders: those that are open, and the one to make."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from busyhour.api.capacity.figures import formatted
from busyhour.api.capacity.fleet_prices import price
from busyhour.api.capacity.fleet_schemas import Bought, OpenOrder, Proposal
from busyhour.api.network.settings import stored_settings
from busyhour.core.series import Calendar, Span, parse_stamp
from busyhour.db.network.elements import Element
from busyhour.db.orders.book import Order


def order_fields(
    element: Element, line: Mapping[str, Any], placed: Sequence[Order], now_s: int
) -> dict[str, Any]:
    """`line` has the plan's figures, and `placed` the element's open orders."""
    settings = stored_settings(element.settings)
    channels, bandwidth = line.get("channels_to_add") or 0, line.get("bandwidth_to_add_mhz") or 0
    offer = price(settings, channels, bandwidth)
    fields: dict[str, Any] = {
        "cost": offer and offer.cost,
        "upgrades": [Bought(upgrade=one.name, count=count) for one, count in offer.upgrades] if offer else [],
        "orders": [_open(order, settings.timezone) for order in placed],
    }
    if channels:
        setting, needed, lacking = "channels", line["required_channels"], channels
    elif bandwidth:
        setting, needed, lacking = (
            "bandwidth_mhz",
            line["bandwidth_mhz"] + line["on_order"] + bandwidth,
            bandwidth,
        )
    else:
        return fields
    if any(order.setting == setting and order.total >= needed for order in placed):
        return fields

    total, lead_times = needed, [settings.lead_time]
    if offer:
        total = needed - lacking + offer.capacity
        lead_times = [upgrade.lead_time or settings.lead_time for upgrade, _ in offer.upgrades]
    elif channels:
        total = next((whole for whole in settings.channels_per_trx or () if whole >= needed), needed)
    due_s = max(due_after(settings.timezone, lead_time, now_s) for lead_time in lead_times)
    if not any(lead_times) and line["needed_by"]:
        due_s = max(now_s, parse_stamp(line["needed_by"]).seconds)
    due = formatted(settings.timezone, due_s)
    return fields | {
        "proposal": Proposal(element=element.id, due=due, cost=fields["cost"], **{setting: total})
    }


@lru_cache(maxsize=256)
def due_after(timezone: str, lead_time: str | None, now_s: int) -> int:
    return Calendar(timezone).shift(now_s, Span.parse(lead_time)) if lead_time else now_s


def _open(order: Order, timezone: str) -> OpenOrder:
    terms = {name: getattr(order, name) for name in OpenOrder.model_fields if name != "due"}
    return OpenOrder(**terms, due=formatted(timezone, order.due_s))
