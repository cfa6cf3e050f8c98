"""Hands a file to the reader for its content, and checks what comes back."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from io import SEEK_END
from typing import BinaryIO

import numpy as np

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.common.archives import (
    extracted,
    first_bytes,
    opened,
)
from busyhour.core.formats.common.unpacking import Source, start_of
from busyhour.core.formats.documents.parsing import is_json, read_json
from busyhour.core.formats.measurements.dialects import is_xml, read_xml
from busyhour.core.formats.reading import Batch, Claim, Layout, Reading, ReadOptions
from busyhour.core.formats.several import check_cost, read_several
from busyhour.core.formats.tables.contents import read_table
from busyhour.core.series import BadRows, Rows

_READERS = ((is_json, read_json), (is_xml, read_xml))
"""Each kind of file that its first bytes give away, with its reader. Anything else is tried as a table."""


def read(
    file: BinaryIO,
    options: ReadOptions,
    bad: BadRows,
    claim: Claim = lambda size_bytes: None,
    on_long_work: Callable[[], None] = lambda: None,
) -> Reading:
    """Start to read a seekable file, which must stay open until the batches are used up.

    No batch is empty, and a file that gives none is an error.

    >>> from io import BytesIO
    >>> reading = read(BytesIO(b"Cell;Start;Erl\\nA1;15.10.2026 14:00;12,5"), ReadOptions(), BadRows())
    >>> [(rows.names, rows.value.tolist()) for rows in reading.batches], reading.layout.date_order
    ([(['A1'], [12.5])], 'dmy')
    """
    reading = Reading(options, bad, interval_s=options.interval_s, claim=claim, on_long_work=on_long_work)
    reading.layout.stamps = options.stamps or "start"
    reading.batches = _wanted(_batches(file, reading), reading)
    return reading


def _batches(file: BinaryIO, reading: Reading) -> Iterator[Batch]:
    packed_bytes, content = file.seek(0, SEEK_END), opened(file, reading)
    if callable(content):
        kind = str(reading.layout.compression)
        check_cost(first_bytes(content(), kind), reading)
        yield from read_several(extracted(content(), kind, packed_bytes), reading, _read)
    else:
        yield from _read(content[0], reading, content[1])


def _read(source: Source, reading: Reading, start: bytes | None = None) -> Iterator[Batch]:
    start = start or start_of(source)
    return next((reader for recognises, reader in _READERS if recognises(start)), read_table)(source, reading)


def _wanted(batches: Iterator[Batch], reading: Reading) -> Iterator[Batch]:
    """The batches that have samples of the element asked for, or of any."""
    element = reading.options.element
    others: dict[str, None] = {}
    is_empty = True
    for batch in batches:
        if isinstance(batch, Rows):
            batch = _with_used_names(batch)
            if element is not None:
                others = others or dict.fromkeys(batch.names)
                is_own = np.array([name == element for name in batch.names], bool)[batch.element]
                reading.layout.unselected += int(np.count_nonzero(~is_own))
                batch = _with_used_names(batch.take(is_own))
            reading.layout.missing += int(np.count_nonzero(np.isnan(batch.value)))
        if len(batch):
            is_empty = False
            yield batch
    _account_for_counters(reading)
    if is_empty and others:
        raise AmbiguousInputError(
            f"the file names its elements, and none is {quoted(element)}", "element", others
        )
    # A query may well match nothing for a while.
    if is_empty and (
        reading.layout.format != "prometheus" or reading.layout.rows or not reading.options.needs_names
    ):
        raise InvalidInputError(f"the file has no samples: {_why_empty(reading)}")
    if reading.layout.suspect:
        message = f"{reading.layout.suspect:,} result(s) marked suspect or unreliable were left out."
        reading.warn("suspect", message)
    if not is_empty:
        _account_for_options(reading)


def _with_used_names(rows: Rows) -> Rows:
    """Without the names that only rejected rows had, which must not become elements."""
    is_used = np.zeros(len(rows.names), bool)
    is_used[rows.element] = True
    if is_used.all():
        return rows
    names = [rows.names[index] for index in np.flatnonzero(is_used).tolist()]
    return replace(rows, names=names, element=(np.cumsum(is_used) - 1)[rows.element])


def _account_for_counters(reading: Reading) -> None:
    """Only now is it known which counters the file has, or all the files of an archive."""
    counters, chosen = reading.counters, reading.options.counter
    if not counters:
        return
    if absent := [counter for counter in chosen if counter not in counters]:
        raise AmbiguousInputError(f"the file has no counter {quoted(absent[0])}", "counter", counters)
    unread = [counter for counter, metric in counters.items() if metric is None]
    if unread and not chosen:
        raise AmbiguousInputError("a counter must be chosen, or all with metric=*", "counter", counters)
    reading.layout.counter = "|".join(counter for counter, metric in counters.items() if metric is not None)
    reading.layout.unused_columns += unread


def _account_for_options(reading: Reading) -> None:
    """The layout repeats each option that was used, so one that it lacks was not."""
    options, layout = reading.options, reading.layout
    del layout.unused_columns[limits.MAX_METRICS :]
    shared = [field.name for field in fields(Layout) if hasattr(options, field.name)]
    unused = [name for name in shared if getattr(options, name) and getattr(layout, name) is None]
    if options.stamps and (options.stamps != layout.stamps or layout.shape == "calls"):
        unused.append("stamps")
    if unused:
        reading.warn("unused_options", f"These options don't apply to this file: {', '.join(unused)}.")


def _why_empty(reading: Reading) -> str:
    if reading.bad.listed:
        row, cause = reading.bad.listed[0]
        return f"all were skipped, such as {reading.bad.where(row)}: {cause}"
    if reading.layout.suspect:
        return f"its {reading.layout.suspect:,} result(s) are marked suspect"
    if any(warning.code == "other_interval" for warning in reading.warnings):
        return "it states another interval than the one given; leave interval out, or give resample"
    if reading.layout.shape == "calls" and reading.layout.element_column:
        return f"no call has {quoted(reading.options.element)} in {quoted(reading.layout.element_column)}"
    return "it has no rows of data"
