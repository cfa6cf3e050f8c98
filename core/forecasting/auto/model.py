"""An `auto` model: its forecast, and its coefficients as a regression table."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto.harmonics import curves_of, wave_counts
from busyhour.core.forecasting.auto.parameters import Parameters
from busyhour.core.forecasting.auto.prediction import Periods, predict
from busyhour.core.forecasting.model import Forecast, Method
from busyhour.core.forecasting.regression import DAY_NAMES, Regression, Term
from busyhour.core.forecasting.waves import phase_of
from busyhour.core.growth import Growth
from busyhour.core.series import Grid

_UNSEEN_HOLIDAYS = Caveat(
    "no_holiday_history",
    "holidays ahead are forecast as the weekly rest day, with wider bands, as the history has none",
)


@dataclass(frozen=True, eq=False)
class AutoModel(Parameters):
    method: ClassVar[Method] = Method.AUTO

    def with_growth(self, growth: Growth | None) -> "AutoModel":
        return replace(self, growth=growth)

    @property
    def growth_per_week(self) -> float:
        return (
            math.expm1(self.growth.drift) if self.growth and self.week_mean else self.findings.growth_per_week
        )

    @property
    def has_season(self) -> bool:
        return bool(self.outlook.yearly.size or (self.growth and self.growth.has_season))

    def usual_week(self) -> Floats:
        """The mean of each period from Monday's first, as a multiple of the week's mean."""
        harmonics, baseline = self.curves.real[:7] + 1j * self.curves.imaginary[:7], self.curves.baseline
        harmonics[np.arange(7) != baseline] += harmonics[baseline]
        means = self.scatter.means(curves_of(harmonics, self.grid.slots_per_day)).ravel()
        for first, end in self.history.closed:
            means[first:end] = 0
        return means / (self.week_mean or 1)

    @cached_property
    def regression(self) -> Regression:
        """Of the root of the traffic at today's level. Terms that shrank to nothing are left out."""
        curves, counts = self.curves, wave_counts(self.grid.slots_per_day)
        order = np.arange(counts.size)
        turn = np.exp(-2j * np.pi * order * phase_of(self.grid) / self.grid.slots_per_day)
        terms = (curves.real + 1j * curves.imaginary) * counts * turn * math.sqrt(self.level)
        estimates = np.stack([-terms.imag, terms.real], axis=2).reshape(len(terms), -1)[:, 1:]
        errors = np.repeat(curves.std_errors * np.sqrt(counts * self.level), 2, axis=1)[:, 1:]
        shown = estimates != 0
        shown[curves.baseline, 0] = True
        days = sorted(range(len(terms)), key=lambda day: day != curves.baseline)
        places = [(day, column) for day in days for column in np.flatnonzero(shown[day]).tolist()]
        index = tuple(np.array(places).T)
        names = tuple(Term.of(column, None if day == curves.baseline else day) for day, column in places)
        return Regression(names, estimates[index], errors[index], self.anova, DAY_NAMES[curves.baseline])

    def holiday_caveats(self, grid: Grid) -> tuple[Caveat, ...]:
        unseen = self.holiday_sigma > 0 and not self.findings.holidays and Periods.of(grid).holidays.size
        return (_UNSEEN_HOLIDAYS,) if unseen else ()

    def _predict(self, grid: Grid) -> Forecast:
        rows = predict([self], grid)
        return Forecast(
            grid,
            rows.mean[0],
            lambda p: rows.quantile(p)[0],
            lambda p: rows.mean_quantile(p)[0],
            self.holiday_caveats(grid),
        )
