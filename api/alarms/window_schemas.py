"""Maintenance windows and known events."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from busyhour.api.conventions.calendars import TimeRange, Timezone
from busyhour.api.conventions.fields import Schema, Text, Timestamp, accepted_by
from busyhour.api.conventions.queries import ElementName, Label, Paging, Range
from busyhour.core.errors import Caveat
from busyhour.core.series import Calendar
from busyhour.core.series.recurrence import Recurrence
from busyhour.db.history import windows

WindowKind = Literal["maintenance", "event"]
_MOST_OCCURRENCES = 1000


class NewWindow(TimeRange):
    """For an element and all below it, for a tag, or with neither for the whole network."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"tag": "stadium", "kind": "event", "start": "2026-06-13T16:00Z", "end": "2026-06-13T22:00Z"}
            ]
        }
    )

    element: ElementName | None = None
    tag: Label | None = None
    kind: WindowKind = "maintenance"
    """Both raise no alarms. Plans allow for the traffic of events that will come again."""
    note: Text | None = None
    timezone: Timezone | None = None
    """For times without an offset, and for `repeat`. By default the element's, or else its cells'."""
    repeat: Annotated[str, accepted_by(Recurrence.parse), Field(examples=["FREQ=DAILY"])] | None = None
    """An RFC 5545 rule, on the local clock. `start` and `end` are then those of the first occurrence."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if self.element is not None and self.tag is not None:
            raise ValueError("give element or tag, not both")
        return self


class Occurrence(Schema):
    start: Timestamp
    end: Timestamp


class Window(Schema):
    id: int
    element: str | None
    tag: str | None
    kind: WindowKind
    start: Timestamp
    end: Timestamp
    note: str | None
    repeat: str | None
    timezone: str | None
    """The clock that it keeps to. Null if it holds for each element at these times of its own clock."""
    occurrences: list[Occurrence]
    """Those from `from` to `to`, up to 1,000. Without a range, the next three that are not over."""
    warnings: list[Caveat] = []
    """In the reply that adds it."""

    @classmethod
    def of(cls, window: windows.Window, spans_s: list[tuple[int, int]]) -> Self:
        start, end = Calendar().format([window.start_s, window.end_s])
        shown = {name: getattr(window, name) for name in ("id", "element", "tag", "kind", "note", "repeat")}
        local = map(Calendar(window.timezone).format, zip(*spans_s[:_MOST_OCCURRENCES], strict=True))
        return cls(
            **shown,
            start=start,
            end=end,
            timezone=None if window.is_floating else window.timezone,
            occurrences=[Occurrence(start=begins, end=ends) for begins, ends in zip(*local, strict=True)],
        )


class WindowQuery(Paging, Range):
    """With `from` or `to`, only the windows that hold in between."""

    element: Text | None = None
    """All that apply to this element: its own, its tags' and the whole network's."""
    under: Text | None = None
    """Those of this element and of all below it."""
    tag: Label | None = None
