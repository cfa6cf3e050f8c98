"""What a change to the network or to its windows does to alarms. Call these after locking any elements."""

from collections.abc import Collection

from busyhour.api.alarms.store import Store
from busyhour.api.context import Context
from busyhour.core.alarms import upkeep
from busyhour.core.alarms.reasons import ClearReason
from busyhour.db import Connection
from busyhour.db.alarms import alarms, ownership, watches
from busyhour.db.history import windows
from busyhour.db.network import tree


def release(tx: Connection, element_keys: Collection[int], reason: ClearReason, now_s: int) -> None:
    """Before elements are deleted. Their alarms are cleared, and those that they explained stand alone."""
    store = Store.in_turn(tx, now_s)
    upkeep.clear(store.ledger, store.ledger.current(element_keys), reason)
    store.save()
    ownership.forget(tx, element_keys)
    # An alarm below may have outlasted one of theirs, whose incident has now gone.
    store.ledger.alarms.load(lingering := alarms.current(tx, (), element_keys))
    store.ledger.alarms.put(lingering)
    store.save()


def release_metric(tx: Connection, element_key: int, metric: str, now_s: int) -> None:
    """Before a series is deleted."""
    store = Store.in_turn(tx, now_s)
    own = [alarm for alarm in store.ledger.current([element_key]) if alarm.metric == metric]
    upkeep.clear(store.ledger, own, ClearReason.DELETED)
    store.save()


def hand_over(tx: Connection, from_key: int, to_key: int, now_s: int) -> None:
    """Before one element is merged into another."""
    store = Store.in_turn(tx, now_s)
    upkeep.merge(store.ledger, from_key, to_key)
    store.save()
    ownership.hand_over(tx, from_key, to_key)


def review(context: Context, tx: Connection, element_keys: Collection[int]) -> None:
    """After elements were moved, retired, or given other metrics to watch. Pass their former parents too."""
    if not element_keys:
        return
    store = Store.in_turn(tx, context.now_s(), context.settings)
    timed = store.held(watches.below(tx, element_keys))
    watches.delete(tx, [cell.series_key for cell in timed if not cell.is_watched(store.ledger.now_s)])
    store.ledger.alarms.load(near := alarms.current(tx, tree.with_ancestors(tx, element_keys), element_keys))
    upkeep.review(store.network, store.ledger, near)
    store.save()


def cover(context: Context, tx: Connection, window: windows.Window) -> None:
    """After a window was added. It clears the faults that are going on within it."""
    store = Store.in_turn(tx, context.now_s(), context.settings)
    store.ledger.alarms.load(raised := [alarm for alarm in alarms.followed(tx) if alarm.is_open])
    upkeep.cover(store.network, store.ledger, store, raised, by_tag=window.tag is not None)
    store.save()
