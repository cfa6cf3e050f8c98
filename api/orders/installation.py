"""Giving elements the capacity of their installed orders."""

from collections.abc import Sequence

from busyhour.api.inventory import channels
from busyhour.api.inventory.applying import apply_in_place
from busyhour.api.inventory.draft import Edit
from busyhour.api.network.inheritance import Values
from busyhour.api.network.settings import stored_settings
from busyhour.db import Connection
from busyhour.db.network.elements import Element
from busyhour.db.orders.book import Order


def capacity_of(element: Element, order: Order, until_s: int) -> float | None:
    """What the element has of the kind that the order is for. Only channels have a history."""
    settings = stored_settings(element.settings)
    if order.channels is None:
        return settings.bandwidth_mhz
    return float(settings.site.channels.before(until_s)) if settings.site.channels else None


def install(tx: Connection, installed: Sequence[tuple[Element, Order]], now_s: int, by: str | None) -> None:
    """An order never takes capacity away, as it would if it were recorded after a larger one."""
    values: dict[Element, Values] = {}
    histories: dict[Element, channels.History] = {}
    for element, order in installed:
        settings, own = stored_settings(element.settings), values.setdefault(element, {})
        if order.channels is None:
            own["bandwidth_mhz"] = max(order.total, own.get("bandwidth_mhz", 0), settings.bandwidth_mhz or 0)
            continue
        stored = list(settings.site.channels.changes) if settings.site.channels else []
        histories[element] = _raised(histories.get(element, stored), order.installed_s or 0, order.channels)
        own |= channels.as_settings(histories[element])
    if values:
        apply_in_place(tx, [Edit(element.id, own) for element, own in values.items()], now_s, by)


def _raised(history: channels.History, since_s: int, least: int) -> channels.History:
    """
    >>> _raised([(0, 30), (10, 34), (20, 46)], 5, 38)
    [(0, 30), (5, 38), (20, 46)]
    """
    if not history:
        return [(0, least)]
    raised = [entry for entry in history if entry[0] < since_s] or [(since_s - 1, history[0][1])]
    later = {since_s: raised[-1][1]} | {time_s: number for time_s, number in history if time_s >= since_s}
    for time_s, number in later.items():
        if max(number, least) != raised[-1][1]:
            raised.append((time_s, max(number, least)))
    return raised
