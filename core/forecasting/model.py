"""What every method answers: a model, and its forecast as a distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import ClassVar

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.forecasting.history import History
from busyhour.core.forecasting.regression import Regression
from busyhour.core.series import DAY_S, Grid


class Method(StrEnum):
    AUTO = "auto"
    GAUSSIAN = "gaussian"
    SEASONAL_NAIVE = "seasonal_naive"


@dataclass(frozen=True, eq=False)
class Forecast:
    """A distribution for each period of a grid: never negative, and NaN where nothing is known."""

    grid: Grid
    mean: Floats
    quantile: Callable[[float], Floats]
    """Of the value that a period will show."""
    mean_quantile: Callable[[float], Floats]
    """Of the expected load alone: level, growth and coefficients, without a period's own noise."""
    warnings: tuple[Caveat, ...] = ()

    @cached_property
    def median(self) -> Floats:
        return self.quantile(0.5)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """The central band that holds a period's value with this probability."""
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def mean_interval(self, level: float) -> tuple[Floats, Floats]:
        return self.mean_quantile((1 - level) / 2), self.mean_quantile((1 + level) / 2)

    def mapped(self, change: Callable[[Floats], Floats]) -> "Forecast":
        """With a change that keeps the order of values applied to the mean and to every quantile."""
        return Forecast(
            self.grid,
            change(self.mean),
            lambda p: change(self.quantile(p)),
            lambda p: change(self.mean_quantile(p)),
            self.warnings,
        )

    def columns(self, levels: Sequence[float]) -> Floats:
        """The mean, the median, and then the lower and the upper bound at each level."""
        return np.array(
            [self.mean, self.median, *(bound for level in levels for bound in self.interval(level))]
        )


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A fitted method. Its fields, and those of the classes in them, are the stored format."""

    method: ClassVar[Method]
    history: History
    warnings: tuple[Caveat, ...]
    ceiling: float | None = field(default=None, kw_only=True)
    """The most that a value can be: 100 for a share."""

    @property
    def grid(self) -> Grid:
        return self.history.grid

    @property
    def regression(self) -> Regression | None:
        """The coefficients and ANOVA, for a method that has them."""
        return None

    def forecast(self, grid: Grid) -> Forecast:
        """Forecast any periods after the history."""
        self._check_follows(grid)
        forecast = self._predict(grid)
        possible = forecast.mapped(lambda values: self.possible(values, grid))
        return replace(possible, warnings=self.caveats(grid, forecast.warnings))

    def possible(self, values: Floats, grid: Grid) -> Floats:
        """Values for a grid's periods, held under the ceiling, and NaN in the hours that never have data."""
        if self.ceiling is not None:
            values = np.minimum(values, self.ceiling)
        return np.where(self.history.is_closed(grid), np.nan, values) if self.history.closed else values

    def caveats(self, grid: Grid, of_method: tuple[Caveat, ...]) -> tuple[Caveat, ...]:
        """The fit's warnings, the method's, and where a grid goes beyond what the history shows."""
        caveats = [*self.warnings, *of_method]
        ahead_days = (grid.end_s - self.history.data_end_s) / DAY_S
        behind_days = (self.history.data_end_s - self.history.data_start_s) / DAY_S
        # A clock change makes a week an hour longer or shorter, which is no cause to warn.
        if ahead_days > behind_days + 0.1:
            message = (
                f"the forecast reaches {ahead_days:,.1f} days past {behind_days:,.1f} days of data; "
                "growth and seasons that the data doesn't show may take it outside its bands"
            )
            caveats.append(Caveat("horizon_outruns_history", message))
        if self.history.closed and (closed := self.history.is_closed(grid).sum()):
            message = (
                f"{closed:,} periods have no forecast, as the history never has data at their time of week"
            )
            caveats.append(Caveat("hours_without_data", message))
        return tuple(caveats)

    @abstractmethod
    def _predict(self, grid: Grid) -> Forecast: ...

    def _check_follows(self, grid: Grid) -> None:
        if grid.lattice != self.grid.lattice or grid.start_s < self.grid.end_s:
            start, end = self.grid.calendar.format([grid.start_s, self.grid.end_s])
            raise InvalidInputError(
                f"the periods from {start} don't continue the model's history, which ends at {end}; "
                "ask for later periods at the same interval, or fit again"
            )
