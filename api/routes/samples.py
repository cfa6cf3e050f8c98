"""Samples in and out."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from busyhour.api.routes.parameters import Current, ElementId
from busyhour.api.schemas.samples import Erased, Samples, SamplesQuery, UploadOptions, UploadReply
from busyhour.api.schemas.stored import HistoryQuery
from busyhour.api.services import samples
from busyhour.api.services.ingest import ingest
from busyhour.api.web.tables import CSV_RESPONSE, csv_response, wants_csv
from busyhour.api.web.uploads import SAMPLES_BODY, uploaded

router = APIRouter(prefix="/v1", tags=["Samples"])


@router.post("/samples", summary="Store samples, and judge the live ones", openapi_extra=SAMPLES_BODY)
async def post_samples(
    context: Current, request: Request, options: Annotated[UploadOptions, Query()]
) -> UploadReply:
    """A request is stored whole or not at all, and a repeat changes nothing. Unknown elements are created."""
    async with uploaded(request) as file:
        return await run_in_threadpool(ingest, context, file, options)


@router.get(
    "/elements/{id}/samples",
    summary="Read an element's history",
    response_model=Samples,
    responses=CSV_RESPONSE,
)
def get_samples(
    context: Current, request: Request, element_id: ElementId, query: Annotated[SamplesQuery, Query()]
) -> Samples | Response:
    found = samples.read_samples(context, element_id, query)
    if not wants_csv(request, query.format):
        return found
    rows = ((element_id, *sample) for sample in zip(found.timestamps, found.values, strict=True))
    return csv_response("samples.csv", ("element", "timestamp", "value"), rows)


@router.delete("/elements/{id}/samples", summary="Delete a range of an element's history")
def delete_samples(
    context: Current, element_id: ElementId, query: Annotated[HistoryQuery, Query()]
) -> Erased:
    """Without `from` and `to`, the whole series goes, and its models with it."""
    return samples.delete_samples(context, element_id, query)
