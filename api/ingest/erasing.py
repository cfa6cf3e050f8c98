"""Deleting history."""

from busyhour.api.alarms import upkeep
from busyhour.api.context import Context
from busyhour.api.conventions.queries import HistoryQuery, Range
from busyhour.api.history.sources import source_of
from busyhour.api.history.stored_series import Source
from busyhour.api.ingest.call_records import CALL_METRICS, forget_calls
from busyhour.api.ingest.schemas import Erased
from busyhour.api.inventory import log
from busyhour.core.errors import ConflictError, quoted
from busyhour.db import Connection
from busyhour.db.history import samples, series
from busyhour.db.ingest import calls, readings
from busyhour.db.network import elements, tree


def delete_samples(context: Context, element_id: str, query: HistoryQuery, by: str | None) -> Erased:
    with context.database.writing() as tx:
        element = elements.get(tx, element_id, locked=True)
        readings.forget(tx, [element.key], query.metric)
        metrics = [query.metric]
        if query.metric in CALL_METRICS and calls.log_of(tx, element.key):
            # Counts and Erlangs go together, or importing the calls again would double the one that stayed.
            metrics = list(CALL_METRICS)
            forget_calls(tx, element, query)
        sources = [source for metric in metrics if (source := source_of(tx, element, metric))]
        if not sources and tree.count_children(tx, [element.key]):
            raise ConflictError(
                f"{quoted(element.id)} has no samples of its own: its total is summed from the elements "
                "below it, so delete theirs"
            )
        deleted = sum(_erase_logged(tx, source, query, context.now_s(), by) for source in sources)
        upkeep.review(context, tx, [element.key])
        return Erased(deleted=deleted)


def _erase_logged(tx: Connection, source: Source, span: Range, now_s: int, by: str | None) -> int:
    first, end = source.slots(span)
    if deleted := erase(tx, source, first, end, now_s):
        start, until = source.settings.calendar.format(source.stored.lattice.times_s([first, end]))
        gone = {"metric": source.stored.metric, "from": start, "to": until, "samples": deleted}
        fields = [(name, value, None) for name, value in gone.items()]
        log.add(tx, [log.Difference(source.element, "samples_deleted", fields)], now_s, by)
    return deleted


def erase(tx: Connection, source: Source, first: int, end: int, now_s: int) -> int:
    """Delete slots of a series whose element is locked. With its last sample go the series and its models."""
    if first >= end:
        return 0
    deleted, any_left = samples.erase(tx, source.stored, first, end)
    if not any_left:
        upkeep.release_metric(tx, source.element.key, source.stored.metric, now_s)
        series.delete(tx, source.stored.key)
    return deleted
