"""Fits, forecasts and backtests of a series, sent or stored, and stored models."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from busyhour.api.conventions.fields import Page
from busyhour.api.forecasting import backtests, export, forecasts, models, regression
from busyhour.api.forecasting.model_schemas import (
    FleetForecastQuery,
    ModelQuery,
    ModelRequest,
    ModelVersion,
    StoredBacktestQuery,
    StoredFitQuery,
    StoredForecastQuery,
    StoredModel,
)
from busyhour.api.forecasting.schemas import (
    BacktestReply,
    BacktestRequest,
    FitReply,
    FitRequest,
    ForecastOptions,
    ForecastReply,
    ForecastRequest,
)
from busyhour.api.history.json_or_file import analysis_router, file_caveats
from busyhour.api.history.sources import load_history
from busyhour.api.web.admission import in_lane
from busyhour.api.web.long_replies import json_response
from busyhour.api.web.parameters import Current, ElementId, Id
from busyhour.api.web.tables import BINARY, CSV_RESPONSE, PARQUET, wants_csv
from busyhour.api.workload import Lane, in_turn

sent = analysis_router("Forecasting")
stored = APIRouter(prefix="/v1", tags=["Stored analyses"])
routers = (stored, sent)


@sent.post("/fit", summary="Fit the published harmonic regression")
def fit_series(request: FitRequest) -> FitReply:
    """Coefficients with Wald tests, the ANOVA table, and residual checks with their data to plot."""
    return regression.fit(request.load(), request)


@sent.post("/forecast", summary="Forecast a series", response_model=ForecastReply, responses=CSV_RESPONSE)
def forecast_series(request: ForecastRequest, http: Request) -> Response:
    """Mean, median and bands from the period after the series' last, with the model that they came from."""
    _settle_format(request, http)
    return _forecast_response(forecasts.forecast(request.load(), request, file_caveats()), request)


@sent.post("/backtest", summary="Score forecasting methods on a series' own past")
def backtest_series(request: BacktestRequest) -> BacktestReply:
    """Error, interval score and coverage from rolling origins, beside seasonal naive."""
    return backtests.backtest(request.load(), request)


@stored.get(
    "/elements/{id}/forecast",
    summary="Forecast an element",
    response_model=ForecastReply,
    responses=CSV_RESPONSE,
)
@in_lane(None)  # it takes a turn unless its reply is cached
async def forecast_element(
    context: Current,
    request: Request,
    element_id: ElementId,
    query: Annotated[StoredForecastQuery, Query()],
) -> Response:
    """From a stored model that has seen all the history.

    If there is none, one is fitted and stored until later ones take its place. A group's is never stored.
    """
    _settle_format(query, request)
    state = await request.app.state.versions.get((element_id, query.metric))
    spelling = request.scope["query_string"], query.format
    body = context.replies.get((element_id, state, spelling)) or await in_turn(
        Lane.SERIES, models.stored_forecast, context, element_id, query, state, spelling
    )
    return _forecast_response(body, query)


@stored.get(
    "/forecasts",
    summary="Export the forecasts of all elements as one file",
    response_class=StreamingResponse,
    responses={200: {"content": CSV_RESPONSE[200]["content"] | {PARQUET: BINARY}}},
)
@in_lane(Lane.EXPORTS)
def export_forecasts(context: Current, query: Annotated[FleetForecastQuery, Query()]) -> StreamingResponse:
    """A row for each element and period, from the method `auto`. Retired elements are left out.

    The columns are `element`, `timestamp`, `mean`, `median`, a pair such as `lower_80` and `upper_80` for
    each level, `warnings` and `error`. A series without a forecast has one row, with the reason in `error`.
    """
    return StreamingResponse(
        export.export(context, query),
        media_type=PARQUET if query.format == "parquet" else "text/csv",
        headers={"content-disposition": f'attachment; filename="forecasts.{query.format}"'},
    )


@stored.get(
    "/elements/{id}/fit",
    summary="Fit the published harmonic regression to an element",
    response_model=FitReply,
)
@in_lane(Lane.ANALYSES)
def fit_element(
    context: Current, element_id: ElementId, query: Annotated[StoredFitQuery, Query()]
) -> Response:
    return json_response(regression.fit(load_history(context, element_id, query)[1], query))


@stored.get("/elements/{id}/backtest", summary="Score forecasting methods on an element's past")
@in_lane(Lane.ANALYSES)
def backtest_element(
    context: Current, element_id: ElementId, query: Annotated[StoredBacktestQuery, Query()]
) -> BacktestReply:
    return backtests.backtest(load_history(context, element_id, query)[1], query)


@stored.post("/elements/{id}/models", summary="Fit a model and keep it for good", status_code=201)
@in_lane(Lane.ANALYSES)
def create_model(context: Current, element_id: ElementId, request: ModelRequest | None = None) -> StoredModel:
    return models.create_model(context, element_id, request or ModelRequest())


@stored.get("/elements/{id}/models", summary="List an element's models, the newest first")
def list_models(
    context: Current, element_id: ElementId, query: Annotated[ModelQuery, Query()]
) -> Page[ModelVersion]:
    return models.list_models(context, element_id, query)


@stored.get("/models/{id}", summary="Read a stored model")
def get_model(context: Current, model_id: Id) -> StoredModel:
    return models.get_model(context, model_id)


@stored.post("/models/{id}/keep", summary="Keep a stored model for good")
def keep_model(context: Current, model_id: Id) -> StoredModel:
    """A model that a forecast or a refit stored would otherwise give way to later ones."""
    return models.keep_model(context, model_id)


def _settle_format(options: ForecastOptions, request: Request) -> None:
    options.format = "csv" if wants_csv(request, options.format) else "json"


def _forecast_response(body: bytes, options: ForecastOptions) -> Response:
    if options.format == "json":
        return Response(body, media_type="application/json")
    disposition = {"content-disposition": 'attachment; filename="forecast.csv"'}
    return Response(body, media_type="text/csv", headers=disposition)
