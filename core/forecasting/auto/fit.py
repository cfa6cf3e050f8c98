"""Fitting `auto`, step by step.

1. Leave out outages and glitches (`faults`), and take the root of the rest.
2. Pull in the extremes (`winsorising`).
3. Fit the level to each day's traffic (`daily`, `level`), and divide by it.
4. Forget the weeks before a new shape of the week (`changes`).
5. Fit the curves (`profile`, `holidays`), and the scatter about them (`scatter`).

The model that comes out reaches three weeks ahead. `AutoModel.with_growth` gives it the months after that.
"""

import math
from dataclasses import replace

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto.arithmetic import rounded, row_sums
from busyhour.core.forecasting.auto.changes import last_day_change, new_pattern_start, recent_change
from busyhour.core.forecasting.auto.daily import daily_levels
from busyhour.core.forecasting.auto.faults import glitches, outages
from busyhour.core.forecasting.auto.harmonics import wave_counts
from busyhour.core.forecasting.auto.holidays import Holiday, fit_holiday
from busyhour.core.forecasting.auto.level import Projection, fit_level
from busyhour.core.forecasting.auto.model import AutoModel
from busyhour.core.forecasting.auto.parameters import Curves, Findings, Shift
from busyhour.core.forecasting.auto.profile import Profile, fit_profile
from busyhour.core.forecasting.auto.scatter import Autoregression, Scatter, fit_autoregression, fit_scatter
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import Weeks, by_week, cell_sums, days_until_last
from busyhour.core.forecasting.auto.winsorising import winsorise
from busyhour.core.forecasting.history import (
    DAILY_TERMS_ONLY,
    FEWEST_WEEKLY_VALUES,
    FLAT,
    History,
    flat_value,
)
from busyhour.core.forecasting.regression import WEDNESDAY, Anova
from busyhour.core.series import DAY_S, HOLIDAY, Series

_NEGLIGIBLE = 1e-30
"""Of the largest value. Anything smaller is taken for zero, so that no square underflows."""
_OUT_OF_SERVICE = Caveat(
    "out_of_service",
    f"there has been no traffic for {TUNING.out_of_service_days} days or more, so none is forecast",
)


def fit_auto(series: Series) -> AutoModel:
    history = History.of(series)
    series = _latest_part(series, history)
    weeks, values = Weeks.of(series.grid), series.values[series.values >= 0]
    if (flat := flat_value(values)) is not None:
        return _flat_model(history, flat or float(values.mean()), FLAT)
    counts = bool((values == np.rint(values)).all())
    table = weeks.table(series.values)
    table[table < _NEGLIGIBLE * values.max()] = 0
    if not (positive := table > 0).any():  # the only traffic was in an hour that the clock repeated
        return _flat_model(history, float(values.mean()), FLAT)
    out, glitch = outages(table, counts), glitches(table)
    end = days_until_last(table >= 0)
    silent_days, warnings = end - days_until_last(positive), []
    if silent_days >= TUNING.out_of_service_days and out.any():
        return _flat_model(history, 0.0, _OUT_OF_SERVICE)
    if silent_days and out[end - 1].any():
        message = f"the last {silent_days} days have no traffic; the forecast is for when service is back"
        warnings.append(Caveat("ends_in_outage", message))
    table[out | glitch] = np.nan
    faults = Findings(
        outage_periods=int(np.count_nonzero(out)), extreme_periods=int(np.count_nonzero(glitch))
    )
    return _fit_table(history, weeks, table, counts, faults, warnings)


def _latest_part(series: Series, history: History) -> Series:
    grid = series.grid
    start_s = max(history.data_start_s, history.data_end_s - TUNING.longest_days * DAY_S)
    if start_s == grid.start_s and not math.isnan(series.values[-1]):
        return series
    return series.part(grid.index_from(start_s), grid.index_from(history.data_end_s))


