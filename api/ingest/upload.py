"""An upload: read, and then stored and judged in one transaction."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import BinaryIO, TypeVar

from busyhour.api.context import Context
from busyhour.api.conventions.fields import caveats
from busyhour.api.history.file_options import FileReport
from busyhour.api.ingest.backfill import OvertakenError, backfill
from busyhour.api.ingest.describing import suggested_metrics, top_elements
from busyhour.api.ingest.judging import Backlog
from busyhour.api.ingest.outcome import Outcome
from busyhour.api.ingest.receiving import Upload, received
from busyhour.api.ingest.schemas import UploadOptions, UploadReply
from busyhour.api.ingest.storing import store
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.series import Calendar
from busyhour.db import Connection
from busyhour.db.ingest.staging import is_clash

T = TypeVar("T")
Way = Callable[[Upload, Connection], Backlog | None]


def ingest(context: Context, file: BinaryIO, options: UploadOptions, by: str | None = None) -> UploadReply:
    """`by` names the key that sent it, for the change log."""
    with received(context, file, options, by) as upload:
        # SQLite has one writer at a time anyway, and with live=true every sample is a live one.
        is_staged = context.database.is_postgres and not (options.dry_run or options.live)
        ways = (backfill, backfill, store) if is_staged and upload.is_backfill else (store, store)
        if backlog := _first_to_succeed(upload, ways):
            backlog.judge_rest()
    if not options.dry_run:
        context.metrics.samples.inc(upload.outcome.accepted)
    return _reply(upload)


def _first_to_succeed(upload: Upload, ways: Sequence[Way]) -> Backlog | None:
    """A way fails, and stores nothing, if another writer gets in its way."""
    bad = deepcopy(upload.reading.bad)
    for way in ways[:-1]:
        try:
            return _transact(upload, way)
        except Exception as error:
            if not isinstance(error, OvertakenError) and not is_clash(error):
                raise
            upload.reading.bad, upload.outcome = deepcopy(bad), Outcome()
    return _transact(upload, ways[-1])


def _transact(upload: Upload, way: Way) -> Backlog | None:
    database = upload.context.database
    with database.reading() if upload.options.dry_run else database.writing() as tx:
        backlog = way(upload, tx)
        if not upload.outcome.accepted:
            _explain_nothing(upload)
    return backlog


def _explain_nothing(upload: Upload) -> None:
    bad, nothing = upload.reading.bad, "no row has a usable value"
    if bad.listed:
        row, cause = min(bad.listed)
        nothing += f" ({bad.where(row)}: {cause})"
    if upload.outcome.has_readings:
        nothing = "the readings complete no period yet, and are kept for the next upload"
    # A collector that has only nulls for a period has done nothing wrong.
    elif upload.reading.layout.format not in ("json", "prometheus"):
        raise InvalidInputError(f"{nothing}, so nothing was stored; check value_column or counter")
    upload.outcome.warn(Caveat("no_samples", f"Nothing was stored: {nothing}."))


def _reply(upload: Upload) -> UploadReply:
    outcome, options = upload.outcome, upload.options
    if len(options.unit) == 1 and len(outcome.metrics) > 1 and not upload.calls:
        message = f"All {len(outcome.metrics):,} metrics got the unit {quoted(options.unit[0])}."
        outcome.warn(Caveat("shared_unit", f"{message} If they differ, give a unit for each."))
    # A doubt that the stored network settles would only be noise in every reply to a collector.
    settled = {"possible_levels": outcome.are_placed, "columns_as_elements": not outcome.created_elements}
    doubts = [warning for warning in upload.reading.warnings if not settled.get(warning.code)]
    timezone, edges_s = _sole(outcome.timezones), outcome.edges_s
    start, end = Calendar(timezone or "UTC").format([min(edges_s), max(edges_s)]) if edges_s else (None, None)
    return UploadReply(
        **{name: value for name, value in vars(outcome).items() if name in UploadReply.model_fields}
        | {"warnings": caveats(doubts, outcome.warnings.values()), "metrics": list(outcome.metrics)},
        suggested_metrics=(suggested := suggested_metrics(outcome)),
        top_elements=top_elements(upload) if suggested else [],
        dry_run=options.dry_run,
        accepted=outcome.accepted,
        start=start,
        end=end,
        read_as=FileReport.of(upload.reading, timezone, _sole(outcome.intervals_s)),
    )


def _sole(values: set[T]) -> T | None:
    return next(iter(values)) if len(values) == 1 else None
