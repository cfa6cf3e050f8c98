"""Warnings about declarations that the stored samples don't bear out."""

from collections.abc import Iterator, Sequence

from busyhour.api.history.stored_series import Source
from busyhour.core.errors import Caveat, quoted
from busyhour.core.kpis import KpiKind

_NEED_A_WEIGHT = (KpiKind.THROUGHPUT, KpiKind.SUCCESS_RATE, KpiKind.FAILURE_RATE)


def weight_caveats(sources: Sequence[Source]) -> Iterator[Caveat]:
    """Of the sources of one metric, where their values are about to be combined."""
    metric = quoted(sources[0].stored.metric)
    if lacking := [source for source in sources if source.kpi.weight and not _has_weight(source)]:
        message = (
            f"{metric} is weighted by {quoted(lacking[0].kpi.weight)}, of which {len(lacking):,} "
            f"cell(s), such as {quoted(lacking[0].element.id)}, have no samples for the same periods. "
            "They are left out: send that metric too, or mend the weight in metrics."
        )
        yield Caveat("weight_missing", message)
    if any(source.kpi.kind in _NEED_A_WEIGHT and not source.kpi.weight for source in sources):
        message = (
            f"{metric} has no weight, so a quiet hour or cell counts as much as a busy one. "
            "Name the metric that holds its attempts or its volume as its weight."
        )
        yield Caveat("unweighted_rate", message)


def _has_weight(source: Source) -> bool:
    return source.weight is not None and source.stored.interval_s % source.weight.interval_s == 0
