"""Models as versioned plain data.

A model is stored as its dataclass fields, by name. So a released field keeps its name and meaning, a
new one needs a default, and any other change needs a new `FORMAT` and a step here that upgrades the old.
"""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import ConflictError, quoted
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.forecasting.model import Model
from busyhour.core.forecasting.naive import NaiveModel
from busyhour.core.forecasting.published import GaussianModel

FORMAT = 1

_MODELS = {model.method.value: model for model in (AutoModel, GaussianModel, NaiveModel)}


def model_to_data(model: Model) -> dict[str, object]:
    return {"format": FORMAT, "method": model.method.value, **_plain(model)}


def model_from_data(data: Mapping[str, Any]) -> Model:
    """The model that `model_to_data` was given, with the same forecasts to the last bit."""
    if data.get("format") != FORMAT or data.get("method") not in _MODELS:
        raise ConflictError(
            f"this release can't read a {quoted(data.get('method'))} model in format "
            f"{quoted(data.get('format'))}; upgrade busyhour, or fit the model again"
        )
    model: Model = _restored(_MODELS[data["method"]], data)
    return model


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        known = np.isfinite(value)
        return (value if known.all() else np.where(known, value, np.array(None))).tolist()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, date):
        return value.isoformat()
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value


def _restored(kind: Any, data: Any) -> Any:
    if kind is float:
        return math.nan if data is None else float(data)
    if data is None or kind in (int, str, bool):
        return data
    if kind in (Floats, Ints):
        return np.array(data, np.float64 if kind == Floats else np.int64)
    if isinstance(kind, UnionType):
        return _restored(get_args(kind)[0], data)
    if get_origin(kind) is tuple:
        return tuple(_restored(get_args(kind)[0], item) for item in data)
    if kind is date:
        return date.fromisoformat(data)
    if issubclass(kind, Enum):
        return kind(data)
    types = _field_types(kind)
    return kind(**{name: _restored(types[name], data[name]) for name in types if name in data})


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}
