"""An upload, read to its end before the store is touched, so that a slow or broken file holds nobody up."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from tempfile import TemporaryFile
from typing import IO, BinaryIO

import polars as pl

from busyhour.api.context import Context
from busyhour.api.conventions.queries import DEFAULT_METRIC
from busyhour.api.history.file_options import claim_memory
from busyhour.api.ingest.outcome import Outcome
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.api.inventory.slips import twin_ids
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import count_as_backfill, give_way
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats import EVERY, Calls, Reading, name_fault, read, unpadded
from busyhour.core.series.regrouping import Regrouper
from busyhour.db.inventory import survey
from busyhour.db.network import elements

BACKFILL_VALUES = 200_000
"""From this size on, an upload with more than a few values for each series is no collector's latest post."""
_VALUES_OF_A_POST = 4
_LOOKED_AT = 200
_BYTES_PER_VALUE, _VALUES_IN_MEMORY = 150, 1_500_000


@dataclass
class Upload:
    context: Context
    options: UploadOptions
    by: str | None
    reading: Reading
    scratch: IO[bytes]
    rows: Regrouper
    calls: Calls | None = None
    ancestors: dict[str, tuple[str, ...]] = field(default_factory=dict)
    outcome: Outcome = field(default_factory=Outcome)

    @property
    def names(self) -> list[str]:
        return [self.calls.element] if self.calls else self.rows.names

    @property
    def is_backfill(self) -> bool:
        series = len(self.rows.names) * len(self.rows.metrics)
        return self.rows.size >= max(BACKFILL_VALUES, _VALUES_OF_A_POST * series)

    def units(self) -> dict[str, str]:
        """By metric. They are given in the order of the metrics, counters or columns, or one for all."""
        options, metrics = self.options, [metric or DEFAULT_METRIC for metric in self.rows.metrics]
        if len(options.unit) <= 1:
            return {metric: unit for metric in metrics for unit in options.unit}
        named = [metric for metric in options.metric if metric != EVERY]
        metrics = named or (options.counter if self.reading.counters else None) or metrics
        if len(options.unit) != len(metrics) or not (named or options.counter or options.value_column):
            raise InvalidInputError(
                f"unit: {len(options.unit)} given; give one for all metrics, or choose the columns or "
                "counters and give one for each"
            )
        return dict(zip(metrics, options.unit, strict=True))

    def rename(self, ids: Mapping[str, str]) -> None:
        """Give names their elements' ids. The rows of names that get the same id come together."""
        renamed = Regrouper(self.scratch)
        for _, rows in self.rows.groups():
            renamed.add(replace(rows, names=[ids.get(name, name) for name in rows.names]))
        self.rows = renamed


@contextmanager
def received(context: Context, file: BinaryIO, options: UploadOptions, by: str | None) -> Iterator[Upload]:
    reading = read(file, options.load(), options.bad_rows(), claim_memory, count_as_backfill)
    with TemporaryFile() as scratch:
        upload = Upload(context, options, by, reading, scratch, Regrouper(scratch))
        for batch in reading.batches:
            if isinstance(batch, Calls):
                upload.calls = batch
                continue
            held = min(upload.rows.size + batch.value.size, _VALUES_IN_MEMORY)
            claim_memory(_BYTES_PER_VALUE * held + upload.rows.index_bytes)
            upload.rows.add(batch)
            give_way()
        if upload.is_backfill:
            count_as_backfill()
        _respell(upload)
        if reading.layout.has_clock_times and not options.timezone:
            _warn_of_assumed_zone(upload)
        homes = reading.homes
        upload.ancestors = {name: homes[name][1] for name in upload.rows.names if name in homes}
        yield upload


def _respell(upload: Upload) -> None:
    """Give each name the form that its element is stored in.

    Ids in JSON lose their padding as those in tables do, unless an element is stored with it.
    """
    reading, names = upload.reading, upload.rows.names
    padded = {}
    if (
        reading.layout.format == "json"
        and (plain := unpadded(pl.Series(names, dtype=pl.String)).to_list()) != names
    ):
        padded = {
            name: own for name, own in zip(names, plain, strict=True) if name != own and not name_fault(own)
        }
    if padded or reading.other_ids:
        with upload.context.database.glancing() as tx:
            stored = elements.find(tx, [*padded, *reading.other_ids, *reading.other_ids.values()])
        others = {name: other for name, other in reading.other_ids.items() if other in stored}
        reading.warnings += twin_ids(stored, others)
        if ids := {name: own for name, own in (padded | others).items() if name not in stored}:
            upload.rename(ids)
            reading.homes = {ids.get(name, name): home for name, home in reading.homes.items()}


def _warn_of_assumed_zone(upload: Upload) -> None:
    """With the first samples of elements that were set up without a zone, which is likely still to come."""
    with upload.context.database.glancing() as tx:
        found = elements.find(tx, upload.names[:_LOOKED_AT]).values()
        unset = {
            own.key: own.id
            for own in found
            if "timezone" not in stored_settings(own.settings).model_fields_set
        }
        names = [unset[key] for key in sorted(unset.keys() - survey.with_samples(tx, unset))] if unset else []
    if names:
        upload.reading.warn(
            "assumed_timezone",
            f"The stamps have no offset and {quoted(names[0])} has no timezone, so they were read as UTC. If "
            "they are local times, set timezone on the top element first. History that is stored already is "
            "moved by POST /v1/elements/{id}/shift.",
        )
