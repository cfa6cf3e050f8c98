"""A fitted model of growth. Its fields are stored with forecast models and plans."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.growth.outlook import Outlook
from busyhour.core.growth.tuning import TUNING
from busyhour.core.series import WEEK_S

WEEKS_A_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Closing:
    since_s: int
    share_left: float
    """Of the traffic before any closing."""


@dataclass(frozen=True, eq=False)
class Growth:
    """h weeks after the middle of the history's last week, the log of the traffic is Student's t with

    centre = level + h drift + season(h)
    scale² = level variance + h step variance + h² drift variance + noise variance
    """

    end_s: int
    """Of the last week that has a level."""
    level: float
    drift: float
    level_variance: float
    drift_variance: float
    step_variance: float
    noise_variance: float
    slope: float = math.nan
    """What the series' own history shows, before any shrinking."""
    season: Floats = field(default_factory=lambda: np.empty(0))
    """The log factor at h = 0, 1, 2 and so on, after which it repeats."""
    closings: tuple[Closing, ...] = ()
    """In order of time."""
    is_seasonal: bool = True
    """False for a group whose `season` holds only how the sum of its cells departs from one drift."""

    @property
    def per_year(self) -> float:
        """0.3 is 30%."""
        return math.expm1(self.drift * WEEKS_A_YEAR)

    @property
    def has_season(self) -> bool:
        return self.season.size > 0 and self.is_seasonal

    @property
    def doubts_own_slope(self) -> bool:
        """Whether the history rose so much faster than the drift that the bounds don't allow for it."""
        return self.slope - self.drift > TUNING.clear_sigmas * math.sqrt(self.drift_variance)

    def weeks_ahead(self, times_s: Ints) -> Floats:
        return (times_s - self.end_s) / WEEK_S + 0.5

    def log_level(self, times_s: Ints) -> Floats:
        """The centre at these instants, if nothing closes."""
        logs = self.level + self.drift * self.weeks_ahead(times_s)
        return logs + self.season_at(times_s) if self.season.size else logs

    def season_at(self, times_s: Ints) -> Floats:
        size = self.season.size
        return np.interp(
            self.weeks_ahead(times_s) % size, np.arange(size + 1), np.append(self.season, self.season[0])
        )

    def lasting_variance(self, times_s: Ints) -> Floats:
        """The scale² without the noise, which passes."""
        ahead = np.maximum(self.weeks_ahead(times_s), 0)
        return self.level_variance + ahead * (self.step_variance + ahead * self.drift_variance)

    def share_open(self, times_s: Ints) -> Floats:
        since_s = np.array([closing.since_s for closing in self.closings], np.int64)
        shares: Floats = np.array([1, *(closing.share_left for closing in self.closings)], np.float64)
        return shares[since_s.searchsorted(times_s, side="right")]

    def outlook(self, first_s: int, weeks: int) -> Outlook:
        """At an instant, and at the same time in each later week."""
        times_s = first_s + WEEK_S * np.arange(weeks)
        scales = np.sqrt(self.lasting_variance(times_s) + self.noise_variance)
        outlook = Outlook(
            self.log_level(times_s),
            scales,
            self.step_variance * np.arange(weeks, dtype=np.float64),
            self.per_year,
        )
        return outlook.scaled(self.share_open(times_s)) if self.closings else outlook

    def scaled(self, factor: float) -> "Growth":
        return replace(self, level=self.level + math.log(factor))

    def at_level(self, load: float) -> "Growth":
        """The same growth, for a load that had this size in the history's last week."""
        return replace(self, level=math.log(load) - (float(self.season[0]) if self.season.size else 0))

    def growing(self, per_year: float, since_s: int) -> "Growth":
        """With another drift from an instant on. The season and all the doubt stay."""
        drift = math.log1p(per_year) / WEEKS_A_YEAR
        ahead = (since_s - self.end_s) / WEEK_S + 0.5
        return replace(self, drift=drift, level=self.level + (self.drift - drift) * ahead, slope=math.nan)
