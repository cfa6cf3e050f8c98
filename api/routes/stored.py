"""The analyses of an element's stored history, and its models."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from busyhour.api.routes.parameters import Current, ElementId, Id
from busyhour.api.schemas import models as schemas
from busyhour.api.schemas.capacity import CapacityReply
from busyhour.api.schemas.common import Page
from busyhour.api.schemas.fleet import Fleet, FleetQuery, SiteCapacity
from busyhour.api.schemas.forecasting import BacktestReply, FitReply, ForecastReply
from busyhour.api.schemas.intensity import IntensityReply
from busyhour.api.schemas.outliers import OutliersReply
from busyhour.api.services import analyses, fleet, models
from busyhour.api.web.tables import CSV_RESPONSE, csv_response, wants_csv

router = APIRouter(prefix="/v1", tags=["Stored analyses"])


@router.get("/elements/{id}/forecast", summary="Forecast an element", response_model=ForecastReply)
async def forecast_element(
    context: Current,
    request: Request,
    element_id: ElementId,
    query: Annotated[schemas.StoredForecastQuery, Query()],
) -> Response:
    """From a stored model that has seen all the history. If there is none, one is fitted and kept."""
    version = await request.app.state.versions.get((element_id, query.metric))
    spelling = request.scope["query_string"]
    reply = context.replies.get((version, spelling)) or await run_in_threadpool(
        models.forecast_json, context, element_id, query, version, spelling
    )
    return Response(reply, media_type="application/json")


@router.get("/elements/{id}/fit", summary="Fit the published harmonic regression to an element")
def fit_element(
    context: Current, element_id: ElementId, query: Annotated[schemas.StoredFitQuery, Query()]
) -> FitReply:
    return analyses.fit(context, element_id, query)


@router.get("/elements/{id}/backtest", summary="Score forecasting methods on an element's past")
def backtest_element(
    context: Current, element_id: ElementId, query: Annotated[schemas.StoredBacktestQuery, Query()]
) -> BacktestReply:
    return analyses.backtest(context, element_id, query)


@router.get("/elements/{id}/outliers", summary="Find the outliers in an element's history")
def find_element_outliers(
    context: Current, element_id: ElementId, query: Annotated[schemas.StoredOutlierQuery, Query()]
) -> OutliersReply:
    """With `since`, the verdicts are those that the samples got or would get live."""
    return analyses.outliers(context, element_id, query)


@router.get("/elements/{id}/intensity", summary="Match an intensity curve to an element, and give its losses")
def match_element_intensity(
    context: Current, element_id: ElementId, query: Annotated[schemas.StoredIntensityQuery, Query()]
) -> IntensityReply:
    return analyses.intensity(context, element_id, query)


@router.get("/elements/{id}/capacity", summary="How many channels an element needs, and by when")
def plan_element_capacity(
    context: Current, element_id: ElementId, query: Annotated[schemas.StoredCapacityQuery, Query()]
) -> CapacityReply:
    return fleet.element_capacity(context, element_id, query)


@router.get("/capacity", summary="Rank the fleet by urgency", response_model=Fleet, responses=CSV_RESPONSE)
def rank_fleet(context: Current, request: Request, query: Annotated[FleetQuery, Query()]) -> Fleet | Response:
    """From the figures that refit jobs have stored, each with its age. Over-built sites come last."""
    if wants_csv(request, query.format):
        return csv_response("capacity.csv", list(SiteCapacity.model_fields), fleet.fleet_rows(context, query))
    return fleet.rank_fleet(context, query)


@router.post("/elements/{id}/models", summary="Fit a model and keep it as a new version", status_code=201)
def create_model(
    context: Current, element_id: ElementId, request: schemas.ModelRequest | None = None
) -> schemas.StoredModel:
    return models.create_model(context, element_id, request or schemas.ModelRequest())


@router.get("/elements/{id}/models", summary="List an element's models, the newest first")
def list_models(
    context: Current, element_id: ElementId, query: Annotated[schemas.ModelQuery, Query()]
) -> Page[schemas.ModelVersion]:
    return models.list_models(context, element_id, query)


@router.get("/models/{id}", summary="Read a stored model")
def get_model(context: Current, model_id: Id) -> schemas.StoredModel:
    return models.get_model(context, model_id)
