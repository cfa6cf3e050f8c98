"""Elements in replies."""

from typing import Annotated, Literal

from pydantic import Field

from busyhour.api.conventions.fields import Analysis, Schema, Text, Timestamp
from busyhour.api.conventions.queries import ElementName, Label, Paging
from busyhour.api.network.settings import ElementSettings


class Placement(Schema):
    """Where an element is in the tree, and on the ground."""

    parent: ElementName | None = None
    """The id of the element above it. One that is unknown is created."""
    kind: Label | None = None
    """Free text, such as `cell`, `site` or `controller`."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None


class SeriesSummary(Schema):
    metric: str
    interval: str
    unit: str | None
    start: Timestamp
    end: Timestamp
    """The end of the last period that has a sample."""
    total: bool = False
    """Whether it is summed from the elements below."""
    derived: bool = False
    """Whether it is a rate that is worked out from its `numerator` and `weight`."""


class Element(Analysis, ElementSettings, Placement):
    """A cell, site, controller or anything else in the tree, with the settings that are in force."""

    id: str
    etag: str
    """Send it as `If-Match` with a change, to have that refused if someone else has made one since."""
    retired_at: Timestamp | None
    inherited: dict[str, str]
    """For each value that it doesn't set itself, the id of the ancestor that does.

    Each declaration in `metrics` is listed too, as `metrics.NAME`.
    """
    children: int
    """How many elements are directly below it."""
    former_ids: list[str]
    """The ids that still reach it after a rename or a merge."""
    series: list[SeriesSummary]
    """Its own samples. `/v1/elements/{id}/series` lists a group's totals too."""


class PartQuery(Schema):
    """A part of the network."""

    under: Text | None = None
    """That element and all below it."""
    tag: Label | None = None


class ElementQuery(Paging, PartQuery):
    search: Text | None = None
    """Part of an id, a former id or a tag, in any case."""
    order: Literal["id", "natural"] = "id"
    """`id` goes by the characters' codes. `natural` ignores case and puts S2 before S10."""
    parent: Text | None = None
    """The elements directly below this one."""
    roots: bool = False
    """Only the elements that have no parent."""
    groups: bool = False
    """Only the elements that have children."""
    kind: Label | None = None
