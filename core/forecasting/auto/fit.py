"""Fitting `auto`: outages out, extremes in, then the level, the curves and the scatter in turn."""

import math
from dataclasses import replace

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto.changes import latest_change, new_pattern_start, recent_change
from busyhour.core.forecasting.auto.cleaning import glitches, outages, tame
from busyhour.core.forecasting.auto.daily import daily_levels
from busyhour.core.forecasting.auto.holidays import Holiday, fit_holiday
from busyhour.core.forecasting.auto.level import Outlook, fit_level
from busyhour.core.forecasting.auto.model import AutoModel, Curves, Findings, Shift
from busyhour.core.forecasting.auto.numbers import rounded
from busyhour.core.forecasting.auto.profile import Profile, fit_profile, wave_counts
from busyhour.core.forecasting.auto.scatter import Memory, Scatter, fit_memory, fit_scatter
from busyhour.core.forecasting.auto.variances import LONGEST_DAYS
from busyhour.core.forecasting.auto.weeks import Weeks, by_week, days_until_last
from busyhour.core.forecasting.history import DAILY_TERMS_ONLY, FLAT, History, flat_value
from busyhour.core.forecasting.regression import WEDNESDAY, Anova
from busyhour.core.series import DAY_S, HOLIDAY, Series

_OUT_OF_SERVICE_DAYS = 28
_MEMORY_DAYS = 28
_CHANGE_DOUBT = 0.3
"""The σ that a last day far from the level adds, as a share of the distance: one in ten such days lasts."""
_NEGLIGIBLE = 1e-30
"""Of the largest value."""

_OUT_OF_SERVICE = Caveat(
    "out_of_service",
    f"there has been no traffic for {_OUT_OF_SERVICE_DAYS} days or more, so none is forecast",
)


def fit_auto(series: Series) -> AutoModel:
    history = History.of(series)
    series = _latest_part(series, history)
    weeks, values = Weeks.of(series.grid), series.values[~np.isnan(series.values)]
    if (flat := flat_value(values)) is not None:
        return _flat_model(history, flat or float(values.mean()), FLAT)
    counts, unit = bool((values == np.rint(values)).all()), float(values.max())
    table = weeks.table(series.values)
    table[table < _NEGLIGIBLE * unit] = 0
    if not (table > 0).any():  # the only traffic was in an hour that the clock repeated
        return _flat_model(history, float(values.mean()), FLAT)
    out = outages(table, counts)
    silent_days = days_until_last(table >= 0) - days_until_last(table > 0)
    if silent_days >= _OUT_OF_SERVICE_DAYS and out.any():
        return _flat_model(history, 0.0, _OUT_OF_SERVICE)
    glitch = glitches(table)
    table[out | glitch] = np.nan
    unit = float(np.fmax.reduce(table, axis=None))
    model = _fit_table(history, weeks, np.sqrt(table / unit), unit)
    warnings = model.warnings if model.findings.weekly else (DAILY_TERMS_ONLY, *model.warnings)
    if silent_days and out[days_until_last((table >= 0) | out) - 1].any():
        message = f"the last {silent_days} days have no traffic; the forecast is for when service is back"
        warnings += (Caveat("ends_in_outage", message),)
    findings = replace(
        model.findings,
        outage_periods=int(np.count_nonzero(out)),
        extreme_periods=model.findings.extreme_periods + int(np.count_nonzero(glitch)),
    )
    return replace(model, counts=counts, warnings=warnings, findings=findings)


def _latest_part(series: Series, history: History) -> Series:
    grid = series.grid
    start_s = max(history.data_start_s, history.data_end_s - LONGEST_DAYS * DAY_S)
    if (start_s, history.data_end_s) == (grid.start_s, grid.end_s):
        return series
    return series.part(grid.index_from(start_s), grid.index_from(history.data_end_s))


