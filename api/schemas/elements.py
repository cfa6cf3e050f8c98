"""Elements and their settings."""

from functools import cached_property, lru_cache
from typing import Annotated, Any

from pydantic import ConfigDict, Field, field_serializer, field_validator, model_validator

from busyhour.api.schemas.capacity import SiteSettings
from busyhour.api.schemas.common import Schema, SpanText, StampIn, Text, Timestamp
from busyhour.api.schemas.outliers import DetectionOptions
from busyhour.api.schemas.series import HolidayCalendar, Timezone
from busyhour.api.schemas.stored import DEFAULT_METRIC, Label, Paging
from busyhour.core.capacity import Site
from busyhour.core.series import Calendar, Holidays

CACHED_SETTINGS = 50_000


class ElementSettings(SiteSettings):
    timezone: Timezone = "UTC"
    """Days, hours and holidays follow this clock. Changing it moves no stored sample."""
    holidays: HolidayCalendar | None = None
    tags: Annotated[list[Label], Field(max_length=100)] = []
    unit: Text | None = None
    """Of the metric `traffic`: `carried_erlang`, `offered_erlang`, `calls`, or any other text."""
    metric_units: Annotated[dict[Label, Text], Field(max_length=1000)] = {}
    """The units of its other metrics."""
    detection: DetectionOptions | None = None
    """The settings that differ from the service's default."""
    no_data_grace: SpanText | None = None
    """How late a sample may be before `no_data` is raised, if not the service's default."""

    @field_validator("metric_units")
    @classmethod
    def _only_other_metrics(cls, units: dict[str, str]) -> dict[str, str]:
        if DEFAULT_METRIC in units:
            raise ValueError(f"the unit of {DEFAULT_METRIC} belongs in the field unit")
        return units

    @field_serializer("detection")
    def _only_overrides(self, detection: DetectionOptions | None) -> dict[str, Any] | None:
        return None if detection is None else detection.model_dump(mode="json", exclude_unset=True)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.timezone, self.holidays.load() if self.holidays else Holidays())

    @cached_property
    def site(self) -> Site:
        return self.load(self.calendar)

    @cached_property
    def judging_key(self) -> str:
        """The same for elements whose samples are judged alike."""
        return self.model_dump_json(include={"timezone", "holidays", "detection"})

    def unit_of(self, metric: str) -> str | None:
        return self.unit if metric == DEFAULT_METRIC else self.metric_units.get(metric)

    def with_unit(self, metric: str, unit: str) -> "ElementSettings":
        if metric == DEFAULT_METRIC:
            return self.model_copy(update={"unit": unit})
        return self.model_copy(update={"metric_units": self.metric_units | {metric: unit}})

    def detection_over(self, default: DetectionOptions) -> DetectionOptions:
        if self.detection is None:
            return default
        return default.model_copy(update=self.detection.model_dump(exclude_unset=True))

    def to_stored(self) -> str:
        return self.model_dump_json(include=set(ElementSettings.model_fields), exclude_defaults=True)


@lru_cache(maxsize=CACHED_SETTINGS)
def stored_settings(text: str) -> ElementSettings:
    """Read what `to_stored` wrote. The result is shared, so leave it as it is."""
    return ElementSettings.model_validate_json(text)


class ElementChange(ElementSettings):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"timezone": "Europe/Vienna", "unit": "carried_erlang", "channels": 30, "tags": ["city"]}
            ]
        }
    )

    channels_since: StampIn | None = None
    """When a changed number of `channels` took effect; by default now."""

    @model_validator(mode="before")
    @classmethod
    def _without_what_a_reply_adds(cls, sent: Any) -> Any:
        """So that an element can be read, edited and sent back."""
        if isinstance(sent, dict):
            return {name: value for name, value in sent.items() if name not in ("id", "series")}
        return sent


class SeriesSummary(Schema):
    metric: str
    interval: str
    unit: str | None
    start: Timestamp
    end: Timestamp
    """The end of the last period that has a sample."""


class Element(ElementSettings):
    """A BTS, cell or trunk group."""

    id: str
    series: list[SeriesSummary]


class ElementQuery(Paging):
    tag: Label | None = None
    search: Text | None = None
    """Part of an id or a tag, in any case."""
