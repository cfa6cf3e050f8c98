"""The fitted `auto` model and its forecasts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto.bands import Bands, level_factor
from busyhour.core.forecasting.auto.level import Outlook
from busyhour.core.forecasting.auto.numbers import share
from busyhour.core.forecasting.auto.profile import Harmonics, curves_of, wave_counts
from busyhour.core.forecasting.auto.scatter import Memory, Scatter
from busyhour.core.forecasting.auto.weeks import Periods
from busyhour.core.forecasting.model import Forecast, Method, Model
from busyhour.core.forecasting.regression import DAY_NAMES, Anova, Regression, Term
from busyhour.core.forecasting.waves import phase_of
from busyhour.core.series import Grid

_EXPECTED_LOAD_DF = 8
_UNSEEN_HOLIDAYS = Caveat(
    "no_holiday_history",
    "holidays ahead are forecast as the weekly rest day, with wider bands, as the history has none",
)


@dataclass(frozen=True)
class Shift:
    start_s: int
    factor: float


@dataclass(frozen=True)
class Findings:
    """What the fit saw in the history. The forecast needs none of it."""

    weekly: bool = False
    growth_per_week: float = 0.0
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
    sigmas: Floats
    doubts: Floats
    """For each day class, the σ of its curve as a share of a period's spread."""

    @property
    def harmonics(self) -> Harmonics:
        return self.real + 1j * self.imaginary

    def values(self, slots: int) -> Floats:
        """For each day class and slot."""
        harmonics = self.harmonics
        whole = harmonics + harmonics[self.baseline]
        whole[self.baseline] = harmonics[self.baseline]
        return np.maximum(curves_of(whole, slots), 0)


@dataclass(frozen=True, eq=False)
class AutoModel(Model):
    method: ClassVar[Method] = Method.AUTO
    level: float
    """Today's. The squares of the curves are multiples of it."""
    last_day: int
    """The local date that `outlook` counts from."""
    counts: bool
    """Whether values are whole numbers, and so their quantiles too."""
    curves: Curves
    scatter: Scatter
    memory: Memory
    outlook: Outlook
    holiday_sigma: float
    anova: Anova
    findings: Findings

    @cached_property
    def regression(self) -> Regression:
        """Of the root of the traffic at today's level. Terms that shrank to nothing are left out."""
        curves, counts = self.curves, wave_counts(self.grid.slots_per_day)
        order = np.arange(counts.size)
        turn = np.exp(-2j * np.pi * order * phase_of(self.grid) / self.grid.slots_per_day)
        terms = curves.harmonics * counts * turn * math.sqrt(self.level)
        estimates = np.stack([-terms.imag, terms.real], axis=2).reshape(len(terms), -1)[:, 1:]
        errors = np.repeat(curves.sigmas * np.sqrt(counts * self.level), 2, axis=1)[:, 1:]
        shown = estimates != 0
        shown[curves.baseline, 0] = True
        days = sorted(range(len(terms)), key=lambda day: day != curves.baseline)
        places = [(day, column) for day in days for column in np.flatnonzero(shown[day]).tolist()]
        index = tuple(np.array(places).T)
        names = tuple(Term.of(column, None if day == curves.baseline else day) for day, column in places)
        return Regression(names, estimates[index], errors[index], self.anova, DAY_NAMES[curves.baseline])

    @cached_property
    def _cells(self) -> Floats:
        """For every day class and slot: the curve, the spread, the mean, and the σ of the mean's log."""
        curves = self.curves.values(self.grid.slots_per_day)
        spreads = self.scatter.spreads(curves)
        doubts = 2 * self.curves.doubts[:, None] * share(spreads, np.maximum(curves, spreads))
        return np.array([curves, spreads, self.scatter.means(curves, spreads), doubts]).reshape(4, -1)

    def _predict(self, grid: Grid) -> Forecast:
        periods = Periods.of(replace(grid, calendar=self.grid.calendar))
        curve, spread, mean, doubt = self._cells.take(periods.cells, axis=1)
        level, lasting, whole = self.outlook.at(periods.days - (self.last_day + 0.5))
        level *= self.level
        carried, variance_left = self.memory.at(periods.middles_s - self.history.data_end_s)
        centre = np.maximum(curve + spread * carried, 0)
        # Swings of the level's log average out above zero.
        swings = np.exp(np.maximum(whole**2 - lasting**2, 0) / 2)
        mean = np.maximum(mean + centre**2 - curve**2, 0) * level * swings
        if has_holidays := periods.holidays.size > 0 and self.holiday_sigma > 0:
            for sigma in (lasting, whole):
                sigma[periods.holidays] = np.hypot(sigma[periods.holidays], self.holiday_sigma)
        bands = Bands(
            mean=mean,
            level=level,
            level_sigma=whole,
            centre=centre,
            spread=spread * np.sqrt(variance_left),
            busy=curve >= self.scatter.busy_from,
            scatter=self.scatter,
            week_sigma=float(np.interp(7, self.outlook.days, self.outlook.whole_sigma)),
            counts=self.counts,
        )
        mean_sigma = np.sqrt(lasting**2 + doubt**2)
        return Forecast(
            grid,
            mean,
            bands.quantile,
            lambda p: mean * level_factor(p, _EXPECTED_LOAD_DF, mean_sigma),
            (_UNSEEN_HOLIDAYS,) if has_holidays and not self.findings.holidays else (),
        )
