"""Telling receivers of needs and orders. An event is queued in the transaction that makes it true."""

from collections import defaultdict
from collections.abc import Sequence

from busyhour.api.alarms.subscriptions import ReceiverSettings, stored_receiver
from busyhour.api.capacity.fleet import usual_lines
from busyhour.api.capacity.fleet_events import Order, OrderEvent
from busyhour.api.capacity.fleet_schemas import SiteCapacity
from busyhour.api.capacity.keeping import renew_lines
from busyhour.api.context import Context
from busyhour.api.network.settings import stored_settings
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element
from busyhour.db.notifications import outbox, receivers
from busyhour.db.orders import needs, pending

_NEEDS_AT_ONCE = 200


def announce(tx: Connection, news: Sequence[tuple[Element, Order | SiteCapacity]], now_s: int) -> None:
    _queue(tx, _listeners(tx), news, now_s)


def follow_needs(context: Context) -> None:
    """A turn of background work: renew some lines whose settings or orders changed, and tell of new needs."""
    renew_lines(context)
    with context.database.glancing() as tx:
        keys = needs.untold(tx, max(_listeners(tx), default=0), _NEEDS_AT_ONCE)
    if keys:
        with context.database.writing() as tx:
            _tell(tx, keys, context.now_s())


def _tell(tx: Connection, series_keys: Sequence[int], now_s: int) -> None:
    """Each receiver hears of a need once. One that is new also hears of those that are standing."""
    series.lock_owners(tx, series_keys)
    # What was read before the locks may have changed, also by another replica that told of it.
    listeners, standing = _listeners(tx), needs.of(tx, series_keys)
    behind = set(pending.keys(tx))
    news: dict[int, list[tuple[Element, SiteCapacity]]] = defaultdict(list)
    for line, site in usual_lines(tx, [key for key, need in standing.items() if need.eased_s is None], now_s):
        if line.element.key not in behind:
            need = standing[line.series_key]
            standing[line.series_key] = need._replace(told_to=max([need.told_to, *listeners]))
            news[need.told_to] += [] if line.element.is_retired(now_s) else [(line.element, site)]
    for told_to, own in news.items():
        _queue(tx, {number: wanted for number, wanted in listeners.items() if number > told_to}, own, now_s)
    needs.replace(tx, series_keys, list(standing.values()))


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
