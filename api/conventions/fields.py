"""The conventions that all requests and replies share."""

import math
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.series import MAX_VALUE, Span, Stamp, parse_interval, parse_stamp

T = TypeVar("T")


class Schema(BaseModel):
    """Unknown fields, NaN and infinities are refused. An attribute's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


def validated(read: Callable[[Any], T], value: object) -> T:
    """Call a `core` reader inside a validator, so that pydantic adds the field's name to its complaint."""
    try:
        return read(value)
    except InvalidInputError as error:
        raise ValueError(str(error)) from None


def accepted_by(read: Callable[[Any], object]) -> AfterValidator:
    """A validator that leaves a value as it is, if `read` takes it."""

    def check(value: T) -> T:
        validated(read, value)
        return value

    return AfterValidator(check)


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("text can't hold a NUL character; remove it")
    return text


def _stamp(value: object) -> Stamp:
    if isinstance(value, list) and len(value) == 1:  # FastAPI takes a tuple in a query for a list
        value = value[0]
    return value if isinstance(value, Stamp) else validated(parse_stamp, value)


Text = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_storable)]
"""Users' words, as either database can store them."""
SpanText = Annotated[str, accepted_by(Span.parse), Field(examples=["P7D"])]
"""An ISO 8601 span, for `Span.parse`."""
IntervalText = Annotated[str, accepted_by(parse_interval), Field(examples=["PT1H"])]
"""A span that divides a day, for `parse_interval`."""
StampIn = Annotated[
    Stamp,
    PlainValidator(_stamp),
    PlainSerializer(str),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}], "examples": ["2026-03-02T00:00:00Z"]}),
]
"""ISO 8601 or an epoch, for `Calendar.instant_s`."""
Timestamp = Annotated[str, WithJsonSchema({"type": "string", "format": "date-time"})]
"""RFC 3339, from `Calendar.format`."""
Traffic = Annotated[float, Field(ge=0, le=MAX_VALUE, strict=True)]
Share = Annotated[float, Field(gt=0, lt=1)]


class Analysis(Schema):
    """What every analysis reply has."""

    warnings: list[Caveat]


class Page(Schema, Generic[T]):
    # pydantic would search every module for the source of each Page[T], a quarter of the time to start.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[T]
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page; null on the last.")


def or_null(number: float | None) -> float | None:
    """An undefined statistic is null."""
    return float(number) if number is not None and math.isfinite(number) else None


def or_nulls(numbers: Floats) -> list[float | None]:
    known = np.isfinite(numbers)
    listed: list[float | None] = (
        numbers if known.all() else np.where(known, numbers, np.array(None))
    ).tolist()
    return listed


def caveats(*sources: Iterable[Caveat]) -> list[Caveat]:
    """The warnings of several steps, each once."""
    return list(dict.fromkeys(caveat for source in sources for caveat in source))


def example(**request: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [request]})
