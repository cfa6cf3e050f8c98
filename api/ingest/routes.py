"""Storing and deleting samples."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from busyhour.api.conventions.queries import HistoryQuery
from busyhour.api.ingest import erasing
from busyhour.api.ingest.schemas import Erased, UploadOptions, UploadReply
from busyhour.api.ingest.upload import ingest
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current, ElementId, KeyName
from busyhour.api.web.uploads import SAMPLES_BODY, uploaded
from busyhour.api.workload import Lane

router = APIRouter(prefix="/v1", tags=["Samples"])
routers = (router,)


@router.post("/samples", summary="Store samples, and judge the live ones", openapi_extra=SAMPLES_BODY)
@in_lane(Lane.LIVE)
async def post_samples(
    context: Current, request: Request, options: Annotated[UploadOptions, Query()], by: KeyName
) -> UploadReply:
    """A request is stored whole or not at all, and a repeat changes nothing. Unknown elements are created."""
    async with uploaded(request) as file:
        return await run_in_threadpool(ingest, context, file, options, by)


@router.delete("/elements/{id}/samples", summary="Delete a range of an element's history")
def delete_samples(
    context: Current, element_id: ElementId, query: Annotated[HistoryQuery, Query()], by: KeyName
) -> Erased:
    """Without `from` and `to`, the whole series goes, and its models with it."""
    return erasing.delete_samples(context, element_id, query, by)
