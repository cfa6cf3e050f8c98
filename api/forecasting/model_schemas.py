"""Stored models, and the fits, forecasts and backtests of stored history."""

from typing import Any, Literal

from pydantic import ConfigDict

from busyhour.api.conventions.calendars import Exclusions
from busyhour.api.conventions.fields import Analysis, Schema, Timestamp
from busyhour.api.conventions.queries import (
    HistoryQuery,
    InQuery,
    Label,
    MetricQuery,
    Number,
    Paging,
)
from busyhour.api.forecasting.schemas import (
    BacktestOptions,
    FitOptions,
    ForecastOptions,
    Horizon,
    ModelDescription,
    ModelOptions,
)
from busyhour.api.network.schemas import PartQuery
from busyhour.api.scenarios.schemas import ScenarioQuery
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
    kept: bool
    """False for a model that a forecast or a refit stored, which gives way to later ones."""
    request: dict[str, Any]
    """The options that it was asked for with, where they are not the defaults."""


class StoredModel(ModelDescription, ModelVersion, Analysis):
    id: int
    version: int


class ModelQuery(Paging, MetricQuery):
    pass


class StoredFitQuery(FitOptions, HistoryQuery, InQuery):
    pass


class StoredForecastQuery(ScenarioQuery, ForecastOptions, HistoryQuery, InQuery):
    model: Number | None = None
    """The id of a stored model to forecast from, as of its own history. By default, a current one."""

    def model_request(self) -> ModelRequest:
        shared = ModelRequest.model_fields.keys() & StoredForecastQuery.model_fields.keys()
        return ModelRequest.model_construct(**{name: getattr(self, name) for name in shared})


class FleetForecastQuery(ScenarioQuery, Horizon, PartQuery, MetricQuery, InQuery):
    kind: Label | None = None
    """Only the elements of this kind, such as `site`, be they cells or groups."""
    groups: bool = False
    """Whether to add the groups' totals, after the cells. Each is summed and fitted, which takes longer."""
    format: Literal["csv", "parquet"] = "csv"


class StoredBacktestQuery(BacktestOptions, HistoryQuery, InQuery):
    pass
