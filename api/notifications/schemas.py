"""Receivers of alarms, and the events on their way to them."""

from pydantic import ConfigDict

from busyhour.api.alarms.schemas import AlarmEvent
from busyhour.api.alarms.subscriptions import IncidentEvent, ReceiverSettings
from busyhour.api.capacity.fleet_events import OrderEvent
from busyhour.api.conventions.fields import Schema, StampIn, Timestamp
from busyhour.api.conventions.queries import Paging
from busyhour.db.notifications.outbox import DeliveryState


class Receiver(ReceiverSettings):
    id: int
    created_at: Timestamp
    pending: int
    """Events waiting to be sent, or to be sent again."""
    failed: int
    """Events given up on, until they are replayed."""
    paused_until: Timestamp | None
    """Nothing is sent before then, as the receiver is overloaded or out of reach."""
    disabled_at: Timestamp | None
    """When it answered 410 Gone. Nothing is sent to it until its events are replayed."""


class NewReceiver(Receiver):
    secret: str | None
    """For a webhook: the key of its signatures. It is shown only this once."""


class Delivery(Schema):
    id: int
    state: DeliveryState
    attempts: int
    next_attempt_at: Timestamp | None
    last_error: str | None
    event: AlarmEvent | IncidentEvent | OrderEvent


class DeliveryQuery(Paging):
    state: DeliveryState | None = None


class Replay(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"since": "2026-03-02T00:00:00Z"}]})

    since: StampIn | None = None
    """Also send again what was delivered from this time on. Delivered events are kept for a week."""


class Replayed(Schema):
    events: int
