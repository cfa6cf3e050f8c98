"""Emptying the outbox: a thread for each receiver that has something due, so that none waits for another."""

import json
import logging
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from threading import Event, Thread

import httpx2
from standardwebhooks import Webhook

from busyhour.api.alarms.announcing import open_for
from busyhour.api.alarms.incident_schemas import Incident
from busyhour.api.alarms.schemas import Alarm, AlarmEvent
from busyhour.api.alarms.subscriptions import IncidentEvent, Protocol, stored_receiver
from busyhour.api.context import Context
from busyhour.api.monitoring.logs import log, logging_failures
from busyhour.api.notifications.alertmanager import REFRESH_S, alerts_message
from busyhour.api.notifications.posting import (
    CONNECT_TIMEOUT_S,
    TIMEOUT_S,
    Failure,
    Message,
    open_client,
    post,
)
from busyhour.api.notifications.retrying import record_failure
from busyhour.api.notifications.tmf642.wording import event_body
from busyhour.db import Connection
from busyhour.db.notifications import outbox, receivers

_LEASE_S = TIMEOUT_S + 3 * CONNECT_TIMEOUT_S
_BATCH = 200


@dataclass
class Dispatcher:
    context: Context
    stopping: Event = field(default_factory=Event)
    _threads: dict[int, Thread] = field(default_factory=dict)

    def dispatch(self) -> None:
        self._threads = {key: thread for key, thread in self._threads.items() if thread.is_alive()}
        now_s = self.context.now_s()
        with self.context.database.reading() as tx:
            idle = [r for r in receivers.every(tx) if r.id not in self._threads and r.is_listening(now_s)]
            waiting = [r for r in idle if _needs_refresh(r, now_s) or outbox.due(tx, r.id, now_s, 1)]
        for receiver in waiting:
            sender = _Sender(self.context, receiver, self.stopping)
            self._threads[receiver.id] = Thread(target=logging_failures(sender.run, "delivery"), daemon=True)
            self._threads[receiver.id].start()

    def join(self) -> None:
        for thread in self._threads.values():
            thread.join(_LEASE_S)


def _needs_refresh(receiver: receivers.Receiver, now_s: int) -> bool:
    lets_alerts_lapse = stored_receiver(receiver.settings).protocol is Protocol.ALERTMANAGER
    return lets_alerts_lapse and now_s - receiver.refreshed_s >= REFRESH_S


class _Sender:
    """Sends what is due until one request fails. An event counts as delivered only after its answer."""

    def __init__(self, context: Context, receiver: receivers.Receiver, stopping: Event) -> None:
        self.context, self.receiver, self.stopping = context, receiver, stopping
        self.settings = stored_receiver(receiver.settings)
        self.name = secrets.token_hex(8)

    def run(self) -> None:
        with self.context.database.writing() as tx:
            if not self._lease(tx, _LEASE_S):
                return
            # Another replica may have paused it since it was found waiting.
            self.receiver = receivers.get(tx, self.receiver.id)
        try:
            with open_client() as client:
                if self._is_listening and _needs_refresh(self.receiver, self.context.now_s()):
                    self._refresh(client)
                if self._is_listening:
                    self._deliver(client)
        finally:
            with self.context.database.writing() as tx:
                self._lease(tx, 0)

    @property
    def _is_listening(self) -> bool:
        return self.receiver.is_listening(self.context.now_s())

    def _deliver(self, client: httpx2.Client) -> None:
        with self.context.database.glancing() as tx:
            due = outbox.due(tx, self.receiver.id, self.context.now_s(), 5 * _BATCH)
        at_once = _BATCH if self.settings.protocol is Protocol.ALERTMANAGER else 1
        for first in range(0, len(due), at_once):
            batch = due[first : first + at_once]
            if not self._send(client, self._message(batch), batch):
                return

    def _refresh(self, client: httpx2.Client) -> None:
        with self.context.database.writing() as tx:
            receivers.mark_refreshed(tx, self.receiver.id, self.context.now_s())
        with self.context.database.reading() as tx:
            firing = open_for(tx, self.receiver)
        for first in range(0, len(firing), _BATCH):
            if not self._send(client, self._alerts(firing[first : first + _BATCH])):
                return

    def _send(self, client: httpx2.Client, message: Message, batch: Sequence[outbox.Delivery] = ()) -> bool:
        """Post a message that holds these events, and say whether to go on."""
        failure = post(client, message, self.context.settings.receiver_hosts)
        self.context.metrics.attempts.labels("failed" if failure else "delivered").inc()
        if failure:
            log(logging.WARNING, "delivery failed", receiver=self.receiver.id, cause=failure.cause)
        with self.context.database.writing() as tx:
            still_ours = self._lease(tx, _LEASE_S)
            self._record(tx, batch, failure)
            if still_ours and (failure or self.receiver.failures):
                self.receiver = receivers.get(tx, self.receiver.id)
        return still_ours and not failure and not self.stopping.is_set()

    def _record(self, tx: Connection, batch: Sequence[outbox.Delivery], failure: Failure | None) -> None:
        if failure:
            record_failure(self.context, tx, self.receiver, batch, failure)
            return
        outbox.record_success(tx, [delivery.id for delivery in batch])
        if self.receiver.failures:
            receivers.resume(tx, self.receiver.id)

    def _message(self, batch: Sequence[outbox.Delivery]) -> Message:
        now_s, url = self.context.now_s(), self.settings.url
        match self.settings.protocol:
            case Protocol.ALERTMANAGER:
                read = IncidentEvent if self.settings.gets_incident_events else AlarmEvent
                return self._alerts([read.model_validate_json(delivery.event).data for delivery in batch])
            case Protocol.TMF642:
                return Message(url, event_body(self.context, AlarmEvent.model_validate_json(batch[0].event)))
            case Protocol.WEBHOOK:
                body = batch[0].event
                event_id = json.loads(body)["id"]
                signature = Webhook(self.receiver.secret).sign(
                    event_id, datetime.fromtimestamp(now_s, UTC), body
                )
                headers = {
                    "webhook-id": event_id,
                    "webhook-timestamp": str(now_s),
                    "webhook-signature": signature,
                }
                return Message(url, body, headers)

    def _alerts(self, faults: Sequence[Alarm | Incident]) -> Message:
        with self.context.database.writing() as tx:
            return alerts_message(tx, self.receiver.id, self.settings, faults, self.context.now_s())

    def _lease(self, tx: Connection, for_s: int) -> bool:
        now_s = self.context.now_s()
        return receivers.lease(tx, self.receiver.id, self.name, now_s, now_s + for_s)
