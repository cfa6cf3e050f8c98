"""The settings of data cells: what they have, and when they count as congested."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from busyhour.api.conventions.fields import Schema
from busyhour.api.conventions.queries import Label
from busyhour.api.network.declarations import LEFT_OUT_IF_NULL, Terse


def _number_as_text(value: object) -> object:
    return f"{value:.15g}" if type(value) in (int, float) else value


Bandwidth = Annotated[float, Field(gt=0, le=100_000)]
NameOrNumber = Annotated[Label, BeforeValidator(_number_as_text, json_schema_input_type=Label | float)]


class CongestionCondition(Terse):
    """A limit in the metric's own unit. With both limits, the value must lie between them."""

    metric: Label
    above: Annotated[float | None, LEFT_OUT_IF_NULL] = None
    below: Annotated[float | None, LEFT_OUT_IF_NULL] = None

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("a condition needs a limit; give above or below")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(f"nothing is above {self.above:g} and below {self.below:g}; mend one of them")
        return self


class CongestionRule(Schema):
    when: Annotated[list[CongestionCondition], Field(min_length=1, max_length=10)]
    """All must hold in the day's busy hour, which is its hour of highest utilization."""
    days: Annotated[int, Field(ge=1, le=92)] = 4
    """On how many days they must hold."""
    of_days: Annotated[int, Field(ge=1, le=92)] = 7
    """Of how many of the last whole days."""

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.days > self.of_days:
            raise ValueError(f"days is {self.days}, but of_days is only {self.of_days}; lower days")
        return self


class RadioSettings(Schema):
    sector: NameOrNumber | None = None
    """Cells of one site and sector cover the same ground."""
    band: NameOrNumber | None = None
    """Such as `L1800` or `n78`."""
    bandwidth_mhz: Bandwidth | None = None
    min_throughput_mbps: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """What users should get in the busy hour."""
    max_sector_bandwidth_mhz: Bandwidth | None = None
    """The spectrum that one sector may hold. A need beyond it takes a new site."""
    congestion_rule: CongestionRule | None = None
