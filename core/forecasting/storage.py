"""Models as versioned plain data.

A model is stored as its dataclass fields, by name. So a released field keeps its name and meaning, a
new one needs a default, and any other change needs a new `FORMAT` and a step here that upgrades the old.
Beside them go the dates of the coming holidays, so that a newer calendar moves no stored forecast.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import date, timedelta
from enum import Enum
from functools import cache, lru_cache
from types import UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import ConflictError, quoted
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.forecasting.model import Model
from busyhour.core.forecasting.naive import NaiveModel
from busyhour.core.forecasting.published import GaussianModel
from busyhour.core.series import DAY_S, Calendar, Holidays

FORMAT = 3

_PINNED_YEARS = 7
"""From the start of the year in which a history ends, which is further than any forecast reaches."""
_EPOCH = date(1970, 1, 1)
_MODELS = {model.method.value: model for model in (AutoModel, GaussianModel, NaiveModel)}
_NAMES_OF_FORMAT_1 = {
    "sigmas": "std_errors",
    "doubts": "relative_errors",
    "quiet": "offset",
    "shapes": "quantiles",
    "hour_corrections": "smearing",
}


def model_to_data(model: Model) -> dict[str, object]:
    data = {"format": FORMAT, "method": model.method.value, **_codec(type(model)).write(model)}
    if (holidays := model.grid.calendar.holidays).country:
        data["days"] = _listed_days(holidays, (_EPOCH + timedelta(model.grid.end_s // DAY_S - 1)).year)
    return data


def model_from_data(data: Mapping[str, Any]) -> Model:
    """The model that `model_to_data` was given, with the same forecasts to the last bit."""
    if data.get("format") not in range(1, FORMAT + 1) or data.get("method") not in _MODELS:
        raise ConflictError(
            f"this release can't read a {quoted(data.get('method'))} model in format "
            f"{quoted(data.get('format'))}; upgrade busyhour, or fit the model again"
        )
    model: Model = _codec(_MODELS[data["method"]]).read(_renamed(data) if data["format"] == 1 else data)
    own = model.grid.calendar.holidays
    if data["format"] == 1:
        return _with_holidays(model, _HolidaysOfFormat1(own.country, own.subdivision, own.dates))
    if data["format"] == 2:
        return _with_holidays(
            model, _HolidaysOfFormat2(own.country, own.subdivision, own.dates, own.working_days)
        )
    return _with_holidays(model, _pinned(data["days"])) if "days" in data else model


@lru_cache(maxsize=256)
def _listed_days(holidays: Holidays, year: int) -> str:
    """The holidays, a slash, and the days worked by decree, each in days since 1970."""
    days = (date(year, 1, 1) - _EPOCH).days + np.arange(366 * _PINNED_YEARS)
    free = holidays.contain(days)
    worked = ~free & (holidays.weekdays(days) != Holidays().weekdays(days))
    return "/".join(" ".join(map(str, days[chosen].tolist())) for chosen in (free, worked))


@lru_cache(maxsize=256)
def _pinned(listed: str) -> Holidays:
    free, worked = (tuple(_EPOCH + timedelta(int(day)) for day in part.split()) for part in listed.split("/"))
    return Holidays(dates=free, working_days=worked)


def _renamed(data: Mapping[str, Any]) -> Mapping[str, Any]:
    if data["method"] != AutoModel.method:
        return data
    parts = {
        name: {_NAMES_OF_FORMAT_1.get(old, old): part for old, part in data[name].items()}
        for name in ("curves", "scatter")
    }
    return {**data, **parts, "autoregression": data["memory"]}


class _HolidaysOfFormat2(Holidays):
    has_de_facto = False


class _HolidaysOfFormat1(_HolidaysOfFormat2):
    """They knew of no working days by decree."""

    def weekdays(self, days: Ints) -> Ints:
        return Holidays().weekdays(days)


def _with_holidays(model: Model, holidays: Holidays) -> Model:
    grid = replace(model.grid, calendar=Calendar(model.grid.calendar.timezone, holidays))
    return replace(model, history=replace(model.history, grid=grid))


class _Codec(NamedTuple):
    """Turns values of one type into what JSON can hold, with null for NaN, and back."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


@cache
def _codec(kind: Any) -> _Codec:
    if kind in (int, str, bool):
        return _Codec(kind, kind)
    if kind is float:
        return _Codec(
            lambda value: float(value) if math.isfinite(value) else None,
            lambda data: math.nan if data is None else float(data),
        )
    if kind in (Floats, Ints):
        number = np.float64 if kind == Floats else np.int64
        return _Codec(_listed, lambda data: np.array(data, number))
    if kind is date:
        return _Codec(date.isoformat, date.fromisoformat)
    if is_dataclass(kind):
        return _dataclass_codec(kind)
    if isinstance(kind, type) and issubclass(kind, Enum):
        return _Codec(lambda member: member.value, kind)
    write, read = _codec(get_args(kind)[0])
    if get_origin(kind) is tuple:
        return _Codec(lambda items: [*map(write, items)], lambda items: tuple(map(read, items)))
    assert isinstance(kind, UnionType), kind
    return _Codec(
        lambda value: None if value is None else write(value),
        lambda data: None if data is None else read(data),
    )


def _dataclass_codec(kind: Any) -> _Codec:
    hints = get_type_hints(kind)
    parts = [(field.name, *_codec(hints[field.name])) for field in fields(kind)]
    return _Codec(
        lambda value: {name: write(getattr(value, name)) for name, write, _ in parts},
        lambda data: kind(**{name: read(data[name]) for name, _, read in parts if name in data}),
    )


def _listed(values: Floats) -> Any:
    if math.isfinite(np.vdot(values, values)):
        return values.tolist()
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
