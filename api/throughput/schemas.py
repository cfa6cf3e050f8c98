"""Requests and replies about a cell's curve of throughput against load."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from busyhour.api.conventions.fields import Analysis, Schema, StampIn, Timestamp, example
from busyhour.api.conventions.queries import InQuery, Label

MAX_HOURS = 200_000


def _fraction(utilization: float) -> float:
    if utilization > 1:
        raise ValueError(f"{utilization:g} is more than 1; give utilization as a fraction, 0.7 for 70%")
    return utilization


Utilization = Annotated[float, Field(ge=0), AfterValidator(_fraction)]
Mbps = Annotated[float, Field(ge=0, le=1e9)]
Target = Annotated[float, Field(gt=0, le=1e6)]
Level = Annotated[float, Field(ge=0.5, le=0.99)]


class ThroughputRequest(Schema):
    model_config = example(
        utilization=[round(0.1 + 0.03 * hour, 2) for hour in range(24)],
        throughput_mbps=[round(39 - 1.2 * hour + (-1) ** hour * 0.8, 1) for hour in range(24)],
        at_utilization=[0.5, 0.7, 0.9],
        min_throughput_mbps=10,
    )

    utilization: Annotated[list[Utilization | None], Field(max_length=MAX_HOURS, fail_fast=True)]
    """The share of the cell's resources that was in use in each hour, as a fraction."""
    throughput_mbps: Annotated[list[Mbps | None], Field(max_length=MAX_HOURS, fail_fast=True)]
    """What a user got in the same hours. An hour with a null or a zero in either list is left out."""
    at_utilization: Annotated[list[Utilization], Field(max_length=MAX_HOURS, fail_fast=True)] | None = None
    """Where to read the curve; by default from 0 to 1 in steps of 0.05."""
    min_throughput_mbps: Target | None = None
    """The target, for `max_utilization`."""
    level: Level = 0.9
    """The chance that the true curve lies between the bounds."""

    @model_validator(mode="after")
    def _same_lengths(self) -> Self:
        if len(self.utilization) != len(self.throughput_mbps):
            raise ValueError(
                f"utilization has {len(self.utilization)} values and throughput_mbps has "
                f"{len(self.throughput_mbps)}; give one of each for every hour, with null where it is missing"
            )
        return self


class Curve(Schema):
    """Users' throughput is `rate_mbps` × (1 + `floor` − utilization)."""

    rate_mbps: float
    floor: float
    """The share of the rate that users keep at full load. It is 0 in a pure processor-sharing queue."""
    hours: int
    """With both values above zero. The busier half of them is fitted."""
    lightest_utilization: float
    heaviest_utilization: float
    """The range that was fitted. The bounds widen outside it."""


class ThroughputReply(Analysis):
    curve: Curve | None
    """Null with too few hours, as are the figures that come from it."""
    level: float
    at_utilization: list[float]
    throughput_mbps: list[float | None]
    """The median over hours with that utilization. Single hours scatter more widely than the bounds."""
    lower_mbps: list[float | None]
    upper_mbps: list[float | None]
    min_throughput_mbps: float | None
    max_utilization: float | None
    """Where the curve falls to the target: 0 if it never reaches it, and 1 if it stays above it.

    Null without a target, or if throughput rises with load."""
    max_utilization_lower: float | None
    max_utilization_upper: float | None


class StoredThroughputQuery(InQuery):
    metric: Label | None = None
    """A metric of the kind `throughput`; by default the downlink's."""
    to: StampIn | None = None
    """The two weeks before it are fitted; by default the last two with samples."""
    min_throughput_mbps: Target | None = None
    """In place of the cell's setting."""
    level: Level = 0.9


class MeasuredHours(Schema):
    """Those with both values. Hours before an installed order are scaled to today's bandwidth."""

    timestamps: list[Timestamp]
    utilization: list[float]
    throughput_mbps: list[float]


class CarrierFigures(Schema):
    """The figures are null where its curve is unknown or unsound."""

    element: str
    band: str | None
    bandwidth_mhz: float | None
    curve: Curve | None
    busy_hour_utilization: float | None
    """In the busiest hour of a usual week."""
    busy_hour_throughput_mbps: float | None
    max_utilization: float | None


class StoredThroughputReply(ThroughputReply):
    metric: str
    utilization_metric: str
    hours: MeasuredHours
    sector: str | None
    carriers: list[CarrierFigures]
    """The cell itself, and then the others of its sector."""
