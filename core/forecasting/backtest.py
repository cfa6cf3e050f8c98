"""Rolling-origin backtests: how well each method would have forecast the history itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Bools, Floats
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.forecasting.history import FEWEST_VALUES, slot_of_week
from busyhour.core.forecasting.methods import fit_model
from busyhour.core.forecasting.model import Method
from busyhour.core.forecasting.published import GaussianOptions
from busyhour.core.forecasting.regression import ratio
from busyhour.core.series import Grid, Series, Span

MOST_PERIODS = 10_000_000
"""The most periods, over all origins, that one backtest fits and forecasts."""


@dataclass(frozen=True)
class Fold:
    """The data before an origin, and the data held out after it."""

    past: Series
    future: Series

    def busy(self) -> Bools:
        """The quarter of the held-out periods whose time of week was busiest in the past."""
        known = ~np.isnan(self.past.values)
        day_size = self.past.grid.slots_per_day
        size = 7 * day_size if self.past.grid.size >= 7 * day_size - 1 else day_size
        slots = slot_of_week(self.past.grid)[known] % size
        sums, counts = np.bincount(slots, self.past.values[known], size), np.bincount(slots, minlength=size)
        usual = (sums / np.maximum(counts, 1))[slot_of_week(self.future.grid) % size]
        busy: Bools = usual >= np.quantile(usual, 0.75)
        return busy


@dataclass(frozen=True)
class Coverage:
    level: float
    all_hours: float
    busy_hours: float


@dataclass(frozen=True)
class Score:
    mean_absolute_error: float
    """Of the median."""
    root_mean_square_error: float
    """Of the mean."""
    mean_over_actual: float
    interval_score: float
    coverage: tuple[Coverage, ...]


@dataclass(frozen=True)
class Backtest:
    folds: list[Fold]
    periods: int
    """Those scored: they have a value, and a forecast by every method."""
    scores: dict[Method, Score]
    warnings: tuple[Caveat, ...]


def rolling_folds(series: Series, horizon: Span, origins: int, step: Span, window: Span | None) -> list[Fold]:
    """Up to `origins` folds, `step` apart and oldest first, of which the last ends with the series.

    Each is fitted on the `window` before its origin, or else on all earlier data, a day at least.
    """
    grid, folds = series.grid, []
    last_s = grid.calendar.shift(grid.end_s, horizon, -1)
    starts = {_index(grid, last_s, step, -back) for back in range(origins)}
    for at in sorted(starts - {0, grid.size}):
        first = _index(grid, grid.time_s(at), window, -1) if window else 0
        fold = Fold(series.part(first, at), series.part(at, _index(grid, grid.time_s(at), horizon, 1)))
        whole = grid.calendar.shift(grid.time_s(at), window or Span(days=1), -1) >= grid.start_s
        if whole and _count(fold.past) >= FEWEST_VALUES and _count(fold.future):
            folds.append(fold)
    return folds


def backtest(
    folds: list[Fold], methods: Sequence[Method], levels: Sequence[float], options: GaussianOptions
) -> Backtest:
    """Score the methods, and seasonal naive, on the same periods."""
    _check_size(folds)
    rows, warnings = {}, []
    for method in dict.fromkeys([*methods, Method.SEASONAL_NAIVE]):
        parts = []
        for fold in folds:
            model = fit_model(fold.past, method, options if method == Method.GAUSSIAN else GaussianOptions())
            forecast = model.forecast(fold.future.grid)
            bounds = [bound for level in levels for bound in forecast.interval(level)]
            parts.append(np.array([forecast.mean, forecast.median, *bounds]))
            warnings += [w for w in forecast.warnings if w.code == "daily_terms_only"][:1]
        rows[method] = np.hstack(parts)
    actual = np.concatenate([fold.future.values for fold in folds])
    scored = ~np.isnan(actual + sum(row.sum(axis=0) for row in rows.values()))
    if not scored.any():
        raise InvalidInputError("no held-out period has both a value and a forecast; give more history")
    busy = np.concatenate([fold.busy() for fold in folds])[scored]
    scores = {method: score(actual[scored], row[:, scored], levels, busy) for method, row in rows.items()}
    short = Caveat("daily_terms_only", "some origins have too little data before them for a weekly pattern")
    return Backtest(folds, int(scored.sum()), scores, (short,) if warnings else ())


def score(actual: Floats, forecast: Floats, levels: Sequence[float], busy: Bools) -> Score:
    """Judge the rows mean, median, and then lower and upper for each level.

    The weighted interval score is the mean pinball loss of the median and the bounds, doubled so that
    it equals the absolute error for a forecast without spread.
    """
    shares = np.array([0.5, *((1 + side * level) / 2 for level in levels for side in (-1, 1))])[:, None]
    misses = actual - forecast[1:]
    inside = (forecast[2::2] <= actual) & (actual <= forecast[3::2])
    return Score(
        mean_absolute_error=float(np.abs(misses[0]).mean()),
        root_mean_square_error=float(np.sqrt(np.mean((actual - forecast[0]) ** 2))),
        mean_over_actual=ratio(float(forecast[0].sum()), float(actual.sum())),
        interval_score=float(2 * np.maximum(shares * misses, (shares - 1) * misses).mean()),
        coverage=tuple(
            Coverage(level, float(held.mean()), ratio(int(held[busy].sum()), int(busy.sum())))
            for level, held in zip(levels, inside, strict=True)
        ),
    )


def _index(grid: Grid, time_s: int, span: Span, times: int) -> int:
    # Far outside the grid the answer is its edge, and the calendar needn't reach that far.
    if abs(times) * span.nominal_s > 2 * (grid.end_s - grid.start_s):
        return 0 if times < 0 else grid.size
    return grid.index_from(grid.calendar.shift(time_s, span, times))


def _count(series: Series) -> int:
    return int(np.count_nonzero(~np.isnan(series.values)))


def _check_size(folds: list[Fold]) -> None:
    if not folds:
        raise InvalidInputError(
            "the series is too short to hold out the horizon and fit on what is left; "
            "give more history, or a shorter horizon or window"
        )
    periods = sum(fold.past.grid.size + fold.future.grid.size for fold in folds)
    if periods > MOST_PERIODS:
        raise InvalidInputError(
            f"{len(folds)} origins come to {periods:,} periods, more than the limit of {MOST_PERIODS:,}; "
            "use fewer origins or a shorter window"
        )
