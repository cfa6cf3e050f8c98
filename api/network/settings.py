"""An element's settings."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from sys import intern
from typing import Annotated, Any

from pydantic import Field, field_serializer, field_validator
from pydantic_core import from_json, to_json

from busyhour.api.conventions.calendars import HolidayCalendar, Timezone
from busyhour.api.conventions.detection import DetectionOptions
from busyhour.api.conventions.fields import SpanText, Text
from busyhour.api.conventions.queries import DEFAULT_METRIC, Label
from busyhour.api.network.declarations import Declarations
from busyhour.api.network.equipment import SiteSettings
from busyhour.api.network.radio import RadioSettings
from busyhour.core.capacity import Site
from busyhour.core.errors import Caveat, quoted
from busyhour.core.kpis import Kpi
from busyhour.core.kpis.kinds import scale_of_counters
from busyhour.core.series import Calendar, Holidays

CACHED_SETTINGS = 50_000
_ABOUT_METRICS = ("unit", "metric_units", "metrics")


class ElementSettings(RadioSettings, SiteSettings):
    timezone: Timezone = "UTC"
    """Days, hours and holidays follow this clock. Changing it moves no stored sample."""
    holidays: HolidayCalendar | None = None
    tags: Annotated[list[Label], Field(max_length=100)] = []
    unit: Text | None = None
    """Of the metric `traffic`: `carried_erlang`, `offered_erlang`, `calls`, or any other text."""
    metric_units: Annotated[dict[Label, Text], Field(max_length=1000)] = {}
    """The units of its other metrics."""
    metrics: Declarations = {}
    """What each metric is. They are merged by name down the tree, and a unit here goes before any other."""
    detection: DetectionOptions | None = None
    """The settings that differ from the service's default."""
    no_data_grace: SpanText | None = None
    """How late a sample may be before `no_data` is raised, if not the service's default."""
    alarm_metrics: Annotated[list[Label], Field(max_length=1000)] | None = None
    """The metrics that raise alarms, if not the service's default. An empty list means none."""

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

    def kpi(self, metric: str) -> Kpi:
        """What a metric is here. If it is not declared, it has no kind."""
        if (declared := self.metrics.get(metric)) is None:
            return Kpi(unit=self.stated_unit_of(metric))
        unit, weight, numerator = self.unit_of(metric), declared.weight, declared.numerator
        scale = (
            scale_of_counters(unit, self.unit_of(numerator), self.unit_of(weight))
            if numerator and weight
            else 1
        )
        return Kpi(declared.kind, unit, weight, numerator, declared.limit, scale)

    def unit_of(self, metric: str) -> str | None:
        declared = self.metrics.get(metric)
        return declared.unit if declared and declared.unit else self.stated_unit_of(metric)

    def stated_unit_of(self, metric: str) -> str | None:
        """The unit that an upload or a setting other than `metrics` gave."""
        return self.unit if metric == DEFAULT_METRIC else self.metric_units.get(metric)

    def detection_over(self, default: DetectionOptions) -> DetectionOptions:
        if self.detection is None:
            return default
        return default.model_copy(update=self.detection.model_dump(exclude_unset=True))

    def to_stored(self) -> str:
        return self.model_dump_json(include=set(ElementSettings.model_fields), exclude_defaults=True)


@lru_cache(maxsize=CACHED_SETTINGS)
def stored_settings(text: str) -> ElementSettings:
    """Read an element's stored settings. The result is shared, so leave it as it is."""
    return ElementSettings.model_validate_json(text)


def stored_kpi(text: str, metric: str) -> Kpi:
    """`stored_settings(text).kpi(metric)`, for those who ask it of every cell."""
    return _kpi(_about_metrics(text), metric)


@lru_cache(maxsize=CACHED_SETTINGS)
def _about_metrics(text: str) -> str:
    """Cells differ in their channels and bands, but share these, which are then validated only once."""
    settings = from_json(text)
    return intern(to_json({name: settings[name] for name in _ABOUT_METRICS if name in settings}).decode())


@lru_cache(maxsize=4096)
def _kpi(text: str, metric: str) -> Kpi:
    return ElementSettings.model_validate_json(text).kpi(metric)


def declaration_caveats(
    settings: ElementSettings, sampled: Callable[[], set[str]] | None
) -> Iterator[Caveat]:
    """`sampled` looks up the metrics that have samples at or below the element, if that is worth its time."""
    declared = settings.metrics
    parts = {part: name for name, own in declared.items() for part in (own.weight, own.numerator) if part}
    undeclared = parts.keys() - declared.keys()
    for part in sorted(undeclared - sampled()) if undeclared and sampled else ():
        message = (
            f"{quoted(parts[part])} rests on {quoted(part)}, which is not declared and has no samples here. "
            "Until it has, the rate has no totals; check the name."
        )
        yield Caveat("unknown_weight", message)
    for name, stated in settings.metric_units.items():
        if name in declared and (unit := declared[name].unit) not in (None, stated):
            message = (
                f"{quoted(name)} is declared in {quoted(unit)}, and metric_units says {quoted(stated)}. "
                "The declaration holds, and no value is converted."
            )
            yield Caveat("unit_conflict", message)
