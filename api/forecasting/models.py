"""Fitting and storing models, and forecasting from them."""

from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic_core import from_json, to_json

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page, caveats
from busyhour.api.forecasting import limits
from busyhour.api.forecasting.forecasts import Forecasters, describe, forecast_body
from busyhour.api.forecasting.model_schemas import (
    ModelQuery,
    ModelRequest,
    ModelVersion,
    StoredForecastQuery,
    StoredModel,
)
from busyhour.api.forecasting.scenarios import WhatIf
from busyhour.api.forecasting.schemas import Horizon
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.sources import find_source, source_of
from busyhour.api.history.stored_series import Source
from busyhour.core.errors import (
    Caveat,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    UnavailableError,
    quoted,
)
from busyhour.core.forecasting import GaussianOptions, Model, model_from_data, model_to_data
from busyhour.core.forecasting.published import GaussianModel
from busyhour.db import Connection
from busyhour.db.forecasting import models
from busyhour.db.forecasting.models import SeriesState
from busyhour.db.history import series
from busyhour.db.network import elements


def create_model(context: Context, element_id: str, request: ModelRequest) -> StoredModel:
    source, model = _fit(context, element_id, request)
    if source.is_total:
        raise ConflictError(
            f"{quoted(element_id)} is a group, whose total is summed when read and has no stored models; "
            "ask for its forecast, or store models of its cells"
        )
    return _in_full(source, _store(context, source, request, model, latest=None))


def get_model(context: Context, model_id: int) -> StoredModel:
    with context.database.reading() as tx:
        stored = models.get(tx, model_id)
        return _in_full(Source(*series.with_elements(tx, [stored.series_key])[0]), stored)


def keep_model(context: Context, model_id: int) -> StoredModel:
    with context.database.writing() as tx:
        series.lock_owners(tx, [models.get(tx, model_id).series_key])
        models.keep(tx, model_id)
    return get_model(context, model_id)


def list_models(context: Context, element_id: str, query: ModelQuery) -> Page[ModelVersion]:
    with context.database.reading() as tx:
        source = source_of(tx, elements.get(tx, element_id), query.metric)
        if source is None:
            return Page(items=[], next_cursor=None)
        found = models.page(tx, source.stored.key, before=query.number, limit=query.limit + 1)
    return query.page(
        found,
        lambda stored: ModelVersion(**_version(source, stored, load_model(stored.data))),
        lambda stored: stored.version,
    )


def new_model(source: Source, request: ModelRequest, model: Model) -> models.NewModel:
    data = to_json(model_to_data(model)).decode()
    return models.NewModel(source.stored.key, source.stored.revision, request.to_stored(), data)


def load_model(data: str) -> Model:
    return model_from_data(from_json(data))


def series_versions(context: Context, names: set[tuple[str, str]]) -> dict[tuple[str, str], SeriesState]:
    with context.database.glancing() as tx:
        return models.states(tx, names)


def stored_forecast(
    context: Context,
    element_id: str,
    query: StoredForecastQuery,
    state: SeriesState | None,
    spelling: Hashable,
) -> bytes:
    """The reply as it is sent. That of a current model is cached under its series' state and `spelling`.

    The caller knows no `state` for a group or for an element's former id.
    """
    if query.scenario is not None:
        return _scenario_forecast(context, element_id, query, query.scenario)
    if state is None:
        with context.database.reading() as tx:
            source = find_source(tx, element_id, query.metric)
            if source.is_total and query.model is None:
                return _total_forecast(context, tx, source, query, spelling)
            name = source.element.id, query.metric
            state = None if source.is_total else models.states(tx, [name])[name]
        element_id = source.element.id
    if state is None or query.model is not None:
        return _pinned_forecast(context, element_id, query, state)
    return _current_forecast(context, element_id, query, state, spelling)


def _current_forecast(
    context: Context, element_id: str, query: StoredForecastQuery, state: SeriesState, spelling: Hashable
) -> bytes:
    request = query.model_request()
    with context.database.glancing() as tx:
        stored = models.newest(tx, state.key, state.revision, request.to_stored())
    if stored:
        model = _for_use(context, stored, state, query)
    else:
        source, model = _fit(context, element_id, request, query)
        stored = _store(context, source, request, model, latest=context.settings.models_kept)
        state = SeriesState(stored.series_key, stored.revision, stored.version)
    body = forecast_body(model, query, element=element_id, stored_as=(stored.id, stored.version))
    context.replies.put((element_id, state, spelling), body)
    return body