def _fit_table(history: History, weeks: Weeks, roots: Floats, unit: float) -> AutoModel:
    grid, present = history.grid, roots == roots
    roots = np.where(present, roots, 0)
    is_holiday = weeks.is_holiday
    # Holidays are fitted apart, unless they are most of what there is.
    if roots[is_holiday].sum() > roots.sum() / 2:
        is_holiday = np.zeros_like(is_holiday)
    known = (present & ~is_holiday[:, None]).astype(np.float64)
    weekdays = np.flatnonzero(by_week(known).any(axis=(0, 2))).tolist()
    weekly = history.shows_week and len(weekdays) > 1 and known.sum() >= 14
    tamed = tame(roots * known, known, weekly)
    daily = daily_levels(tamed, weekly)
    level = fit_level(daily)
    rows = np.arange(len(roots))
    scale = np.exp(np.interp(rows, daily.days, level.smooth) / 2)[:, None]
    values, end = roots / scale, days_until_last(known > 0)
    ages = np.maximum(end - 1 - rows, 0).astype(np.float64)
    # The level and its growth keep the whole history; the curves start afresh.
    if pattern_start := new_pattern_start(values, known, end):
        known[:pattern_start] = 0
        tamed = tame(roots * known, known, weekly)
    steady = tamed.roots / scale

    trust = tamed.ordinary * daily.trust[:, None]
    profile = fit_profile(steady, trust, ages, weekly)
    scatter, scores = fit_scatter(profile, values, known, trust, ages, tamed.reach)
    latest = weeks.places[-_MEMORY_DAYS * weeks.slots :]
    holiday = None
    if grid.calendar.holidays.country or grid.calendar.holidays.dates:
        holiday = fit_holiday(profile, values[is_holiday], present[is_holiday].astype(np.float64))
    change = latest_change(values, known, profile.curves, weeks, daily.sigma)
    today = unit * math.exp(level.smooth[-1])
    shifts = (Shift(weeks.start_s(daily.days[at]), math.exp(size)) for at, size in level.shifts.items())
    return AutoModel(
        history=history,
        warnings=(recent_change(change),) if change else (),
        level=today,
        last_day=weeks.first_day + int(daily.days[-1]),
        counts=False,
        curves=_curves(profile, holiday, min(weekdays, key=lambda day: abs(day - WEDNESDAY))),
        scatter=scatter,
        memory=fit_memory(scores.ravel()[latest], known.ravel()[latest], grid.interval_s),
        outlook=level.outlook.widened(_CHANGE_DOUBT * abs(change)) if change else level.outlook,
        holiday_sigma=holiday.level_sigma if holiday else 0.0,
        anova=_anova(steady, profile.curves, tamed.ordinary, profile.degrees, today),
        findings=Findings(
            weekly=bool(weekly),
            growth_per_week=math.expm1(7 * level.growth),
            shifts=tuple(shifts),
            pattern_start_s=weeks.start_s(pattern_start) if pattern_start else None,
            extreme_periods=tamed.extremes,
            holidays=holiday.seen if holiday else 0,
        ),
    )


def _curves(profile: Profile, holiday: Holiday | None, baseline: int) -> Curves:
    own, parts = profile.harmonics[baseline], profile.day_parts
    harmonics = profile.harmonics - own
    variances = np.square(parts - parts[baseline]) @ profile.contrast_variance
    harmonics[baseline] = own
    variances[baseline] = profile.common_variance + np.square(parts[baseline]) @ profile.contrast_variance
    curve_variances = profile.common_variance + np.square(parts) @ profile.contrast_variance
    if holiday:
        curve_variances = np.vstack([curve_variances, holiday.variance + variances[baseline]])
        harmonics = np.vstack([harmonics, holiday.harmonics - own])
        variances = np.vstack([variances, holiday.variance + variances[baseline]])
    counts = wave_counts(profile.curves.shape[1])
    doubts = np.sqrt(np.minimum(curve_variances @ counts / (profile.noise @ counts), 1))
    return Curves(baseline, *map(rounded, (harmonics.real, harmonics.imag, np.sqrt(variances), doubts)))


def _anova(values: Floats, fitted: Floats, known: Floats, degrees: float, level: float) -> Anova:
    size = float(known.sum())
    errors = ((by_week(values) - fitted).reshape(known.shape) * known).ravel()
    about_mean = ((values - values.sum() / size) * known).ravel()
    model_df = min(degrees, size) - 1
    return Anova(
        model_df, size - 1 - model_df, level * float(errors @ errors), level * float(about_mean @ about_mean)
    )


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
        memory=Memory(0.0, history.grid.interval_s, 0.0, 0.0),
        outlook=Outlook.steady(),
        holiday_sigma=0.0,
        anova=Anova(0.0, history.observations - 1.0, 0.0, 0.0),
        findings=Findings(),
    )
