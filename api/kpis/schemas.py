"""KPI reports, in requests and replies."""

from typing import Annotated, Literal

from pydantic import Field

from busyhour.api.conventions.fields import Analysis, Schema, Text, Timestamp, accepted_by
from busyhour.api.conventions.queries import Label, Paging, Range
from busyhour.api.network.schemas import PartQuery
from busyhour.core.kpis import KpiKind
from busyhour.core.kpis.periods import report_interval


class KpiQuery(Paging, Range, PartQuery):
    """Without `from` or `to`, the range runs from the first sample or to the last."""

    metric: Annotated[list[Label], Field(max_length=1000, default_factory=list)]
    """Repeat it for several. By default all that are declared, or else all that have samples."""
    element: Annotated[list[Text], Field(max_length=1000, default_factory=list)]
    """Only these cells or groups. It can be repeated."""
    kind: Label | None = None
    """Lists the groups of this kind, such as `site`, in place of the cells."""
    interval: Annotated[str, accepted_by(report_interval), Field(examples=["P1D"])] | None = None
    """`PT1H`, `P1D`, `P7D`, `P1M` and the like; by default one row for the whole range."""
    busy_hour: Label | None = None
    """Uses only each day's busy hour. Give `true`, or the metric whose highest hour that is."""
    order: Literal["worst", "best"] | None = None
    """Ranks the rows of each metric, and several metrics take turns. By default they go by element."""
    min_weight: Annotated[float, Field(ge=0)] = 0
    """Leaves out the rates that rest on fewer attempts or less volume."""
    min_coverage: Annotated[float, Field(ge=0, le=1)] = 0
    """Leaves out the rows with a lower `coverage`."""
    format: Literal["json", "csv", "xlsx", "parquet"] | None = None
    """By default, what the Accept header asks for."""
    limit: Annotated[int, Field(ge=1, le=10_000)] | None = None  # type: ignore[assignment]
    """By default 100 in JSON, and all rows in a file."""


class KpiRow(Schema):
    element: str
    metric: str
    timestamp: Timestamp
    """The start of the period, on the element's clock."""
    value: float | None
    """Of the samples that there are; null without any, or if their weight is zero."""
    coverage: float
    """The share of the period's samples that there are, of all cells in service."""
    unit: str | None
    weight: float | None
    """The attempts or the volume behind a weighted value."""
    busy_hour: Timestamp | None
    """Its start, with `busy_hour` and a period of one day."""


class KpiReport(Analysis):
    items: list[KpiRow]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
    total: int
    """The rows on all pages."""
    busy_hour_metric: str | None
    """The metric whose highest hour is the busy hour."""


class MetricSummary(Schema):
    """A metric as it is on the element that has its latest sample."""

    metric: str
    kind: KpiKind | None
    """Null if it is not declared."""
    unit: str | None
    weight: str | None
    limit: float | None
    lower_is_worse: bool
    timezone: str
    end: Timestamp
    """The end of the last period that has a sample."""


class KpiCatalogue(Schema):
    """What a report can ask for."""

    items: list[MetricSummary]
    kinds: list[str]
    """Those of the groups, such as `site`."""
