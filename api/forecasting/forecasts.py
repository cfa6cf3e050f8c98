"""A model's forecast and description, as replies."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import cast

from busyhour.api.conventions.fields import caveats, or_nulls
from busyhour.api.forecasting import limits, schemas, tables
from busyhour.api.forecasting.regression import series_caveats, summary
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.stored_series import Source
from busyhour.api.web.long_replies import json_pieces
from busyhour.api.workload import give_way
from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat
from busyhour.core.forecasting import Method, Model, fit_model
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.fleet import ForecastTable
from busyhour.core.forecasting.methods import fit_without_growth
from busyhour.core.forecasting.published import GaussianModel
from busyhour.core.series import DAY_S, Grid, Series, Span, format_span


def fit_forecaster(series: Series, options: schemas.ModelOptions) -> Model:
    """Of a series by itself."""
    return _with_caveats(fit_model(series, options.method, options.gaussian_options()), series)


class Forecasters:
    """The models of stored series: `add` each, and then take them `with_growth`, which is pooled."""

    def __init__(self, fleet: Fleet, options: schemas.ModelOptions) -> None:
        self._fleet, self._method, self._options = fleet, options.method, options.gaussian_options()
        self._fitted: list[tuple[Source, Model]] = []

    def add(self, source: Source, history: Series) -> Model:
        if self._method is Method.AUTO:
            history = self._fleet.note(source, history)
        model = _with_caveats(fit_without_growth(history, self._method, self._options, source.kpi), history)
        self._fitted.append((source, model))
        return model

    def with_growth(self, horizon: str | None = None) -> list[tuple[Source, Model]]:
        """A group's model serves only the `horizon`, if one is given."""
        if self._method is not Method.AUTO:
            return self._fitted
        far = horizon is None or Span.parse(horizon).nominal_s > TUNING.handover_days[0] * DAY_S
        growths = self._fleet.growths([source for source, _ in self._fitted], far=far)
        return [
            (source, cast(AutoModel, model).with_growth(growth))
            for (source, model), growth in zip(self._fitted, growths, strict=True)
        ]


def _with_caveats(model: Model, series: Series) -> Model:
    """The model carries the series' warnings, so a stored one still gives them."""
    warnings = series_caveats(series)
    return replace(model, warnings=(*warnings, *model.warnings)) if warnings else model


def forecast(series: Series, options: schemas.ForecastOptions, of_file: tuple[Caveat, ...]) -> bytes:
    limits.admit_forecast(series.grid, options.method, options.gaussian_options(), options)
    return forecast_body(fit_forecaster(series, options), options, more_warnings=of_file)


def forecast_body(
    model: Model,
    options: schemas.ForecastOptions,
    *,
    element: str | None = None,
    stored_as: tuple[int, int] | None = None,
    more_warnings: tuple[Caveat, ...] = (),
    change: Callable[[Grid], Callable[[Floats], Floats]] | None = None,
) -> bytes:
    """The forecast from the end of the model's history, as JSON or CSV.

    `stored_as` is the model's id and version, and `change` gives what a scenario does to each column.
    """
    give_way()
    predicted = model.forecast(model.grid.following(Span.parse(options.horizon)))
    if change:
        predicted = predicted.mapped(change(predicted.grid))
    warnings = caveats(more_warnings, predicted.warnings)
    if options.format == "csv":
        levels = limits.distinct(options.levels)
        table = ForecastTable(predicted.grid, predicted.columns(levels), tuple(warnings))
        return tables.as_csv([tables.Entry(element, table)], levels)
    reply = schemas.ForecastReply(
        warnings=warnings,
        timestamps=predicted.grid.timestamps(),
        mean=or_nulls(predicted.mean),
        median=or_nulls(predicted.median),
        intervals=[_band(level, *predicted.interval(level)) for level in options.levels],
        mean_intervals=[_band(level, *predicted.mean_interval(level)) for level in options.levels],
        model=describe(model) if options.include_model else None,
    )
    if reply.model and stored_as:
        reply.model.id, reply.model.version = stored_as
    pieces = list(json_pieces(reply))
    del reply  # its lists take twice the room of the text, and joining makes a second copy of that
    return b"".join(pieces)


def describe(model: Model) -> schemas.ModelDescription:
    grid = model.grid
    start, end = grid.calendar.format([grid.start_s, grid.end_s])
    return schemas.ModelDescription(
        **dict(summary(model.regression)),
        method=model.method,
        start=start,
        end=end,
        interval=format_span(grid.interval_s),
        timezone=grid.calendar.timezone,
        observations=model.history.observations,
        options=schemas.FitOptions(**asdict(model.options)) if isinstance(model, GaussianModel) else None,
        choices=_choices(model) if isinstance(model, AutoModel) else None,
    )


def _choices(model: AutoModel) -> schemas.AutoChoices:
    found, stamp = model.findings, model.grid.calendar.format_one
    return schemas.AutoChoices(
        weekly_terms=found.weekly,
        yearly_terms=model.has_season,
        growth_per_week=model.growth_per_week,
        level_shifts=[
            schemas.LevelShift(start=stamp(shift.start_s), factor=shift.factor) for shift in found.shifts
        ],
        pattern_start=None if found.pattern_start_s is None else stamp(found.pattern_start_s),
        outage_periods=found.outage_periods,
        extreme_periods=found.extreme_periods,
        holidays_seen=found.holidays,
        whole_numbers=model.counts,
    )


def _band(level: float, lower: Floats, upper: Floats) -> schemas.Band:
    give_way()
    return schemas.Band(level=level, lower=or_nulls(lower), upper=or_nulls(upper))