def _fit_table(
    history: History, weeks: Weeks, table: Floats, counts: bool, faults: Findings, warnings: list[Caveat]
) -> AutoModel:
    present, roots = (table >= 0).astype(np.float64), np.sqrt(np.fmax(table, 0))
    largest_root = float(roots.max())
    roots /= largest_root
    is_holiday, known = weeks.is_holiday, present * weeks.is_regular[:, None]
    if _is_mostly_special(roots, weeks):
        is_holiday, known = np.zeros_like(is_holiday), present
    by_weekday = row_sums(cell_sums(known)).tolist()
    weekdays = [day for day, count in enumerate(by_weekday) if count]
    weekly = history.shows_week and len(weekdays) > 1 and sum(by_weekday) >= FEWEST_WEEKLY_VALUES
    rows, end = np.arange(len(roots), dtype=np.float64), days_until_last(known > 0)
    robust = winsorise(roots * known, known, end, weekly)

    daily = daily_levels(robust, weekly)
    level = fit_level(daily)
    scale = np.exp(np.interp(rows, daily.days, level.smooth) / 2)[:, None]
    values, today = roots / scale, largest_root**2 * math.exp(level.smooth[-1])

    # The level and its growth keep the whole history; the curves start afresh.
    if pattern_start := new_pattern_start(values, known, end):
        known = known * (rows >= pattern_start)[:, None]
        robust = winsorise(roots * known, known, end, weekly)
    steady, weights, ages = (
        robust.roots / scale,
        robust.kept * daily.weights[:, None],
        np.maximum(end - 1 - rows, 0),
    )
    profile = fit_profile(steady, weights, ages, weekly)
    scatter, errors = fit_scatter(profile, values, known, weights, ages)
    latest = weeks.places[-TUNING.autocorrelation_days * weeks.slots :]
    listed = history.grid.calendar.holidays
    holiday = (
        fit_holiday(profile, values[is_holiday], present[is_holiday])
        if listed.country or listed.dates
        else None
    )

    outlook = level.projection
    if change := last_day_change(values, known, profile.curves, weeks, daily.sigma):
        outlook, warnings = (
            outlook.widened(TUNING.last_day_doubt * abs(change)),
            [recent_change(change), *warnings],
        )
    shifts = (Shift(weeks.start_s(daily.days[at]), math.exp(size)) for at, size in level.shifts.items())
    seen = cell_sums(known) > 0 if history.shows_week else np.ones(profile.curves.shape, bool)
    return AutoModel(
        history=history,
        warnings=tuple(warnings) if weekly else (DAILY_TERMS_ONLY, *warnings),
        level=today,
        last_day=weeks.first_day + int(daily.days[-1]),
        counts=counts,
        curves=_curves(profile, holiday, min(weekdays, key=lambda day: abs(day - WEDNESDAY))),
        scatter=scatter,
        autoregression=fit_autoregression(errors.take(latest), known.take(latest), history.grid.interval_s),
        outlook=outlook,
        week_mean=round(float(scatter.means(profile.curves)[seen].mean()), 6),
        holiday_sigma=holiday.level_sigma if holiday else 0.0,
        anova=_anova(steady, profile, robust.kept, today),
        findings=replace(
            faults,
            weekly=weekly,
            shifts=tuple(shifts),
            pattern_start_s=weeks.start_s(pattern_start) if pattern_start else None,
            extreme_periods=faults.extreme_periods + robust.extremes,
            holidays=holiday.seen if holiday else 0,
        ),
    )


def _is_mostly_special(roots: Floats, weeks: Weeks) -> bool:
    """Holidays and decreed working days are set apart, unless they hold most of the traffic that there is."""
    by_day = row_sums(roots)
    return bool(by_day @ weeks.is_regular < by_day.sum() / 2)


def _curves(profile: Profile, holiday: Holiday | None, baseline: int) -> Curves:
    """As the published model has them: the baseline day, and the other days' differences from it."""
    own, loadings = profile.harmonics[baseline], profile.loadings
    harmonics = profile.harmonics - own
    variances = np.square(loadings - loadings[baseline]) @ profile.contrast_variance
    curve_variances = profile.common_variance + np.square(loadings) @ profile.contrast_variance
    harmonics[baseline], variances[baseline] = own, curve_variances[baseline]
    if holiday:
        added = (holiday.variance + variances[baseline])[None]
        harmonics = np.concatenate([harmonics, (holiday.harmonics - own)[None]])
        variances, curve_variances = (
            np.concatenate([variances, added]),
            np.concatenate([curve_variances, added]),
        )
    counts = wave_counts(profile.curves.shape[1])
    relative_errors = np.sqrt(np.minimum(curve_variances @ counts / (profile.noise @ counts), 1))
    real, imaginary, std_errors = rounded(np.array([harmonics.real, harmonics.imag, np.sqrt(variances)]))
    return Curves(baseline, real, imaginary, std_errors, rounded(relative_errors))


def _anova(values: Floats, profile: Profile, known: Floats, level: float) -> Anova:
    """`values` are 0 where they are not known."""
    size = float(known.sum())
    errors, about_mean = (
        (by_week(values) - profile.curves) * by_week(known),
        values - known * (values.sum() / size),
    )
    model_df = min(profile.df, size) - 1
    error, total = (level * float(np.vdot(part, part)) for part in (errors, about_mean))
    return Anova(model_df, size - 1 - model_df, error, total)


def _flat_model(history: History, value: float, warning: Caveat) -> AutoModel:
    slots = history.grid.slots_per_day
    zeros = np.zeros((HOLIDAY + 1, wave_counts(slots).size))
    real = zeros.copy()
    real[WEDNESDAY, 0] = 1
    return AutoModel(
        history=history,
        warnings=(warning,),
        level=value,
        last_day=history.data_end_s // DAY_S,
        counts=False,
        curves=Curves(WEDNESDAY, real, zeros, zeros, np.zeros(len(zeros))),
        scatter=Scatter.none(slots),
        autoregression=Autoregression(0.0, history.grid.interval_s, 0.0, 0.0),
        outlook=Projection.steady(),
        holiday_sigma=0.0,
        anova=Anova(0.0, history.observations - 1.0, 0.0, 0.0),
        findings=Findings(),
    )
