"""Uploading and deleting samples."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from busyhour.api.alarms.judged import FlaggedSample
from busyhour.api.conventions.fields import Analysis, Schema, Text, Timestamp
from busyhour.api.conventions.queries import Label
from busyhour.api.history.file_options import FileOptions, FileReport
from busyhour.api.inventory.schemas import ElementDifference
from busyhour.api.network.declarations import MetricDeclaration

PREVIEWED = 5


def _listed(given: object) -> object:
    return [] if given is None else [given] if isinstance(given, str) else given


def _one_or_more(longest: int) -> dict[str, Any]:
    one = {"type": "string", "minLength": 1, "maxLength": longest}
    return {"anyOf": [one, {"type": "array", "items": one}, {"type": "null"}]}


Texts = Annotated[list[Text], BeforeValidator(_listed), WithJsonSchema(_one_or_more(500))]
Labels = Annotated[list[Label], BeforeValidator(_listed), WithJsonSchema(_one_or_more(100))]


class UploadOptions(FileOptions):
    value_column: Texts = Field(default_factory=list)
    """A column's name or number. Repeat it for several metrics. `*` reads each column as an element."""
    counter: Texts = Field(default_factory=list)
    """The counter to read from an XML file, or from a table with a row per counter. It can be repeated."""
    metric: Labels = Field(default_factory=list)
    """The series to store in, one for each column or counter: `traffic` by default, or the columns' names
    if there are several. `*` takes every counter or column of numbers."""
    unit: Texts = Field(default_factory=list)
    """`carried_erlang`, `offered_erlang`, `calls`, or any other text. Give one, or one per metric."""
    levels: Text | None = None
    """The columns that name an element's ancestors, topmost first, as in `BSC|Site`."""
    live: bool | None = None
    """Whether new and changed samples may raise and clear alarms. By default, recent ones may."""
    feed: Label = "default"
    """Names the collector. When a whole feed falls silent, that is one alarm."""
    dry_run: bool = False
    """Say what would happen, and store nothing."""


class Sample(Schema):
    element: str
    timestamp: Timestamp
    value: float


class UploadReply(Analysis):
    dry_run: bool
    accepted: int
    """The samples that have a value: the new, the unchanged and the replaced."""
    new: int
    unchanged: int
    replaced: int
    elements: int
    created_elements: int
    """Those that `levels` names are counted too."""
    changes: list[ElementDifference]
    """What `levels` creates and moves: the first 5,000, from the top down."""
    metrics: list[str]
    """Those that got samples."""
    suggested_metrics: dict[str, MetricDeclaration]
    """Declarations guessed from the titles and values, with those in force; empty if there is nothing to add.

    They are not applied. Check them, and send them as `metrics` to each of `top_elements`.
    """
    top_elements: list[str]
    """With `suggested_metrics`: the topmost element above each of these, each once."""
    start: Timestamp | None
    end: Timestamp | None
    """The end of the last period."""
    preview: list[Sample]
    """A few of the first metric's samples, as they were understood."""
    read_as: FileReport
    live: int
    """The samples that were judged."""
    warming_up: int
    """Those of them that have too little history for a full verdict."""
    waiting: int
    """Samples whose period has not ended yet. They are judged when it has."""
    flagged: int
    outliers: list[FlaggedSample]
    """The first thousand that were flagged."""
    alarms_raised: int
    alarms_cleared: int
    incidents_raised: int
    incidents_cleared: int


class Erased(Schema):
    deleted: int
    """How many samples."""
