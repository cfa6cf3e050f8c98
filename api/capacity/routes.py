"""Channel advice for a series, sent or stored, and the network's order list."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from busyhour.api.capacity import backtest, exports
from busyhour.api.capacity.fleet import order_list
from busyhour.api.capacity.fleet_schemas import Fleet, FleetQuery
from busyhour.api.capacity.keeping import element_capacity
from busyhour.api.capacity.planning import sent_capacity
from busyhour.api.capacity.schemas import CapacityReply, CapacityRequest, StoredCapacityQuery
from busyhour.api.history.json_or_file import analysis_router
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current, ElementId
from busyhour.api.web.tables import TABLE_RESPONSES, streamed_csv, wants_csv, wants_xlsx, xlsx_response
from busyhour.api.workload import Lane

sent = analysis_router("Capacity")
stored = APIRouter(prefix="/v1", tags=["Stored analyses"])
routers = (stored, backtest.router, sent)


@sent.post("/capacity", summary="How many channels a site needs, and when it runs out")
def plan_capacity(request: CapacityRequest) -> CapacityReply:
    """Forecasts the demand in the busiest hour of each coming week, and sizes channels for it."""
    return sent_capacity(request)


@stored.get("/elements/{id}/capacity", summary="How many channels an element needs, and by when")
@in_lane(Lane.ANALYSES)
def plan_element_capacity(
    context: Current, element_id: ElementId, query: Annotated[StoredCapacityQuery, Query()]
) -> CapacityReply:
    return element_capacity(context, element_id, query)


@stored.get(
    "/capacity", summary="The order list, by urgency", response_model=Fleet, responses=TABLE_RESPONSES
)
@in_lane(Lane.SERIES, for_files=Lane.EXPORTS)
def rank_fleet(context: Current, request: Request, query: Annotated[FleetQuery, Query()]) -> Fleet | Response:
    """From the figures that refit jobs have stored, each with its age. Over-built cells come last."""
    if wants_xlsx(request, query.format):
        return xlsx_response("orders.xlsx", exports.workbook(context, query))
    if wants_csv(request, query.format):
        return streamed_csv("capacity.csv", exports.CSV_HEADER, exports.csv_rows(context, query))
    return order_list(context, query)
