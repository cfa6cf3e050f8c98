"""What a receiver asks to be told of, and the events of incidents."""

from enum import StrEnum
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from busyhour.api.alarms.incident_schemas import Incident
from busyhour.api.alarms.schemas import AlarmEvent, AlarmKind, EventType
from busyhour.api.capacity.fleet_events import OrderEvent, OrderEventType
from busyhour.api.conventions.fields import Schema, Text, Timestamp
from busyhour.api.conventions.queries import ElementName, Label
from busyhour.core.outliers import Severity


class Protocol(StrEnum):
    WEBHOOK = "webhook"
    ALERTMANAGER = "alertmanager"
    TMF642 = "tmf642"


class IncidentEventType(StrEnum):
    RAISED = "incident.raised"
    UPDATED = "incident.updated"
    ACKNOWLEDGED = "incident.acknowledged"
    UNACKNOWLEDGED = "incident.unacknowledged"
    CLEARED = "incident.cleared"


class IncidentEvent(Schema):
    """The body of a webhook that takes incidents."""

    id: str
    """The same each time that the event is sent."""
    type: IncidentEventType
    timestamp: Timestamp
    data: Incident


class ReceiverSettings(Schema):
    """An empty filter lets everything through. Once told of an alarm, a receiver hears the rest of it."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"url": "https://oss.example.com/alarms", "severities": ["critical"]}]
        }
    )

    protocol: Protocol = Protocol.WEBHOOK
    url: Annotated[str, Field(max_length=2000)]
    """Where to post; for Alertmanager, its base URL. A user and password in it are sent as basic auth."""
    notify: Literal["alarms", "incidents", "orders"] = "alarms"
    """Each alarm, or one incident for all the alarms that share a cause, or for a webhook the orders."""
    under: ElementName | None = None
    """This element and all below it; an incident above it counts too. A whole feed's silence passes."""
    tags: Annotated[list[Label], Field(max_length=100)] = []
    """Elements with any of these, and incidents above them. A whole feed's silence passes."""
    kinds: Annotated[list[AlarmKind], Field(max_length=10)] = []
    severities: Annotated[list[Severity], Field(max_length=10)] = []
    events: Annotated[list[EventType | IncidentEventType | OrderEventType], Field(max_length=10)] = []
    """For webhooks and TMF642 listeners; Alertmanager needs them all."""
    labels: Annotated[
        dict[Annotated[str, Field(pattern=r"^[a-zA-Z][a-zA-Z0-9_]{0,99}$")], Text], Field(max_length=20)
    ] = {}
    """For Alertmanager: fixed labels to route by."""

    @property
    def takes_incidents(self) -> bool:
        return self.notify == "incidents"

    @property
    def gets_incident_events(self) -> bool:
        """TMF642 knows only alarms. There, the alarm that is an incident's root cause stands for it."""
        return self.takes_incidents and self.protocol is not Protocol.TMF642

    def wants(self, kind: str, severity: str) -> bool:
        """Whether it hears of such an alarm or incident."""
        passes = (not self.kinds or kind in self.kinds) and (
            not self.severities or severity in self.severities
        )
        return passes and self.notify != "orders"

    def takes(self, event: EventType) -> bool:
        is_listed = any(listed.name == event.name for listed in self.events)
        return is_listed or not self.events or self.protocol is Protocol.ALERTMANAGER

    def read_event(self, text: str) -> AlarmEvent | IncidentEvent | OrderEvent:
        if self.notify == "orders":
            return OrderEvent.model_validate_json(text)
        return (IncidentEvent if self.gets_incident_events else AlarmEvent).model_validate_json(text)


@lru_cache(maxsize=1000)
def stored_receiver(text: str) -> ReceiverSettings:
    return ReceiverSettings.model_validate_json(text)
