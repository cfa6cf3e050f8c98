"""Reading samples back."""

from typing import Literal

from busyhour.api.conventions.fields import Analysis, IntervalText, Timestamp
from busyhour.api.conventions.queries import HistoryQuery
from busyhour.core.series.coarsening import Aggregate


class SamplesQuery(HistoryQuery):
    interval: IntervalText | None = None
    """A multiple of the stored interval."""
    aggregate: Aggregate | None = None
    """For a longer interval: by default `sum` for calls and declared amounts, and `mean` for all else.

    The mean of a declared rate or throughput goes by its weight.
    """
    format: Literal["json", "csv"] | None = None
    """By default, what the Accept header asks for."""


class Samples(Analysis):
    """From the first stored sample in the range to the last, with null for the gaps."""

    element: str
    metric: str
    unit: str | None
    interval: str | None
    aggregate: Aggregate | None
    timestamps: list[Timestamp]
    values: list[float | None]
    coverage: list[float] | None
    """With `interval`: the share of each period that has samples. A sum is null unless that is 1."""
