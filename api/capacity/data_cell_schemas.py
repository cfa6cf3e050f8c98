"""The fields of a plan on a throughput metric."""

from busyhour.api.conventions.fields import Schema
from busyhour.api.throughput.congestion_schemas import AdviceFigures


class SpeedFigures(Schema):
    """Null unless the metric is a data cell's `throughput`. The loads and the capacity are then its
    demand in percent of its resources, which may pass 100."""

    min_throughput_mbps: float | None = None
    busy_hour_throughput_mbps: float | None = None
    """What users get in the coming week's busiest hour."""
    horizon_throughput_mbps: float | None = None
    """In the heaviest week of the horizon, with what is on order by then."""
    busy_hour_utilization: float | None = None
    horizon_utilization: float | None = None
    """Of the bandwidth that is installed today."""
    max_utilization: float | None = None
    """Where the cell's curve falls to `min_throughput_mbps`."""
    slow_traffic_gb: float | None = None
    """What is expected to be carried below the target in the coming week."""
    horizon_slow_traffic_gb: float | None = None
    """Likewise, in all the weeks of the horizon together."""


class DataCellFigures(AdviceFigures, SpeedFigures):
    """The cause and the remedy are null unless the status is `short` or `running_out`."""


class WeeklySpeeds(Schema):
    throughput_mbps: list[float] | None = None
    """For a data cell: what users get at `load`, and at its bounds."""
    lower_mbps: list[float] | None = None
    upper_mbps: list[float] | None = None
    slow_traffic_gb: list[float] | None = None
