"""Capacity planning for a series in the request."""

from busyhour.api.routes.analysis import analysis_router
from busyhour.api.schemas.capacity import CapacityReply, CapacityRequest
from busyhour.api.services.capacity import capacity

router = analysis_router("Capacity")


@router.post("/capacity", summary="How many channels a site needs, and when it runs out")
def plan_capacity(request: CapacityRequest) -> CapacityReply:
    """Forecasts the demand in the busiest hour of each coming week, and sizes channels for it."""
    series = request.load()
    return capacity(series, request.load_site(series.grid.calendar), request)
