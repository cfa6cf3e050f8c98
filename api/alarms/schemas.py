"""Alarms, and the events that receivers get about them."""

import secrets
from enum import StrEnum
from typing import Any, Literal, Self

from pydantic import ConfigDict

from busyhour.api.conventions.fields import Schema, Text, Timestamp
from busyhour.api.conventions.queries import Label, Number, Paging, Range
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.api.outliers.schemas import Outlier
from busyhour.api.web.etags import etag_of
from busyhour.core.alarms import messages, model
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.outliers import Severity
from busyhour.core.series import Calendar
from busyhour.db.alarms import alarms

AlarmState = Literal["raised", "cleared"]
_SHOWN_AS_STORED = (
    *("id", "metric", "feed", "unit", "kind", "severity"),
    *("cleared_by", "cleared_key", "clear_reason", "acknowledged_by", "acknowledged_key"),
)


class AlarmKind(StrEnum):
    ZERO = "zero"
    DIP = "dip"
    PEAK = "peak"
    NO_DATA = "no_data"
    DEGRADED = "degraded"


class Alarm(Schema):
    """One fault. Its times are in the element's zone."""

    id: int
    element: str | None
    """Null if a whole feed is silent."""
    metric: str | None
    tags: list[str]
    kind: AlarmKind
    """A dip that reaches zero becomes a `zero`."""
    state: AlarmState
    severity: Severity
    """The worst that it has been."""
    summary: str
    start: Timestamp
    end: Timestamp | None
    """Null while it is raised; then the end of the fault's last period."""
    raised_at: Timestamp
    changed_at: Timestamp
    cleared_at: Timestamp | None
    cleared_by: str | None
    acknowledged: bool
    acknowledged_at: Timestamp | None
    acknowledged_by: str | None
    samples: int | None
    """For outliers: how many were flagged."""
    worst: Outlier | None
    feed: str | None
    """For `no_data`: the feed that the samples came by."""
    silent_series: int | None
    """For a whole feed: how many of its series are silent."""
    # Stored events may lack the following.
    reason: str = ""
    """Why it was raised."""
    clear_reason: ClearReason | None = None
    cleared_key: str | None = None
    acknowledged_key: str | None = None
    """The name of the API key that was used, whatever name was given as `by`."""
    incident: int | None = None
    """Null only if it was cleared before there were incidents, or has outlived its own."""
    parent_alarm: int | None = None
    """The alarm above it that explains it. Null for the root of an incident."""
    cells: int | None = None
    """For a group that is at fault as a whole: how many cells are below it."""
    lost_traffic: float | None = None
    """As for an incident."""

    unit: str | None = None
    """Of the metric, where it is known."""
    etag: str = ""
    """Send it as `If-Match` with an action, to be refused if the alarm has changed meanwhile."""

    @classmethod
    def of(cls, alarm: model.Alarm) -> Self:
        settings = stored_settings(alarm.element.settings) if alarm.element else ElementSettings()
        own = alarm if isinstance(alarm, model.EpisodeAlarm) else None
        return cls(
            **record_fields(alarm, settings),
            summary=messages.summary(alarm),
            samples=own and own.episode.samples,
            worst=own
            and Outlier.of(own.episode.worst, settings.calendar.format_one(own.episode.worst.time_s)),
            silent_series=alarm.silent_series if isinstance(alarm, model.FeedAlarm) else None,
            reason=messages.reason(alarm),
            incident=alarm.incident_id,
            parent_alarm=alarm.parent_id,
            cells=alarm.cells,
            lost_traffic=own and own.lost_traffic,
        )


def record_etag(raised: model.Record) -> str:
    """It changes with what a decision rests on, and not as a fault merely goes on or gets a note."""
    state = raised.key, raised.kind, raised.severity, raised.clear_reason, raised.acknowledged_s is None
    return etag_of(raised.id, *state)


def record_fields(raised: model.Record, settings: ElementSettings) -> dict[str, Any]:
    """Those that an alarm and an incident show alike."""
    times_s = {
        "start": raised.start_s,
        "end": raised.end_s,
        "raised_at": raised.raised_s,
        "changed_at": raised.changed_s,
        "cleared_at": raised.cleared_s,
        "acknowledged_at": raised.acknowledged_s,
    }
    stamp = settings.calendar.format_one
    return {
        **{name: getattr(raised, name) for name in _SHOWN_AS_STORED},
        **{name: None if time_s is None else stamp(time_s) for name, time_s in times_s.items()},
        "element": raised.element.id if raised.element else None,
        "tags": settings.tags,
        "etag": record_etag(raised),
        "state": "raised" if raised.is_open else "cleared",
        "acknowledged": raised.acknowledged_s is not None,
    }


class FaultQuery(Paging, Range):
    element: Text | None = None
    under: Text | None = None
    """This element and all below it. As with `tag`, an incident above it counts too."""
    tag: Label | None = None
    metric: Label | None = None
    state: AlarmState | None = None
    kind: AlarmKind | None = None
    severity: Severity | None = None
    acknowledged: bool | None = None
    clear_reason: ClearReason | None = None

    def load(self) -> alarms.Filter:
        from_s, to_s = self.instants_s(Calendar())
        names = {"element", "under", "tag", "metric", "kind", "severity", "clear_reason"}
        return alarms.Filter(
            **self.model_dump(include=names, mode="json"),
            is_open=None if self.state is None else self.state == "raised",
            is_acknowledged=self.acknowledged,
            from_s=from_s,
            to_s=to_s,
        )


class AlarmQuery(FaultQuery):
    """`from` and `to` pick the alarms that lasted into that range; without an offset they are UTC."""

    incident: Number | None = None
    whole_group: bool | None = None
    """Only the alarms of groups that are at fault as a whole, or with false only the others."""


class AlarmAction(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"by": "night shift"}]})

    by: Text | None = None
    """Who does it; by default the name of the key."""


class EventType(StrEnum):
    RAISED = "alarm.raised"
    UPDATED = "alarm.updated"
    ACKNOWLEDGED = "alarm.acknowledged"
    UNACKNOWLEDGED = "alarm.unacknowledged"
    CLEARED = "alarm.cleared"


def event_id() -> str:
    return f"evt_{secrets.token_hex(12)}"


class AlarmEvent(Schema):
    """The body of a webhook."""

    id: str
    """The same each time that the event is sent."""
    type: EventType
    timestamp: Timestamp
    data: Alarm

    @classmethod
    def of(cls, kind: EventType, alarm: model.Alarm) -> Self:
        data = Alarm.of(alarm)
        return cls(id=event_id(), type=kind, timestamp=data.changed_at, data=data)