def _pinned_forecast(
    context: Context, element_id: str, query: StoredForecastQuery, state: SeriesState | None
) -> bytes:
    with context.database.glancing() as tx:
        stored = models.get(tx, query.model or 0)
    if state is None or stored.series_key != state.key:
        raise NotFoundError(f"model: {stored.id} is not one of the {query.metric} of {quoted(element_id)}")
    message = f"The history or settings have changed since model {stored.id} was fitted; leave model out."
    return forecast_body(
        _for_use(context, stored, state, query),
        query,
        element=element_id,
        stored_as=(stored.id, stored.version),
        more_warnings=() if stored.revision == state.revision else (Caveat("outdated_model", message),),
    )


def _total_forecast(
    context: Context, tx: Connection, total: Source, query: StoredForecastQuery, spelling: Hashable
) -> bytes:
    key = total.element.id, total.element.key, total.stored.revision, spelling
    if cached := context.replies.get(key):
        return cached
    model = _fitted(tx, total, query.model_request(), query, context.now_s())
    body = forecast_body(model, query, element=total.element.id)
    context.replies.put(key, body)
    return body


def _scenario_forecast(
    context: Context, element_id: str, query: StoredForecastQuery, scenario_id: int
) -> bytes:
    """It is never cached, and stores no model."""
    if query.model is not None:
        raise InvalidInputError("model and scenario: a stored model keeps its own forecast; leave one out")
    what_if = WhatIf(context, scenario_id, query.metric)
    source, model = _fit(context, element_id, query.model_request(), query)
    return forecast_body(
        model,
        query,
        element=source.element.id,
        more_warnings=what_if.warnings(source),
        change=partial(what_if.change, source, model),
    )


def _for_use(context: Context, stored: models.StoredModel, state: SeriesState, asked: Horizon) -> Model:
    """A model whose id a program goes on using is the last to give way."""
    model = load_model(stored.data)
    options = model.options if isinstance(model, GaussianModel) else GaussianOptions()
    limits.admit_forecast(model.grid, model.method, options, asked)
    if stored.last_use is not None and stored.last_use < state.last_version:
        # The forecast is worth more than the note, so a database that can't be written to doesn't stop it.
        with suppress(UnavailableError), context.database.writing() as tx:
            models.note_use(tx, stored.id, state.last_version)
    return model


def _fit(
    context: Context, element_id: str, request: ModelRequest, asked: Horizon | None = None
) -> tuple[Source, Model]:
    with context.database.reading() as tx:
        source = find_source(tx, element_id, request.metric)
        return source, _fitted(tx, source, request, asked, context.now_s())


def _fitted(
    tx: Connection, source: Source, request: ModelRequest, asked: Horizon | None, now_s: int
) -> Model:
    history, calendar = source.history(tx, request), source.settings.calendar
    limits.admit_forecast(history.grid, request.method, request.gaussian_options(), asked)
    forecasters = Forecasters(Fleet(tx, now_s, [source], request.instants_s(calendar)[1]), request)
    forecasters.add(source, history.without(span.load(calendar) for span in request.exclude))
    [(_, model)] = forecasters.with_growth(asked.horizon if asked else None)
    return model


def _store(
    context: Context, source: Source, request: ModelRequest, model: Model, *, latest: int | None
) -> models.StoredModel:
    fitted = new_model(source, request, model)
    wanted = fitted.series_key, fitted.revision, fitted.options
    with context.database.writing() as tx:
        series.lock_owners(tx, [fitted.series_key])
        # Readers who fit the same model at the same moment share one, or they would push each other's out.
        if latest is None or not models.newest(tx, *wanted):
            models.add(tx, [fitted], context.now_s(), latest=latest)
        stored = models.newest(tx, *wanted)
    if stored is None:
        raise NotFoundError(f"the samples of {quoted(source.element.id)} were deleted during the fit")
    return stored


def _version(source: Source, stored: models.StoredModel, model: Model) -> dict[str, Any]:
    start, end, created_at = model.grid.calendar.format(
        [model.grid.start_s, model.grid.end_s, stored.created_s]
    )
    return {
        "id": stored.id,
        "version": stored.version,
        "element": source.element.id,
        "metric": source.stored.metric,
        "method": model.method,
        "start": start,
        "end": end,
        "created_at": created_at,
        "outdated": stored.revision != source.stored.revision,
        "kept": stored.last_use is None,
        "request": from_json(stored.options),
    }


def _in_full(source: Source, stored: models.StoredModel) -> StoredModel:
    model = load_model(stored.data)
    return StoredModel(
        **dict(describe(model)) | _version(source, stored, model), warnings=caveats(model.warnings)
    )
