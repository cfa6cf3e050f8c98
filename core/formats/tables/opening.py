"""Opens a table, whatever it was saved as."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from busyhour.core.errors import InvalidInputError
from busyhour.core.formats.common.text import opening
from busyhour.core.formats.common.unpacking import Source, start_of
from busyhour.core.formats.reading import NoSamplesError, Reading
from busyhour.core.formats.tables.delimited import Table
from busyhour.core.formats.tables.parquet import is_parquet, open_parquet
from busyhour.core.formats.tables.workbook import is_workbook, open_workbook

_CONTAINERS = ((is_workbook, open_workbook), (is_parquet, open_parquet))
"""Each binary format of tables, with what opens it. Anything else is tried as delimited text."""
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"BZh\d1AY": "packed with bzip2",
    rb"\xfd7zXZ": "packed with xz",
    rb"\x28\xb5\x2f\xfd": "packed with zstd",
    rb"7z\xbc\xaf|Rar!|.{257}ustar": "an archive",
    rb"\x1f\x8b": "gzipped twice",
}


def open_table(
    source: Source, reading: Reading, promise: Callable[[Table], int]
) -> AbstractContextManager[Table]:
    """Of the sheets of a workbook, it takes the one with the highest `promise`, which must be above 0."""
    start = start_of(source)
    for recognises, opened in _CONTAINERS:
        if recognises(start):
            return opened(source, reading, promise)
    _refuse_other_than_text(start)
    table = Table(source, reading, reading.options.separator)
    reading.layout.separator = table.separator
    return nullcontext(table)


def _refuse_other_than_text(start: bytes) -> None:
    if len(start) < 4096 and not opening(start):
        raise NoSamplesError("the file is empty; send it as the body, as curl --data-binary @cells.csv does")
    kind = next((kind for magic, kind in _OTHER_FORMATS.items() if re.match(magic, start, re.DOTALL)), None)
    if kind or len(re.findall("[\0-\x08\x0e-\x19]", opening(start))) > len(start) / 20:
        raise InvalidInputError(
            f"the file is {kind or 'not text'}; send CSV, TSV, xlsx, xls, Parquet, XML or JSON: "
            "plain, gzipped, or in one zip or tar archive"
        )
