"""The settings that bear on an element's alarms, over the service's defaults."""

from collections.abc import Callable, Collection
from functools import cache, lru_cache

from busyhour.api.conventions.detection import DetectionOptions
from busyhour.api.network.settings import CACHED_SETTINGS, stored_settings
from busyhour.api.settings import Settings
from busyhour.api.throughput.cells import roles_of
from busyhour.core.alarms.network import Policy
from busyhour.core.kpis import KpiKind
from busyhour.core.series import Span

_BEARING = {
    "timezone",
    "holidays",
    "detection",
    "no_data_grace",
    "alarm_metrics",
    "metrics",
    "unit",
    "metric_units",
}


@cache
def seconds(span: str) -> int:
    return Span.parse(span).nominal_s


def policies(
    service: Settings, tried: DetectionOptions | None = None, only: str | None = None
) -> Callable[[str], Policy]:
    """Gives the policy for an element's stored settings.

    A backtest may try other settings over the element's own, and let only one metric raise alarms.
    """
    changes = tried.model_dump_json(exclude_unset=True) if tried else "{}"
    timing, metrics = (service.no_data_grace, service.longest_fall), tuple(service.alarm_metrics) or None
    return _policies(service.detection.model_dump_json(), changes, *timing, metrics, only)


@lru_cache(maxsize=4)
def _policies(
    default: str,
    tried: str,
    grace: str,
    longest_fall: str,
    alarm_metrics: Collection[str] | None,
    only: str | None,
) -> Callable[[str], Policy]:
    @lru_cache(maxsize=1000)
    def shared(text: str) -> Policy:
        own = stored_settings(text)
        detection = own.detection_over(DetectionOptions.model_validate_json(default))
        changes = DetectionOptions.model_validate_json(tried).model_dump(exclude_unset=True)
        speeds = [name for name, declared in own.metrics.items() if declared.kind is KpiKind.THROUGHPUT]
        chosen = alarm_metrics if own.alarm_metrics is None else own.alarm_metrics
        return Policy(
            calendar=own.calendar,
            detection=detection.model_copy(update=changes).load(),
            grace_s=seconds(own.no_data_grace or grace),
            longest_fall_s=seconds(longest_fall),
            alarm_metrics=[only] * (chosen is None or only in chosen) if only else chosen,
            declared=tuple(own.metrics),
            kpi=lru_cache(maxsize=1000)(own.kpi),
            loads={name: load for name in speeds if (load := roles_of(text, tuple(own.metrics), name)[0])},
        )

    @lru_cache(maxsize=CACHED_SETTINGS)
    def policy(text: str) -> Policy:
        return shared(stored_settings(text).model_dump_json(include=_BEARING, exclude_defaults=True))

    return policy
