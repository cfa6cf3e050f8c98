"""Figures for Prometheus to scrape."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse, StreamingResponse

from busyhour.api.dashboards.gauges import GaugeQuery, element_gauges
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current
from busyhour.api.workload import Lane

router = APIRouter(tags=["Health"])
routers = (router,)


@router.get(
    "/metrics/elements",
    summary="Each element's latest figures, for Prometheus",
    response_class=PlainTextResponse,
)
@in_lane(Lane.SERIES)
def read_element_metrics(context: Current, query: Annotated[GaugeQuery, Query()]) -> Response:
    """The latest value, the expected value, its band and the days to run-out, all from stored results."""
    return StreamingResponse(element_gauges(context, query), media_type="text/plain; version=0.0.4")
