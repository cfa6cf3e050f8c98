"""Changes to the network, in requests and replies."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from busyhour.api.conventions.calendars import Timezone
from busyhour.api.conventions.fields import Analysis, Schema, StampIn, Text, Timestamp, example
from busyhour.api.conventions.queries import ElementName, Label, Paging, Range
from busyhour.api.network.inheritance import INHERITED
from busyhour.api.network.schemas import Element, Placement
from busyhour.api.network.settings import ElementSettings

Action = Literal[
    "created", "changed", "renamed", "merged", "deleted", "samples_deleted", "window_deleted",
    "samples_shifted", "order_created", "order_changed",
]  # fmt: skip
MOST_CHANGES_LISTED = 5000


class ElementChange(ElementSettings, Placement):
    """Null unsets a field, which is then inherited or has its default. A reply may be sent back as read."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"timezone": "Europe/Vienna", "unit": "carried_erlang", "channels": 30, "tags": ["city"]}
            ]
        }
    )

    timezone: Timezone | None = None  # type: ignore[assignment]
    """Days, hours and holidays follow this clock; UTC if unset. Changing it moves no stored sample."""
    channels_since: StampIn | None = None
    """When a changed number of `channels` took effect; by default now."""
    retired_at: StampIn | None = None
    """From then on, it and all below it are not watched, ranked or ordered for. The history stays."""
    id: Any = Field(None, description="As read. It can't be changed here.")
    inherited: dict[str, str] | None = None
    """As read. With it, the values that were inherited and are sent back unchanged stay inherited."""

    @model_validator(mode="before")
    @classmethod
    def _without_what_a_reply_adds(cls, sent: Any) -> Any:
        if not isinstance(sent, dict):
            return sent
        kept = {name: value for name, value in sent.items() if name not in _ONLY_IN_REPLIES}
        return {"inherited": {}} | kept if "series" in sent else kept


_ONLY_IN_REPLIES = (
    "series",
    "children",
    "former_ids",
    "warnings",
    "etag",
    "dry_run",
    "changes",
    "inherited_changes",
)


class Rename(Schema):
    model_config = example(id="demo-office-1a")

    id: ElementName
    """The new id."""
    merge: bool = False
    """If an element has that id already, join the two."""
    prefer: Literal["old", "new"] | None = None
    """In a merge, whose value is kept for a period in which the two differ."""


def _inherited(name: str) -> str:
    if name not in INHERITED:
        raise ValueError(f"only these are inherited: {', '.join(INHERITED)}")
    return name


class Inherit(Schema):
    model_config = example(settings=["timezone", "unit"], below=True)

    settings: Annotated[list[Annotated[str, AfterValidator(_inherited)]], Field(min_length=1, max_length=100)]
    below: bool = False
    """Unset them on all below the element, and not on the element itself."""


class Shift(Range):
    """`from` and `to` choose samples by the times that they have now."""

    model_config = example(read_in="UTC", timezone="UTC")

    read_in: Timezone
    """The zone that the stamps were wrongly read in."""
    timezone: Timezone | None = None
    """The zone that they were written in; by default each element's."""
    metric: Label | None = None
    """By default all."""
    skip_bad_samples: bool = False
    """Drop the samples that get no period of their own, as in an hour that the clock skips."""


class ShiftedSample(Schema):
    element: str
    metric: str
    value: float
    old: Timestamp
    new: Timestamp


class ShiftReply(Analysis):
    dry_run: bool
    series: int
    samples: int
    skipped: int
    preview: list[ShiftedSample]
    """The latest sample of a few series."""


class FieldChange(Schema):
    field: str
    old: Any
    """What the element itself set; null if it set nothing."""
    new: Any


class ElementDifference(Schema):
    element: str | None
    """Its id at the time; null for a window that named no element."""
    action: Action
    fields: list[FieldChange]


class InheritedChange(Schema):
    """A value in force that changes for elements which don't set it themselves."""

    field: str
    old: Any
    new: Any
    count: int
    elements: list[str]
    """The first 20."""


class TreeChange(Analysis):
    dry_run: bool
    changes: list[ElementDifference]
    """The first 5,000, from the top of the tree down."""
    inherited_changes: list[InheritedChange]


def _in_a_dry_run() -> Any:
    return Field(None, description="Only in a dry run.", exclude_if=lambda value: value is None)


class ChangedElement(Element):
    """The element as it is after a change, or would be."""

    dry_run: bool | None = _in_a_dry_run()
    changes: list[ElementDifference] | None = _in_a_dry_run()
    inherited_changes: list[InheritedChange] | None = _in_a_dry_run()


class LoggedChange(ElementDifference):
    id: int
    at: Timestamp
    timezone: str
    """The element's, to show the times in; UTC if it is gone."""
    by: str | None
    """The name of the API key; null without one, as on the command line."""


class ChangeQuery(Paging, Range):
    """`from` and `to` without an offset are UTC."""

    element: Text | None = None
    """Under any id that it has had, and after its deletion too."""
    under: Text | None = None
    """That element and all that are below it now."""
    action: Action | None = None
