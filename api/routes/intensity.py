"""Moment-matched intensity functions and their losses."""

from busyhour.api.routes.analysis import analysis_router
from busyhour.api.schemas.intensity import IntensityReply, IntensityRequest
from busyhour.api.services.intensity import intensity

router = analysis_router("Intensity")


@router.post("/intensity", summary="Match an intensity curve to arrivals, and give its losses")
def match_intensity(request: IntensityRequest) -> IntensityReply:
    """Myskja's moment matching, for Poisson calls whose rate varies slowly, beside plain Erlang B."""
    return intensity(request)
