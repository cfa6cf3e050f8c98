"""The setting `metrics`: what each KPI is."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from busyhour.api.conventions.fields import Schema, Text
from busyhour.api.conventions.queries import Label
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.kpis import Kpi, KpiKind
from busyhour.core.kpis.kinds import SUMMED
from busyhour.core.series import MAX_VALUE

LEFT_OUT_IF_NULL = Field(exclude_if=lambda value: value is None)


class Terse(Schema):
    """Part of a setting, which is read back as it was sent: without the fields that are not set."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)


class MetricDeclaration(Terse):
    """What a metric is. That decides how it adds up, its bounds, and which way is bad."""

    kind: KpiKind
    unit: Annotated[Text | None, LEFT_OUT_IF_NULL] = None
    """Such as `%`, `GB` or `Mbit/s`. A share whose unit is not a percentage is a fraction of 1."""
    weight: Annotated[Label | None, LEFT_OUT_IF_NULL] = None
    """The metric that holds the attempts or the volume behind each value."""
    numerator: Annotated[Label | None, LEFT_OUT_IF_NULL] = None
    """For raw counters: this metric is that one over `weight`, and is not uploaded."""
    limit: Annotated[Annotated[float, Field(gt=0, le=MAX_VALUE)] | None, LEFT_OUT_IF_NULL] = None
    """In its unit: a floor for a throughput, a success rate or availability, and otherwise a ceiling."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind in SUMMED and (self.weight or self.numerator):
            raise ValueError(f"the kind {self.kind} is summed; leave out weight and numerator")
        if self.numerator and self.weight in (None, self.numerator):
            raise ValueError("a numerator is divided by the weight; name another metric as the weight")
        if self.kind is KpiKind.AVAILABILITY and self.weight and not self.numerator:
            raise ValueError("availability is a plain mean; leave out weight, or give a numerator too")
        ceiling = Kpi(self.kind, self.unit).ceiling
        if self.unit and ceiling and self.limit and self.limit > ceiling:
            raise ValueError(
                f"limit is {self.limit:g}, but this share ends at {ceiling:g}; mend it or the unit"
            )
        return self


_ByName = Annotated[dict[Label, MetricDeclaration], Field(max_length=1000)]
Declarations = Annotated[
    _ByName,
    BeforeValidator(lambda sent: {} if sent is None else sent, json_schema_input_type=_ByName | None),
    Field(examples=[{"calls": {"kind": "count"}, "drops": {"kind": "failure_rate", "weight": "calls"}}]),
]


def refuse_weighing_by_ratios(declared: Mapping[str, Mapping[str, Any]]) -> None:
    """A weight or a numerator must be something that is summed, which also rules out loops."""
    for name, declaration in declared.items():
        for role in ("weight", "numerator"):
            other = declaration.get(role, "")
            if other in declared and (kind := declared[other]["kind"]) not in SUMMED:
                is_loop = name in (other, declared[other].get("weight"), declared[other].get("numerator"))
                cause = "which makes a loop" if is_loop else f"whose kind is {kind}"
                raise InvalidInputError(
                    f"metrics: the {role} of {quoted(name)} is {quoted(other)}, {cause}; "
                    "name a metric of the kind count, traffic or gauge"
                )
