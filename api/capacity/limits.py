"""Which capacity limit holds for which of an element's metrics."""

from collections.abc import Collection

from busyhour.api.conventions.queries import DEFAULT_METRIC
from busyhour.api.network.equipment import DEFAULT_BLOCKING_METRIC
from busyhour.api.network.settings import ElementSettings
from busyhour.core.capacity.studies import CHANNEL_UNITS
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.forecasting.shares import FULL
from busyhour.core.kpis.units import is_share


def limit_of(settings: ElementSettings, metric: str, metrics: Collection[str]) -> float | None:
    """Its own limit, or else `capacity_limit` if of all `metrics` it can only be for this one."""
    limit = settings.capacity_limit
    if metric not in settings.metric_limits and (declared := settings.kpi(metric).limit) is not None:
        return declared
    if metric in settings.metric_limits or limit is None:
        return settings.metric_limits.get(metric)
    blocking = settings.blocking_metric or DEFAULT_BLOCKING_METRIC
    rivals = {name for name in metrics if name != blocking and settings.unit_of(name) not in CHANNEL_UNITS}
    rivals = (rivals - settings.metric_limits.keys()) | {metric}
    # A limit of 100 or less is taken for a percentage's, and a higher one can't be.
    fitting = {name for name in rivals if is_share(settings.unit_of(name)) == (limit <= FULL)}
    if {metric} == ({DEFAULT_METRIC} & rivals or fitting or rivals):
        return limit
    others = ", ".join(map(quoted, sorted(rivals - {metric})[:5]))
    raise InvalidInputError(
        f"capacity_limit is {limit:g}, and may be meant for {others} rather than for {quoted(metric)}; "
        "give each metric its own limit in metric_limits"
    )
