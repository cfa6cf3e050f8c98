"""Telling receivers of needs and orders. An event is queued in the transaction that makes it true."""

from collections.abc import Sequence

from busyhour.api.alarms.subscriptions import ReceiverSettings, stored_receiver
from busyhour.api.capacity.fleet_events import Order, OrderEvent
from busyhour.api.capacity.fleet_schemas import SiteCapacity
from busyhour.api.network.settings import stored_settings
from busyhour.db import Connection
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element
from busyhour.db.notifications import outbox, receivers


def announce(tx: Connection, news: Sequence[tuple[Element, Order | SiteCapacity]], now_s: int) -> None:
    _queue(tx, _listeners(tx), news, now_s)


def _listeners(tx: Connection) -> dict[int, ReceiverSettings]:
    found = {receiver.id: stored_receiver(receiver.settings) for receiver in receivers.every(tx)}
    return {number: settings for number, settings in found.items() if settings.notify == "orders"}


def _queue(
    tx: Connection,
    listeners: dict[int, ReceiverSettings],
    news: Sequence[tuple[Element, Order | SiteCapacity]],
    now_s: int,
) -> None:
    """An element's events reach each receiver in order."""
    if not listeners:
        return
    known = tree.with_ancestors(tx, {element.key for element, _ in news})
    tops = elements.find(tx, {settings.under for settings in listeners.values() if settings.under})
    queued = []
    for element, data in news:
        event, tags = OrderEvent.of(data, now_s), set(stored_settings(element.settings).tags)
        above = {ancestor.key for ancestor in tree.lineage(known, element.key)}
        queued += [
            (number, element.key, event.model_dump_json())
            for number, wanted in listeners.items()
            if (not wanted.events or event.type in wanted.events)
            and (not wanted.tags or tags.intersection(wanted.tags))
            and (not wanted.under or (wanted.under in tops and tops[wanted.under].key in above))
        ]
    outbox.add(tx, queued, now_s)
