"""Requests and replies of outlier detection."""

from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict

from busyhour.api.conventions.calendars import Exclusions
from busyhour.api.conventions.detection import DetectionOptions
from busyhour.api.conventions.fields import Analysis, Schema, StampIn, Timestamp
from busyhour.api.conventions.queries import HistoryQuery, InQuery
from busyhour.api.history.sent import SeriesIn, example_series
from busyhour.core.outliers import Episode, Kind, Method, Rule, Severity, Verdict, Verdicts
from busyhour.core.series import Calendar


class OutlierOptions(DetectionOptions):
    since: StampIn | None = None
    """Judge the samples from this time on, each only on what came before it, as it would be live."""
    band: bool = False
    """Whether to add the expected value and the limits of every judged sample, to draw them."""


def _example() -> dict[str, Any]:
    series = example_series(days=22)
    series["values"][-12:-10] = [0, 0]
    return {"series": series, "since": "2026-03-23T00:00:00Z"}


class OutliersRequest(OutlierOptions):
    model_config = ConfigDict(json_schema_extra={"examples": [_example()]})

    series: SeriesIn
    exclude: Exclusions = []
    """Spans to leave out: they are neither judged nor learned from."""


class Outlier(Schema):
    """A flagged sample."""

    timestamp: Timestamp
    value: float
    expected: float
    lower: float
    upper: float
    kind: Kind
    score: float
    """How far out the value is: 1 is the edge of the band."""
    level: Literal["potential", "problematic"] | None = None
    """In the `outliers` of `iqr`: problematic beyond three interquartile ranges."""
    rule: Rule | None = None
    """What flagged it. Like `reason`, it is null only in stored events that lack it."""
    reason: str | None = None
    """Why, in a sentence."""

    @classmethod
    def of(cls, verdict: Verdict, timestamp: str) -> "Outlier":
        names = cls.model_fields.keys() - {"timestamp", "level"}
        return cls(timestamp=timestamp, **{name: getattr(verdict, name) for name in names})


def flagged_outliers(verdicts: Verdicts, calendar: Calendar, method: Method) -> list[Outlier]:
    """An item for each of `verdicts.flagged`, in order."""
    flagged = np.flatnonzero(verdicts.flagged).tolist()
    stamps = calendar.format(verdicts.time_s[flagged])
    items = [Outlier.of(verdicts.outlier(i), stamp) for i, stamp in zip(flagged, stamps, strict=True)]
    if method is Method.IQR:
        for item, problematic in zip(items, verdicts.problematic[flagged], strict=True):
            item.level = "problematic" if problematic else "potential"
    return items


class OutlierEpisode(Schema):
    """The outliers of one fault."""

    start: Timestamp
    end: Timestamp
    """The end of its last period."""
    kind: Kind
    """A dip that reaches zero is a `zero`."""
    severity: Severity
    open: bool
    """Whether traffic had yet to recover when the series ended."""
    samples: int
    """How many were flagged."""
    worst: Outlier
    lasting: bool
    """Whether it is a lasting fall. Its start is then the estimated onset."""
    reason: str
    """Why it was raised, in a sentence."""

    @classmethod
    def of(cls, episode: Episode, calendar: Calendar) -> "OutlierEpisode":
        start, end, worst = calendar.format([episode.start_s, episode.end_s, episode.worst.time_s])
        return cls(
            start=start,
            end=end,
            kind=episode.kind,
            severity=episode.severity,
            open=episode.is_open,
            samples=episode.samples,
            worst=Outlier.of(episode.worst, worst),
            lasting=episode.is_lasting,
            reason=episode.reason,
        )


class OutlierBand(Schema):
    """Parallel lists, with an entry for each sample that got a verdict."""

    timestamps: list[Timestamp]
    expected: list[float]
    lower: list[float]
    upper: list[float]

    @classmethod
    def of(cls, verdicts: Verdicts, calendar: Calendar) -> "OutlierBand":
        judged = np.isfinite(verdicts.expected)
        return cls(
            timestamps=calendar.format(verdicts.time_s[judged]),
            expected=verdicts.expected[judged].tolist(),
            lower=verdicts.lower[judged].tolist(),
            upper=verdicts.upper[judged].tolist(),
        )


class OutliersReply(Analysis):
    method: Method
    outliers: list[Outlier]
    episodes: list[OutlierEpisode]
    judged: int
    """How many samples got a verdict."""
    warming_up: int
    """How many had too little history, and got a cautious verdict or none."""
    band: OutlierBand | None = None
    """Only when asked for."""


class StoredOutlierQuery(OutlierOptions, HistoryQuery, InQuery):
    """Settings left out are the element's, or else the service's, as for live samples."""
