"""Finding an element's series in the store, be it its own or a group's total."""

from busyhour.api.context import Context
from busyhour.api.conventions.queries import HistoryQuery
from busyhour.api.history.stored_series import Source, sources_of
from busyhour.api.history.totals import total_of
from busyhour.core.errors import NotFoundError, quoted
from busyhour.core.series import Series
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import elements, overview


def source_of(tx: Connection, element: elements.Element, metric: str) -> Source | None:
    """Only the element's own samples."""
    found = series.of_elements(tx, [element.key], metric)
    return Source(found[0], element) if found else None


def own_or_total(tx: Connection, element: elements.Element, metric: str) -> Source | None:
    return next(iter(sources_of(tx, [element], metric)), None) or total_of(tx, element, metric)


def find_source(tx: Connection, element_id: str, metric: str) -> Source:
    element = elements.get(tx, element_id)
    if source := own_or_total(tx, element, metric):
        return source
    metrics = sorted({extent.metric for extent in overview.extents_below(tx, element.key)})
    others = ", ".join(map(quoted, metrics[:20]))
    remedy = f"set metric to one of {others}" if others else "post some to /v1/samples"
    raise NotFoundError(f"{quoted(element_id)} has no samples of the metric {quoted(metric)}; {remedy}")


def load_history(
    context: Context, element_id: str, query: HistoryQuery, *, with_faults: bool = False
) -> tuple[Source, Series]:
    with context.database.reading() as tx:
        source = find_source(tx, element_id, query.metric)
        return source, source.history(tx, query, with_faults=with_faults)
