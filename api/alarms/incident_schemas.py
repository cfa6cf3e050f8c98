"""Incidents, and what operators send about them."""

from typing import Annotated, Literal, Self

from pydantic import Field, TypeAdapter

from busyhour.api.alarms.schemas import AlarmAction, AlarmKind, AlarmState, FaultQuery, record_fields
from busyhour.api.conventions.fields import Schema, Text, Timestamp, example
from busyhour.api.conventions.queries import Number
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.core.alarms import model
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.errors import Caveat
from busyhour.core.outliers import Severity
from busyhour.db.network import tree
from busyhour.db.network.elements import Element

MOST_NOTES = 100
_POSITION: TypeAdapter[tuple[int, int, int]] = TypeAdapter(
    tuple[Annotated[int, Field(ge=0, le=9)], Number, Number]
)


class NewNote(AlarmAction):
    model_config = example(text="A digger cut the fibre; the repair team is on its way.", by="night shift")

    text: Text


class Note(Schema):
    text: str
    by: str | None
    key: str | None
    """The name of the API key that it was sent with."""
    at: Timestamp


class Incident(Schema):
    """One cause, with the alarms that it explains. Its times are in the element's zone."""

    id: int
    """It stays when the incident grows or moves up the tree."""
    element: str | None
    """The highest element that is at fault as a whole. Null if a whole feed is silent."""
    metric: str | None
    feed: str | None
    """For `no_data`: the feed that the samples came by."""
    tags: list[str]
    kind: AlarmKind
    state: AlarmState
    severity: Severity
    """The worst of its alarms. What moves a whole network together is a `warning`."""
    summary: str
    reason: str
    """Why it was raised."""
    start: Timestamp
    end: Timestamp | None
    """Null while any of its alarms is raised."""
    elements_affected: int
    """How many cells, whether or not each has an alarm of its own."""
    lost_traffic: float | None
    """Expected less measured traffic, summed over the periods; for Erlangs, in Erlang-hours.

    Null for peaks, silence, shares and all that is not traffic."""
    unit: str | None
    """Of `metric`, where it is known."""
    root_alarm: int
    """The alarm that explains the others. `/v1/alarms?incident=` lists them all."""
    alarm_count: int
    raised_at: Timestamp
    changed_at: Timestamp
    cleared_at: Timestamp | None
    cleared_by: str | None
    cleared_key: str | None
    clear_reason: ClearReason | None
    merged_into: int | None
    """The incident that took over its alarms, when they turned out to share a cause."""
    acknowledged: bool
    """It needs acknowledging again when it gets more severe, or moves up the tree."""
    acknowledged_at: Timestamp | None
    acknowledged_by: str | None
    acknowledged_key: str | None
    notes: list[Note]
    """The oldest first."""

    # Stored events may lack the following.
    metrics: list[str] = []
    """All that are at fault, `metric` first. The declared metrics of an element share one incident."""
    path: list[str] = []
    """The groups above its element, the topmost first."""
    etag: str = ""
    """Send it as `If-Match` with an action, to be refused if the incident has changed meanwhile."""
    warnings: list[Caveat] = []
    """In the reply to an action."""

    @classmethod
    def of(cls, incident: model.Incident, known: dict[int, Element]) -> Self:
        """`known` holds its element and all above it, by key."""
        settings = stored_settings(incident.element.settings) if incident.element else ElementSettings()
        stamp = settings.calendar.format_one
        return cls(
            **record_fields(incident, settings),
            summary=incident.summary,
            reason=incident.reason,
            elements_affected=incident.elements_affected,
            lost_traffic=incident.lost_traffic,
            root_alarm=incident.alarm_id,
            alarm_count=incident.alarm_count,
            merged_into=incident.merged_into,
            notes=[
                Note(text=note.text, by=note.by, key=note.key, at=stamp(note.at_s)) for note in incident.notes
            ],
            metrics=list(incident.metrics),
            path=[up.id for up in tree.lineage(known, incident.key)[:0:-1]] if incident.key in known else [],
        )


class IncidentQuery(FaultQuery):
    """`from` and `to` pick the incidents that lasted into that range; without an offset they are UTC."""

    affecting: Text | None = None
    """Those that name this element or a group above it, or that hold an alarm of it."""
    order: Literal["newest", "worst"] = "newest"
    """`worst` goes by severity, and then by how many cells are affected."""

    @property
    def last_seen(self) -> tuple[int, int, int] | None:
        return self.position(_POSITION)
