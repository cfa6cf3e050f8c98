"""Events on their way to each receiver, written in the transaction of the change that they tell of."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Index, Text, func, select, text

from busyhour.db.dialects import among, insert_rows
from busyhour.db.notifications.receivers import receivers
from busyhour.db.tables import numbered_table, owner


class DeliveryState(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"


DISABLED = "the receiver is disabled, as it answered 410; replay its events to enable it"
_UNDELIVERED = text("state <> 'delivered'")

deliveries = numbered_table(
    "deliveries",
    "id",
    owner("receiver_id", "receivers.id"),
    # An incident's id if the receiver takes incidents, and an element's key if it takes orders. It is no
    # reference, because the last event of a deleted element's alarm must still go out.
    Column("alarm_id", BigInteger, nullable=False),
    Column("event", Text, nullable=False),
    Column("created_s", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("attempts", BigInteger, nullable=False),
    Column("next_attempt_s", BigInteger, nullable=False),
    Column("last_error", Text),
    Column("queued_s", BigInteger),
    Index(None, "receiver_id", "state", "id"),
    Index(
        "deliveries_undelivered_index", "alarm_id", postgresql_where=_UNDELIVERED, sqlite_where=_UNDELIVERED
    ),
)
_QUEUED_S = func.coalesce(deliveries.c.queued_s, deliveries.c.created_s)


class Delivery(NamedTuple):
    id: int
    receiver_id: int
    alarm_id: int
    event: str
    created_s: int
    state: str
    attempts: int
    next_attempt_s: int
    last_error: str | None
    queued_s: int | None
    """When it was made or last replayed. None for an event from before the schema 0007."""


def add(tx: Connection, events: Sequence[tuple[int, int, str]], now_s: int) -> None:
    """Queue (receiver id, alarm id, event) in this order, for the receivers that still exist."""
    if not events:
        return
    kept = select(receivers.c.id, receivers.c.disabled_s).with_for_update(read=True, key_share=True)
    pending = now_s, DeliveryState.PENDING.value, 0, now_s, None, now_s
    failed = now_s, DeliveryState.FAILED.value, 0, now_s, DISABLED, now_s
    begun = {key: pending if disabled_s is None else failed for key, disabled_s in tx.execute(kept)}
    rows = [(*event, *begun[event[0]]) for event in events if event[0] in begun]
    insert_rows(tx, deliveries, Delivery._fields[1:], rows)


def due(tx: Connection, receiver_id: int, now_s: int, limit: int) -> list[Delivery]:
    """What may be sent now: of each alarm with a pending event, the first that is not yet delivered.

    That may be one that has failed. It is tried again for the sake of the later one, which keeps the order.
    """
    own = deliveries.c
    is_pending, of_receiver = own.state == DeliveryState.PENDING, own.receiver_id == receiver_id
    if tx.execute(select(own.id).where(of_receiver, is_pending).limit(1)).first() is None:
        return []
    # One pass over the backlog. A search for each event is quadratic while Postgres lacks statistics.
    undelivered = own.state.in_([DeliveryState.PENDING, DeliveryState.FAILED])
    by_alarm = select(func.min(own.id)).where(of_receiver, undelivered).group_by(own.alarm_id)
    firsts = tx.scalars(by_alarm.having(func.count().filter(is_pending) > 0)).all()
    query = select(deliveries).where(among(tx, own.id, firsts), own.next_attempt_s <= now_s)
    return [Delivery(*row) for row in tx.execute(query.order_by(own.attempts, own.id).limit(limit))]


def record_success(tx: Connection, ids: Sequence[int]) -> None:
    change = deliveries.update().where(among(tx, deliveries.c.id, ids))
    tx.execute(
        change.values(state=DeliveryState.DELIVERED, attempts=deliveries.c.attempts + 1, last_error=None)
    )


def record_failure(tx: Connection, delivery_id: int, next_attempt_s: int, error: str) -> None:
    change = deliveries.update().where(deliveries.c.id == delivery_id)
    tx.execute(
        change.values(attempts=deliveries.c.attempts + 1, next_attempt_s=next_attempt_s, last_error=error)
    )


def give_up(
    tx: Connection, receiver_id: int, queued_by_s: int, error: str, alarm_ids: Sequence[int] | None = None
) -> None:
    """Mark as failed what has been pending since then, of these alarms or of all."""
    own = deliveries.c
    change = deliveries.update().where(
        own.receiver_id == receiver_id,
        own.state == DeliveryState.PENDING,
        queued_by_s >= _QUEUED_S,
        *([] if alarm_ids is None else [among(tx, own.alarm_id, alarm_ids)]),
    )
    tx.execute(change.values(state=DeliveryState.FAILED, last_error=error))


def replay(tx: Connection, receiver_id: int, now_s: int, since_s: int | None) -> int:
    """Make all that is undelivered due at once, and with `since_s` also what was delivered from then on."""
    chosen = deliveries.c.state != DeliveryState.DELIVERED
    if since_s is not None:
        chosen |= deliveries.c.created_s >= since_s
    change = deliveries.update().where(deliveries.c.receiver_id == receiver_id, chosen)
    anew = change.values(state=DeliveryState.PENDING, attempts=0, next_attempt_s=now_s, queued_s=now_s)
    return tx.execute(anew).rowcount


def page(
    tx: Connection, receiver_id: int, *, state: DeliveryState | None, before: int | None, limit: int
) -> list[Delivery]:
    """The newest first."""
    query = select(deliveries).where(deliveries.c.receiver_id == receiver_id).order_by(deliveries.c.id.desc())
    if state is not None:
        query = query.where(deliveries.c.state == state)
    if before is not None:
        query = query.where(deliveries.c.id < before)
    return [Delivery(*row) for row in tx.execute(query.limit(limit))]


def count_undelivered(tx: Connection) -> dict[tuple[int, str], int]:
    """By receiver and state."""
    groups = deliveries.c.receiver_id, deliveries.c.state
    counted = tx.execute(select(*groups, func.count()).where(_UNDELIVERED).group_by(*groups))
    return {(receiver_id, state): count for receiver_id, state, count in counted}


def expire(tx: Connection, before_s: int) -> None:
    """Forget old events that arrived."""
    tx.execute(
        deliveries.delete().where(
            deliveries.c.state == DeliveryState.DELIVERED, deliveries.c.created_s < before_s
        )
    )


def expire_failed(tx: Connection, before_s: int, limit: int, *, released_too: bool) -> int:
    """Forget up to `limit` old events that were given up on, and say how many.

    Those from before the schema 0007 stay unless `released_too`, so that an upgrade alone deletes nothing.
    """
    own = deliveries.c
    queued_s = _QUEUED_S if released_too else own.queued_s
    old = select(own.id).where(own.state == DeliveryState.FAILED, queued_s < before_s).limit(limit)
    return tx.execute(deliveries.delete().where(own.id.in_(old), own.state == DeliveryState.FAILED)).rowcount
