"""Workbooks, whose sheets are read as tables."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.common.unpacking import ZIP_MAGIC, Source, start_of
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.conversion import converted, own_table
from busyhour.core.formats.tables.delimited import Table

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def is_workbook(start: bytes) -> bool:
    return start.startswith((ZIP_MAGIC, _XLS_MAGIC))


@contextmanager
def open_workbook(source: Source, reading: Reading, promise: Callable[[Table], int]) -> Iterator[Table]:
    reading.layout.format = "xlsx" if start_of(source).startswith(ZIP_MAGIC) else "xls"
    with converted(source, reading, "the workbook", limits.MAX_WORKBOOK_BYTES) as sheets:
        reading.layout.sheet = name = _chosen(sheets, reading.options.sheet, promise)
        reading.layout.unused_sheets = [other for other in sheets if other != name]
        with own_table(sheets[name]) as table:
            yield table


def _chosen(sheets: dict[str, Path], wanted: str | None, promise: Callable[[Table], int]) -> str:
    if not sheets:
        raise InvalidInputError("the workbook's sheets are empty or hidden; send one with data")
    if wanted is not None:
        if wanted not in sheets:
            raise AmbiguousInputError(f"no sheet with data is named {quoted(wanted)}", "sheet", sheets)
        return wanted
    ranks = {name: len(sheets) == 1 or _rank(path, promise) for name, path in sheets.items()}
    names = [name for name, rank in ranks.items() if rank and rank == max(ranks.values())]
    if len(names) != 1:
        cause = "several sheets hold a table" if names else "no sheet holds a table of the kind needed"
        raise AmbiguousInputError(cause, "sheet", names or sheets)
    return names[0]


def _rank(path: Path, promise: Callable[[Table], int]) -> int:
    try:
        with own_table(path) as table:
            return promise(table)
    except InvalidInputError:
        return 0
