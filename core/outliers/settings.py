"""What an operator can set."""

from dataclasses import dataclass, field
from enum import StrEnum

from busyhour.core.errors import InvalidInputError
from busyhour.core.series import DAY_S, HOUR_S

SHORTEST_BASELINE_DAYS = 7
LONGEST_BASELINE_DAYS = 371


class Method(StrEnum):
    AUTO = "auto"
    IQR = "iqr"
    SIX_SIGMA = "six_sigma"


@dataclass(frozen=True)
class Heuristics:
    """The rules by which Eiweck et al. drop outliers that no operator would act on."""

    night_start_hour: int = 23
    night_end_hour: int = 6
    night_zeros: bool = False
    night_dips: bool = False
    night_peak_ratio: float = 1.0
    """A peak at night must exceed the day's mean this many times."""
    day_peak_ratio: float = 3.0


@dataclass(frozen=True)
class Detection:
    """How samples are judged.

    >>> Detection().lookback(3600), Detection(Method.IQR).lookback(3600)
    (841, 3865)
    """

    method: Method = Method.AUTO
    baseline_days: int | None = None
    """How far back to look. None is five weeks for `auto`, and the paper's 23 for its rules."""
    sensitivity: float = 1.0
    """Divides the width of `auto`'s band."""
    min_change: float = 0.5
    """The smallest dip or peak for `auto`, as a share of the larger of the value and the expected one."""
    heuristics: bool | None = None
    """Whether `rules` apply. None is yes for the published methods and no for `auto`."""
    rules: Heuristics = field(default_factory=Heuristics)
    fence: float = 1.5
    """How many interquartile ranges beyond the quartiles `iqr` flags."""
    seasonal: bool = False
    """Whether the published methods subtract a polynomial instead of the mean."""
    cluster_days: bool = False
    """Whether the published methods pool the day classes that look alike."""
    is_total: bool = False
    """Whether the series are groups' totals, in which a zero at night needs less evidence."""
    draws_bands: bool = True
    """If not, `auto` is faster, and gives a plainly normal sample the narrowest band that there can be."""

    def __post_init__(self) -> None:
        if not SHORTEST_BASELINE_DAYS <= self.days <= LONGEST_BASELINE_DAYS:
            raise InvalidInputError(
                f"a baseline of {self.days} days is out of range; "
                f"use P{SHORTEST_BASELINE_DAYS}D to P{LONGEST_BASELINE_DAYS}D"
            )

    @property
    def days(self) -> int:
        if self.baseline_days is not None:
            return self.baseline_days
        return 7 * (5 if self.method is Method.AUTO else 23)

    @property
    def uses_heuristics(self) -> bool:
        return self.method is not Method.AUTO if self.heuristics is None else self.heuristics

    def lookback(self, interval_s: int) -> int:
        """How many slots before a sample its verdict may depend on: the baseline, and a clock change."""
        return -(-(self.days * DAY_S + HOUR_S * (interval_s < DAY_S)) // interval_s)
