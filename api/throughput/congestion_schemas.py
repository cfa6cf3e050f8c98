"""The list of congested cells."""

from typing import Literal

from busyhour.api.conventions.fields import Analysis, Page, Schema, StampIn, Timestamp
from busyhour.api.conventions.queries import Paging
from busyhour.api.network.schemas import PartQuery
from busyhour.core.throughput.remedies import Cause, Remedy


class CongestionQuery(Paging, PartQuery):
    to: StampIn | None = None
    """The whole local days before it count. By default it is the end of the newest samples."""
    cause: Cause | None = None
    remedy: Remedy | None = None
    format: Literal["json", "csv", "xlsx"] | None = None
    """By default, what the Accept header asks for. CSV and xlsx have all rows, whatever `limit` is."""


class AdviceFigures(Schema):
    cause: Cause | None = None
    """`load`, or `radio` for a cell that is slow while lightly loaded."""
    remedy: Remedy | None = None
    """The cheapest that is enough."""
    rebalance_to: str | None = None
    """The carrier of the same sector that has room."""
    rebalance_share: float | None = None
    """How much of the cell's busy-hour traffic to move there."""
    bandwidth_mhz: float | None = None
    """Installed."""
    bandwidth_to_add_mhz: float | None = None
    """For `upgrade`, in steps of 5 MHz. Null without `bandwidth_mhz`."""
    bandwidth_factor: float | None = None
    """For `upgrade` and `new_site`: what the cell's capacity must be multiplied by."""


class _Congested(Schema):
    element: str
    parent: str | None
    sector: str | None
    band: str | None
    days_congested: int
    of_days: int
    since: Timestamp
    """The start of the first of those days on which it met the rule."""
    last_busy_hour: Timestamp
    """The start of the latest busy hour that met the rule."""
    busy_hour_utilization: float
    """A fraction. Like the next three, it is the median of the busy hours that met the rule."""
    busy_hour_throughput_mbps: float | None
    busy_hour_volume_gb: float | None
    busy_hour_values: dict[str, float | None]
    """The rule's metrics, each in its own unit."""
    min_throughput_mbps: float | None
    """What the remedy aims at: the cell's target or the rule's limit, whichever is higher."""
    throughput_metric: str | None


# The fields come in the reverse order of the bases, and so do the columns of the CSV.
class CongestedCell(AdviceFigures, _Congested):
    explanation: str
    warning_codes: list[str]


class Congestion(Analysis, Page[CongestedCell]):
    to: Timestamp | None
    """As given, or the end of the newest samples. Null if there are none."""
    cells_checked: int
    cells_congested: int
    counts: dict[Remedy, int]
    """The congested cells with each remedy, on all pages and whatever `cause` or `remedy` is asked for."""
