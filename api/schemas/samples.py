"""Uploading samples, and reading them back."""

from typing import Literal

from busyhour.api.schemas.common import Analysis, IntervalText, Schema, Timestamp
from busyhour.api.schemas.files import FileOptions, FileReport
from busyhour.api.schemas.outliers import Outlier
from busyhour.api.schemas.stored import HistoryQuery, Label, MetricQuery
from busyhour.core.series.coarsening import Aggregate

MOST_FLAGGED_LISTED = 1000
PREVIEWED = 5


class UploadOptions(FileOptions, MetricQuery):
    live: bool | None = None
    """Whether samples newer than a series' last may raise and clear alarms. By default, recent ones may."""
    feed: Label = "default"
    """Names the collector. When a whole feed falls silent, that is one alarm."""
    dry_run: bool = False
    """Say what would happen, and store nothing."""


class Sample(Schema):
    element: str
    timestamp: Timestamp
    value: float


class FlaggedSample(Outlier):
    element: str


class UploadReply(Analysis):
    dry_run: bool
    accepted: int
    """The samples that have a value: the new, the unchanged and the replaced."""
    new: int
    unchanged: int
    replaced: int
    elements: int
    created_elements: int
    start: Timestamp | None
    end: Timestamp | None
    """The end of the last period."""
    preview: list[Sample]
    """A few of the samples, as they were understood."""
    read_as: FileReport
    live: int
    """The samples that were judged."""
    warming_up: int
    """Those of them that have too little history for a full verdict."""
    flagged: int
    outliers: list[FlaggedSample]
    """The first thousand that were flagged."""
    alarms_raised: int
    alarms_cleared: int


class SamplesQuery(HistoryQuery):
    interval: IntervalText | None = None
    """A multiple of the stored interval."""
    aggregate: Aggregate | None = None
    """For a longer interval: by default `sum` for calls and `mean` for all else."""
    format: Literal["json", "csv"] | None = None
    """By default, what the Accept header asks for."""


class Samples(Schema):
    """From the first stored sample in the range to the last, with null for the gaps."""

    element: str
    metric: str
    unit: str | None
    interval: str | None
    aggregate: Aggregate | None
    timestamps: list[Timestamp]
    values: list[float | None]


class Erased(Schema):
    deleted: int
    """How many samples."""
