"""Requests and replies of outlier detection."""

from dataclasses import fields
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field

from busyhour.api.schemas.common import Analysis, Schema, StampIn, Timestamp, accepted_by
from busyhour.api.schemas.series import Exclusions, SeriesIn, example_series
from busyhour.core.outliers import Detection, Episode, Heuristics, Kind, Method, Severity, Verdict, Verdicts
from busyhour.core.series import DAY_S, Calendar, Span


def _baseline_days(text: str) -> int:
    return Detection(baseline_days=Span.parse(text).nominal_s // DAY_S).days


Hour = Annotated[int, Field(ge=0, le=23)]
Ratio = Annotated[float, Field(ge=0, le=1000)]


class DetectionOptions(Schema):
    """How samples are judged."""

    method: Method = Detection.method
    """`iqr` and `six_sigma` are the published rules."""
    baseline: Annotated[str, accepted_by(_baseline_days), Field(examples=["P35D"])] | None = None
    """How far back to look, from `P7D` to `P371D`. By default 5 weeks for `auto` and 23 for the others."""
    sensitivity: Annotated[float, Field(ge=0.1, le=10)] = Detection.sensitivity
    """For `auto`: 2 halves the width of the band, 0.5 doubles it."""
    min_change: Annotated[float, Field(ge=0, le=0.99)] = Detection.min_change
    """For `auto`: the least change, as a share of the larger value: 0.5 means halved or doubled."""
    fence: Annotated[float, Field(gt=0, le=100)] = Detection.fence
    """For `iqr`: how many interquartile ranges beyond the quartiles to flag; 3 leaves the problematic."""
    seasonal: bool = Detection.seasonal
    """For the published rules: subtract a polynomial of degree 4 instead of the mean."""
    cluster_days: bool = Detection.cluster_days
    """For the published rules: pool the day classes whose profiles are alike."""
    heuristics: bool | None = None
    """Whether the paper's heuristics apply. By default they do for its rules, and not for `auto`."""
    night_start_hour: Hour = Heuristics.night_start_hour
    """When the heuristics' night begins, on the local clock."""
    night_end_hour: Hour = Heuristics.night_end_hour
    """When it ends."""
    night_zeros: bool = Heuristics.night_zeros
    """Whether the heuristics keep zeros at night."""
    night_dips: bool = Heuristics.night_dips
    """Whether the heuristics and the published rules keep dips at night."""
    night_peak_ratio: Ratio = Heuristics.night_peak_ratio
    """The heuristics keep a peak at night if it exceeds the day's mean this many times."""
    day_peak_ratio: Ratio = Heuristics.day_peak_ratio
    """The same for a peak by day."""

    def load(self) -> Detection:
        return Detection(
            method=self.method,
            baseline_days=_baseline_days(self.baseline) if self.baseline else None,
            sensitivity=self.sensitivity,
            min_change=self.min_change,
            heuristics=self.heuristics,
            rules=Heuristics(**{field.name: getattr(self, field.name) for field in fields(Heuristics)}),
            fence=self.fence,
            seasonal=self.seasonal,
            cluster_days=self.cluster_days,
        )


class OutlierOptions(DetectionOptions):
    since: StampIn | None = None
    """Judge the samples from this time on, each only on what came before it, as it would be live."""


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

    @classmethod
    def of(cls, verdict: Verdict, timestamp: str) -> "Outlier":
        numbers = {name: number for name, number in vars(verdict).items() if name != "time_s"}
        return cls(timestamp=timestamp, **numbers)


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
        )


class OutliersReply(Analysis):
    method: Method
    outliers: list[Outlier]
    episodes: list[OutlierEpisode]
    judged: int
    """How many samples got a verdict."""
    warming_up: int
    """How many had too little history, and got a cautious verdict or none."""
