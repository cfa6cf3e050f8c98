"""Users' throughput in data cells, and congestion."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.openapi.models import Example

from busyhour.api.history.json_or_file import analysis_router
from busyhour.api.throughput import exports
from busyhour.api.throughput.congestion import congestion_page, whole_list
from busyhour.api.throughput.congestion_schemas import Congestion, CongestionQuery
from busyhour.api.throughput.curves import sent_curve, stored_curve
from busyhour.api.throughput.schemas import (
    StoredThroughputQuery,
    StoredThroughputReply,
    ThroughputReply,
    ThroughputRequest,
)
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current, ElementId
from busyhour.api.web.tables import TABLE_RESPONSES, streamed_csv, wanted_format, xlsx_response
from busyhour.api.workload import Lane

sent = analysis_router("Data cells")
stored = APIRouter(prefix="/v1", tags=["Data cells"])
routers = (stored, sent)
_DEMO = {"demo": Example(summary="A data cell of the demo network", value="demo-lte-01a-L1800")}
_CellId = Annotated[ElementId, Path(alias="id", description="Percent-encoded.", openapi_examples=_DEMO)]


@sent.post("/throughput", summary="Fit a cell's curve of users' throughput against load")
def fit_throughput(request: ThroughputRequest) -> ThroughputReply:
    """A processor-sharing model, with the highest utilization at which users still get a given speed."""
    return sent_curve(request)


@stored.get(
    "/elements/{id}/throughput", summary="A stored cell's curve, its hours, and its sector's carriers"
)
@in_lane(Lane.ANALYSES)
def fit_element_throughput(
    context: Current, element_id: _CellId, query: Annotated[StoredThroughputQuery, Query()]
) -> StoredThroughputReply:
    """A cell that has seen little load borrows from the cells of its band."""
    return stored_curve(context, element_id, query)


@stored.get(
    "/congestion",
    summary="The congested cells, worst first",
    response_model=Congestion,
    responses=TABLE_RESPONSES,
)
@in_lane(Lane.ANALYSES, for_files=Lane.EXPORTS)
def list_congestion(
    context: Current, request: Request, query: Annotated[CongestionQuery, Query()]
) -> Congestion | Response:
    """By each cell's `congestion_rule`. Without one, a cell is congested if its users get less than
    `min_throughput_mbps` in the busy hour on four days of seven."""
    wanted = wanted_format(request, query.format)
    if wanted == "xlsx":
        return xlsx_response("congestion.xlsx", exports.workbook(whole_list(context, query), query))
    if wanted == "csv":
        return streamed_csv("congestion.csv", *exports.table(whole_list(context, query)))
    return congestion_page(context, query)
