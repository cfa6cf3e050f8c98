"""Stored models, and the analyses of stored history."""

from typing import Any

from pydantic import ConfigDict, model_validator

from busyhour.api.schemas.capacity import CapacityOptions
from busyhour.api.schemas.common import Analysis, Schema, Timestamp
from busyhour.api.schemas.forecasting import (
    BacktestOptions,
    FitOptions,
    ForecastOptions,
    ModelDescription,
    ModelOptions,
)
from busyhour.api.schemas.intensity import IntensityOptions
from busyhour.api.schemas.outliers import OutlierOptions
from busyhour.api.schemas.series import Exclusions
from busyhour.api.schemas.stored import HistoryQuery, MetricQuery, Number, Paging
from busyhour.core.forecasting import Method


class ModelRequest(ModelOptions, HistoryQuery):
    model_config = ConfigDict(json_schema_extra={"examples": [{"method": "auto"}]})

    exclude: Exclusions = []
    """Spans to leave out, besides the element's maintenance windows and events."""

    def to_stored(self) -> str:
        """The same text for requests that give the same model."""
        unread = {"metric"} | (set() if self.method is Method.GAUSSIAN else set(FitOptions.model_fields))
        return self.model_dump_json(exclude=unread, exclude_defaults=True, by_alias=True)


class ModelVersion(Schema):
    id: int
    version: int
    element: str
    metric: str
    method: Method
    start: Timestamp
    """The range of the history that it was fitted on."""
    end: Timestamp
    created_at: Timestamp
    outdated: bool
    """Whether the samples, windows or settings have changed since."""
    request: dict[str, Any]
    """The options that it was asked for with, where they are not the defaults."""


class StoredModel(ModelDescription, ModelVersion, Analysis):
    id: int
    version: int


class ModelQuery(Paging, MetricQuery):
    pass


class InQuery(Schema):
    """Options as a query string has them: a list may be one value with commas, and null is spelt out."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, sent: dict[str, Any]) -> dict[str, Any]:
        def read(name: str, value: Any) -> Any:
            if isinstance(value, list) and all(isinstance(item, str) for item in value):
                return [part for item in value for part in item.split(",") if part]
            return None if value == "null" and name != "metric" else value

        return {name: read(name, value) for name, value in sent.items()}


class StoredFitQuery(FitOptions, HistoryQuery, InQuery):
    pass


class StoredForecastQuery(ForecastOptions, HistoryQuery, InQuery):
    model: Number | None = None
    """The id of a stored model to forecast from, as of its own history. By default, a current one."""

    def model_request(self) -> ModelRequest:
        shared = ModelRequest.model_fields.keys() & StoredForecastQuery.model_fields.keys()
        return ModelRequest.model_construct(**{name: getattr(self, name) for name in shared})


class StoredBacktestQuery(BacktestOptions, HistoryQuery, InQuery):
    pass


class StoredOutlierQuery(OutlierOptions, HistoryQuery, InQuery):
    """Settings left out are the element's, or else the service's, as for live samples."""


class StoredIntensityQuery(IntensityOptions, HistoryQuery, InQuery):
    """The holding time, channels and target are the element's, unless given."""


class StoredCapacityQuery(CapacityOptions, HistoryQuery, InQuery):
    pass
