"""What is stored of an `auto` fit."""

from dataclasses import dataclass, field

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.level import Projection
from busyhour.core.forecasting.auto.scatter import Autoregression, Scatter
from busyhour.core.forecasting.model import Model
from busyhour.core.forecasting.regression import Anova
from busyhour.core.growth import Growth


@dataclass(frozen=True)
class Shift:
    start_s: int
    factor: float


@dataclass(frozen=True)
class Findings:
    """What the fit saw in the history. The forecast needs none of it."""

    weekly: bool = False
    growth_per_week: float = 0.0
    """Only formats 1 and 2 have it here, and not in `growth`."""
    shifts: tuple[Shift, ...] = ()
    pattern_start_s: int | None = None
    outage_periods: int = 0
    extreme_periods: int = 0
    holidays: int = 0


@dataclass(frozen=True, eq=False)
class Curves:
    """The harmonics of the baseline day, and in each other day class's row its difference from them."""

    baseline: int
    real: Floats
    imaginary: Floats
    std_errors: Floats
    relative_errors: Floats
    """For each day class, the standard error of its curve as a share of a period's spread."""


@dataclass(frozen=True, eq=False)
class Parameters(Model):
    level: float
    """Today's. The squares of the curves are multiples of it."""
    last_day: int
    """The local date that `outlook` counts from."""
    counts: bool
    """Whether values are whole numbers, and so their quantiles too."""
    curves: Curves
    scatter: Scatter
    autoregression: Autoregression
    outlook: Projection
    holiday_sigma: float
    anova: Anova
    findings: Findings
    week_mean: float = field(default=0.0, kw_only=True)
    """The mean of a usual week at a level of 1, over the periods that have samples. 0 for a flat series."""
    growth: Growth | None = field(default=None, kw_only=True)
    """Of that mean. Without it, `outlook` is all there is."""
