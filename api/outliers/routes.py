"""Outliers in a series, sent or stored."""

from typing import Annotated

from fastapi import APIRouter, Query

from busyhour.api.history.json_or_file import analysis_router
from busyhour.api.history.sent import load_series
from busyhour.api.outliers.finding import element_outliers, outliers
from busyhour.api.outliers.schemas import OutliersReply, OutliersRequest, StoredOutlierQuery
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current, ElementId
from busyhour.api.workload import Lane

sent = analysis_router("Outliers")
stored = APIRouter(prefix="/v1", tags=["Stored analyses"])
routers = (stored, sent)


@sent.post("/outliers", summary="Find outages, dips and peaks")
def find_outliers(context: Current, request: OutliersRequest) -> OutliersReply:
    """Flags the samples that are unlike the same time on similar days, and merges them into episodes."""
    return outliers(context, load_series(request.series, request.exclude), request)


@stored.get("/elements/{id}/outliers", summary="Find the outliers in an element's history")
@in_lane(Lane.ANALYSES)
def find_element_outliers(
    context: Current, element_id: ElementId, query: Annotated[StoredOutlierQuery, Query()]
) -> OutliersReply:
    """With `since`, the verdicts are those that the samples got or would get live."""
    return element_outliers(context, element_id, query)
