"""Adding and removing receivers, and looking after their deliveries."""

import secrets
from base64 import b64encode
from collections.abc import Sequence
from functools import partial

from busyhour.api.alarms.subscriptions import IncidentEventType, Protocol, ReceiverSettings, stored_receiver
from busyhour.api.capacity.fleet_events import OrderEventType
from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page
from busyhour.api.conventions.queries import Paging
from busyhour.api.notifications import schemas
from busyhour.api.notifications.destinations import checked_url, without_password
from busyhour.core.errors import ConflictError, InvalidInputError
from busyhour.core.series import Calendar
from busyhour.db import Connection
from busyhour.db.network import elements
from busyhour.db.notifications import outbox, receivers

MAX_RECEIVERS = 50


def add_receiver(context: Context, settings: ReceiverSettings) -> schemas.NewReceiver:
    checked_url(settings.url, context.settings.receiver_hosts)
    _check_filters(settings)
    secret = f"whsec_{b64encode(secrets.token_bytes(32)).decode()}"
    with context.database.writing() as tx:
        if settings.under is not None:
            elements.get(tx, settings.under)
        if len(receivers.every(tx)) >= MAX_RECEIVERS:
            raise ConflictError(
                f"there are {MAX_RECEIVERS} receivers already, which is the limit; delete one"
            )
        (added,) = _described(
            context, tx, [receivers.add(tx, settings.model_dump_json(), secret, context.now_s())]
        )
    return schemas.NewReceiver(**dict(added), secret=secret if added.protocol is Protocol.WEBHOOK else None)


def _check_filters(settings: ReceiverSettings) -> None:
    """Refuse those that could never match."""
    types = {type(event) for event in settings.events}
    for notify, needing in (("incidents", IncidentEventType), ("orders", OrderEventType)):
        if needing in types and settings.notify != notify:
            raise InvalidInputError(f'events: those of {notify} need "notify": "{notify}"; add that')
    if settings.notify != "orders":
        return
    if settings.protocol is not Protocol.WEBHOOK:
        raise InvalidInputError(
            f"notify: {settings.protocol} has no form for orders; use the protocol webhook"
        )
    if settings.kinds or settings.severities or types - {OrderEventType}:
        raise InvalidInputError(
            "notify: orders have no kinds, severities or events of alarms; add another receiver for those"
        )


def list_receivers(context: Context, query: Paging) -> Page[schemas.Receiver]:
    with context.database.reading() as tx:
        found = _described(
            context, tx, [receiver for receiver in receivers.every(tx) if receiver.id > (query.number or 0)]
        )
    return query.page(found, lambda receiver: receiver, lambda receiver: receiver.id)


def get_receiver(context: Context, receiver_id: int) -> schemas.Receiver:
    with context.database.reading() as tx:
        return _described(context, tx, [receivers.get(tx, receiver_id)])[0]


def delete_receiver(context: Context, receiver_id: int) -> None:
    with context.database.writing() as tx:
        receivers.delete(tx, receiver_id)


def list_deliveries(
    context: Context, receiver_id: int, query: schemas.DeliveryQuery
) -> Page[schemas.Delivery]:
    with context.database.reading() as tx:
        receiver = receivers.get(tx, receiver_id)
        found = outbox.page(tx, receiver.id, state=query.state, before=query.number, limit=query.limit + 1)
    return query.page(found, partial(_delivery, receiver), lambda delivery: delivery.id)


def replay(context: Context, receiver_id: int, sent: schemas.Replay) -> schemas.Replayed:
    since_s = Calendar().instant_s(sent.since) if sent.since else None
    with context.database.writing() as tx:
        receivers.resume(tx, receivers.get(tx, receiver_id).id)
        return schemas.Replayed(events=outbox.replay(tx, receiver_id, context.now_s(), since_s))


def _described(
    context: Context, tx: Connection, found: Sequence[receivers.Receiver]
) -> list[schemas.Receiver]:
    waiting, stamp = outbox.count_undelivered(tx), Calendar().format_one
    return [
        schemas.Receiver(
            **dict(settings) | {"url": without_password(settings.url)},
            id=receiver.id,
            created_at=stamp(receiver.created_s),
            paused_until=stamp(receiver.paused_until_s)
            if receiver.paused_until_s > context.now_s()
            else None,
            disabled_at=None if receiver.disabled_s is None else stamp(receiver.disabled_s),
            pending=waiting.get((receiver.id, outbox.DeliveryState.PENDING), 0),
            failed=waiting.get((receiver.id, outbox.DeliveryState.FAILED), 0),
        )
        for receiver in found
        for settings in [stored_receiver(receiver.settings)]
    ]


def _delivery(receiver: receivers.Receiver, delivery: outbox.Delivery) -> schemas.Delivery:
    is_pending = delivery.state == outbox.DeliveryState.PENDING
    next_attempt_s = max(delivery.next_attempt_s, receiver.paused_until_s)
    return schemas.Delivery(
        id=delivery.id,
        state=outbox.DeliveryState(delivery.state),
        attempts=delivery.attempts,
        next_attempt_at=Calendar().format_one(next_attempt_s) if is_pending else None,
        last_error=delivery.last_error,
        event=stored_receiver(receiver.settings).read_event(delivery.event),
    )
