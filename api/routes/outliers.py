"""Outliers in a series in the request."""

from busyhour.api.routes.analysis import analysis_router
from busyhour.api.schemas.outliers import OutliersReply, OutliersRequest
from busyhour.api.schemas.series import load_series
from busyhour.api.services.outliers import outliers

router = analysis_router("Outliers")


@router.post("/outliers", summary="Find outages, dips and peaks")
def find_outliers(request: OutliersRequest) -> OutliersReply:
    """Flags the samples that are unlike the same time on similar days, and merges them into episodes."""
    return outliers(load_series(request.series, request.exclude), request)
