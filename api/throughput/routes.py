"""Users' throughput in data cells, and congestion."""

from busyhour.api.history.json_or_file import analysis_router
from busyhour.api.throughput.curves import sent_curve
from busyhour.api.throughput.schemas import ThroughputReply, ThroughputRequest

sent = analysis_router("Data cells")
routers = (sent,)


@sent.post("/throughput", summary="Fit a cell's curve of users' throughput against load")
def fit_throughput(request: ThroughputRequest) -> ThroughputReply:
    """A processor-sharing model, with the highest utilization at which users still get a given speed."""
    return sent_curve(request)
