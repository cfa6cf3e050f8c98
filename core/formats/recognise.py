"""Hands a file to the reader for its content, and checks what comes back."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.calls import Calls
from busyhour.core.formats.delimited import Table
from busyhour.core.formats.pm_xml import read_pm_xml
from busyhour.core.formats.reading import Reading, ReadOptions
from busyhour.core.formats.samples_json import read_json
from busyhour.core.formats.tables import read_table
from busyhour.core.formats.text import marked_encoding
from busyhour.core.formats.unpacking import ZIP_MAGIC, capped, unpacked
from busyhour.core.formats.workbook import read_workbook
from busyhour.core.series import BadRows, Rows

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"PAR1": "Parquet",
    rb"BZh\d1AY": "packed with bzip2",
    rb"\xfd7zXZ": "packed with xz",
    rb"\x28\xb5\x2f\xfd": "packed with zstd",
    rb"7z\xbc\xaf|Rar!|.{257}ustar": "an archive",
    rb"\x1f\x8b": "gzipped twice",
}


def read(file: BinaryIO, options: ReadOptions, bad: BadRows) -> Reading:
    """Start to read a seekable file, which must stay open until the batches are used up.

    No batch is empty, and a file that gives none is an error.

    >>> from io import BytesIO
    >>> reading = read(BytesIO(b"Cell;Start;Erl\\nA1;15.10.2026 14:00;12,5"), ReadOptions(), BadRows())
    >>> [(rows.names, rows.value.tolist()) for rows in reading.batches], reading.layout.date_order
    ([(['A1'], [12.5])], 'dmy')
    """
    reading = Reading(options, bad, interval_s=options.interval_s)
    reading.layout.stamps = options.stamps or "start"
    reading.batches = _wanted(_batches(file, reading), reading)
    return reading


def is_json(start: bytes) -> bool:
    """Whether content that starts so is meant as JSON. A title such as [Report] is not."""
    return bool(re.match(r'((```|//).*\n)?\{|\[\s*([-\d.]+\s*,|["{\[\]]|$)', _opening(start)))


def _opening(start: bytes) -> str:
    return start[:4096].decode(marked_encoding(start) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")


def _batches(file: BinaryIO, reading: Reading) -> Iterator[Rows | Calls]:
    source = unpacked(file, reading.layout)
    start = next(source(), b"")[:4096]
    if start.startswith((ZIP_MAGIC, _XLS_MAGIC)):
        yield from read_workbook(source, "xlsx" if start.startswith(ZIP_MAGIC) else "xls", reading)
    elif is_json(start):
        body = capped(source, limits.MAX_JSON_BYTES, "the JSON", "send it in parts, or as CSV")
        yield from read_json(b"".join(body), reading)
    elif re.match(r"<[?!]|<[\w:]+[\s>][^,;\t]*<|<[\w:]+\s+[\w:]+=", _opening(start)):
        reading.bad.label, reading.layout.stamps = "line {}", "start"
        yield from read_pm_xml(source, reading)
    else:
        _refuse_other_formats(start)
        table = Table(source, reading, reading.options.separator)
        reading.layout.separator = table.separator
        yield from read_table(table, reading)


def _refuse_other_formats(start: bytes) -> None:
    if len(start) < 4096 and not _opening(start):
        raise InvalidInputError(
            "the file is empty; send it as the body, as curl --data-binary @cells.csv does"
        )
    kind = next((kind for magic, kind in _OTHER_FORMATS.items() if re.match(magic, start, re.DOTALL)), None)
    if kind or len(re.findall("[\0-\x08\x0e-\x19]", _opening(start))) > len(start) / 20:
        raise InvalidInputError(
            f"the file is {kind or 'not text'}; send CSV, TSV, xlsx, xls, 3GPP XML or JSON, plain or gzipped"
        )


def _wanted(batches: Iterator[Rows | Calls], reading: Reading) -> Iterator[Rows | Calls]:
    """The batches that have samples of the element asked for, or of any."""
    element = reading.options.element
    others: dict[str, None] = {}
    is_empty = True
    for batch in batches:
        if isinstance(batch, Rows):
            batch = _with_used_names(batch)
            if element is not None:
                others = others or dict.fromkeys(batch.names)
                batch = _with_used_names(
                    batch.take(np.array([name == element for name in batch.names], bool)[batch.element])
                )
            reading.layout.missing += int(np.count_nonzero(np.isnan(batch.value)))
        if len(batch):
            is_empty = False
            yield batch
    if is_empty and others:
        raise AmbiguousInputError(
            f"the file names its elements, and none is {quoted(element)}", "element", others
        )
    if is_empty:
        raise InvalidInputError(f"the file has no samples: {_why_empty(reading)}")


def _with_used_names(rows: Rows) -> Rows:
    """Without the names that only rejected rows had, which must not become elements."""
    is_used = np.zeros(len(rows.names), bool)
    is_used[rows.element] = True
    if is_used.all():
        return rows
    names = [name for name, used in zip(rows.names, is_used, strict=True) if used]
    return replace(rows, names=names, element=(np.cumsum(is_used) - 1)[rows.element])


def _why_empty(reading: Reading) -> str:
    if reading.bad.listed:
        row, cause = reading.bad.listed[0]
        return f"all were skipped, such as {reading.bad.label.format(row)}: {cause}"
    if reading.layout.suspect:
        return f"its {reading.layout.suspect:,} result(s) are marked suspect"
    if any(warning.code == "other_interval" for warning in reading.warnings):
        return "it states another interval than the one given; leave interval out"
    if reading.layout.shape == "calls" and reading.layout.element_column:
        return f"no call has {quoted(reading.options.element)} in {quoted(reading.layout.element_column)}"
    return "it has no rows of data"
