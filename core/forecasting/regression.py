"""A harmonic regression as a planner reads it: terms, coefficients and ANOVA."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy import special

from busyhour.core.arrays import Floats
from busyhour.core.series import WEEKDAYS

DAY_NAMES = (*WEEKDAYS, "holiday", "special")
"""The day classes, by number."""
SPECIAL = 8
WEDNESDAY = 2


@dataclass(frozen=True)
class Term:
    name: str
    wave: Literal["sin", "cos"] | None = None
    harmonic: int | None = None
    day: str | None = None

    @classmethod
    @cache
    def of(cls, column: int, day_class: int | None) -> "Term":
        """The term for a column of `waves`, on one class of days or on all.

        >>> Term.of(0, None).name, Term.of(0, 5).name, Term.of(4, 6).name
        ('intercept', 'saturday', 'sunday:cos2')
        """
        day = None if day_class is None else DAY_NAMES[day_class]
        if column == 0:
            return cls(day or "intercept", day=day)
        wave: Literal["sin", "cos"] = "sin" if column % 2 else "cos"
        harmonic = (column + 1) // 2
        return cls(f"{day}:{wave}{harmonic}" if day else f"{wave}{harmonic}", wave, harmonic, day)


@dataclass(frozen=True)
class Anova:
    """Sums of squares about the mean. Degrees of freedom are effective ones where a fit shrinks.

    A statistic that is undefined is NaN.
    """

    model_df: float
    error_df: float
    error_sum_squares: float
    total_sum_squares: float

    @property
    def total_df(self) -> float:
        return self.model_df + self.error_df

    @property
    def model_sum_squares(self) -> float:
        return max(self.total_sum_squares - self.error_sum_squares, 0.0)

    @property
    def error_variance(self) -> float:
        return ratio(self.error_sum_squares, self.error_df)

    @property
    def f(self) -> float:
        return ratio(ratio(self.model_sum_squares, self.model_df), self.error_variance)

    @property
    def p_value(self) -> float:
        return float(special.fdtrc(self.model_df, self.error_df, self.f))

    @property
    def r_squared(self) -> float:
        return ratio(self.model_sum_squares, self.total_sum_squares) if self.model_df else math.nan

    @property
    def adjusted_r_squared(self) -> float:
        return 1 - (1 - self.r_squared) * ratio(self.total_df, self.error_df)


@dataclass(frozen=True, eq=False)
class Regression:
    """Phase zero is local midnight, and day terms are differences from the baseline day."""

    terms: tuple[Term, ...]
    estimates: Floats
    std_errors: Floats
    anova: Anova
    baseline_day: str

    @property
    def t(self) -> Floats:
        """Wald's statistic; NaN where there is no error to test against."""
        return self.estimates / np.where(self.std_errors > 0, self.std_errors, np.nan)

    @property
    def p_values(self) -> Floats:
        return np.asarray(2 * special.stdtr(float(self.anova.error_df), -np.abs(self.t)), np.float64)


def ratio(numerator: float, denominator: float) -> float:
    """NaN unless the denominator is positive."""
    return numerator / denominator if denominator > 0 else math.nan
