"""A budget's request and reply."""

from typing import Annotated

from pydantic import Field

from busyhour.api.capacity.fleet_schemas import FleetPart
from busyhour.api.conventions.fields import Analysis, Schema, Timestamp
from busyhour.api.orders.schemas import Money


class BudgetQuery(FleetPart):
    amount: Money | None = None
    """In the currency of the catalogue's costs. By default, all that buys anything."""
    data_weight: Annotated[float, Field(ge=0, le=1e12)] = 1
    """The Erlangs of lost calls that one GB of slow data counts for, where voice and data compete."""


class Purchase(Schema):
    element: str
    metric: str
    upgrade: str
    count: int
    cost: float
    """Of all `count`."""
    benefit: float
    """`saving`, weighted if it is data. A cell's upgrades share it by their capacity and weeks in service."""
    saving: float
    """The traffic that is expected to be no longer lost, or no longer slow, within the horizon."""
    unit: str
    """Of `saving`: `GB`, or `offered_erlang`, summed over the busiest hour of each week."""
    channels: int | None
    """The element's total afterwards, as an order takes it; likewise `bandwidth_mhz` and `due`."""
    bandwidth_mhz: float | None
    due: Timestamp


class Outcome(Schema):
    amount: float
    spent: float
    benefit: float
    gap: float
    """No choice for the amount has more than `benefit + gap`. Zero means that this one is proven the best."""


class Budget(Outcome, Analysis):
    horizon: str
    items: list[Purchase]
    """The cells with the most benefit for their cost come first."""
    savings: dict[str, float]
    """The items' `saving`, summed for each unit."""
    most_useful_amount: float
    """More than this buys nothing."""
    curve: list[Outcome]
    """At smaller and larger amounts, and at this one."""
