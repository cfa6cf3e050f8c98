"""Scenarios in requests and replies."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from busyhour.api.conventions.fields import Analysis, Schema, Text, Timestamp, example
from busyhour.api.conventions.queries import ElementName, Number, Range

_Heirs = Annotated[list[ElementName], Field(max_length=1000)]


class _Assumption(Schema):
    under: ElementName | None = None
    """That element and all below it; by default the whole network."""
    demand_factor: Annotated[float, Field(ge=0, le=1000)] | None = None
    """Multiplies their demand: 1.2 is a fifth more."""
    growth_per_year: Annotated[float, Field(ge=-0.99, le=20)] | None = None
    """Replaces their own growth: 0.3 is 30% a year. Seasons stay, and so does what grew within the span."""
    move_to: (
        Annotated[
            _Heirs,
            BeforeValidator(
                lambda sent: [sent] if isinstance(sent, str) else sent, json_schema_input_type=_Heirs | str
            ),
        ]
        | None
    ) = None
    """Closes them. These share their traffic equally; if the list is empty, the traffic is gone."""


class NewChange(Range, _Assumption):
    """Without `from` it holds at once, and without `to` for good. Times are on the cells' clock."""

    @model_validator(mode="after")
    def _assumes_something(self) -> Self:
        if self.demand_factor is None and self.growth_per_year is None and self.move_to is None:
            raise ValueError("it assumes nothing; give demand_factor, growth_per_year or move_to")
        if self.move_to is not None and self.under is None:
            raise ValueError("move_to would close the whole network; give under")
        return self


class NewScenario(Schema):
    model_config = example(name="Summer campaign", changes=[{"under": "demo-east", "demand_factor": 1.2}])

    name: Text
    changes: Annotated[list[NewChange], Field(min_length=1, max_length=200)]


class Change(_Assumption):
    from_: Annotated[Timestamp | None, Field(alias="from")] = None
    to: Timestamp | None = None


class Scenario(Analysis):
    id: int
    name: str
    changes: list[Change]
    """With the ids that the elements have now."""
    created_at: Timestamp


class ScenarioQuery(Schema):
    scenario: Number | None = None
    """The id of a stored scenario to assume. Nothing that is stored changes."""
