"""Reading samples back."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from busyhour.api.history import samples
from busyhour.api.history.schemas import Samples, SamplesQuery
from busyhour.api.web.admission import in_lane
from busyhour.api.web.long_replies import json_response
from busyhour.api.web.parameters import Current, ElementId
from busyhour.api.web.tables import CSV_RESPONSE, csv_response, wants_csv
from busyhour.api.workload import Lane

router = APIRouter(prefix="/v1", tags=["Samples"])
routers = (router,)


@router.get(
    "/elements/{id}/samples",
    summary="Read an element's history",
    response_model=Samples,
    responses=CSV_RESPONSE,
)
@in_lane(Lane.SERIES)
def get_samples(
    context: Current, request: Request, element_id: ElementId, query: Annotated[SamplesQuery, Query()]
) -> Response:
    found = samples.read_samples(context, element_id, query)
    if not wants_csv(request, query.format):
        return json_response(found)
    rows = ((element_id, *sample) for sample in zip(found.timestamps, found.values, strict=True))
    return csv_response("samples.csv", ("element", "timestamp", "value"), rows)
