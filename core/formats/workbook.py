"""Workbooks, whose sheets are read as tables."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Literal

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import limits, sheets_to_csv
from busyhour.core.formats.calls import Calls
from busyhour.core.formats.delimited import Table
from busyhour.core.formats.header import Kind, find_header
from busyhour.core.formats.limits import format_size, past_limit
from busyhour.core.formats.reading import Reading, ReadOptions
from busyhour.core.formats.tables import read_table
from busyhour.core.formats.unpacking import Source, capped, plain
from busyhour.core.series import BadRows, Rows

_REMEDY = "save the sheet as CSV"


def read_workbook(source: Source, kind: Literal["xlsx", "xls"], reading: Reading) -> Iterator[Rows | Calls]:
    reading.layout.format = kind
    with TemporaryDirectory(prefix="busyhour-") as folder:
        path = Path(folder, f"workbook.{kind}")
        with path.open("wb") as file:
            file.writelines(capped(source, limits.MAX_WORKBOOK_BYTES, "the workbook", _REMEDY))
        sheets = {name: path.with_name(f"{number}.csv") for number, name in enumerate(_converted(path))}
        reading.layout.sheet = name = _chosen(sheets, reading.options.sheet)
        with sheets[name].open("rb") as sheet:
            yield from read_table(_table(sheet), reading)


def _converted(path: Path) -> list[str]:
    memory_bytes = limits.MAX_WORKBOOK_MEMORY_BYTES
    command = [sys.executable, "-P", sheets_to_csv.__file__, str(path), str(memory_bytes)]
    environment = {**os.environ, "POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    try:
        done = subprocess.run(command, capture_output=True, env=environment, timeout=limits.MAX_WORKBOOK_S)
    except subprocess.TimeoutExpired:
        raise past_limit("the time to open the workbook", f"{limits.MAX_WORKBOOK_S} s", _REMEDY) from None
    if done.returncode < 0 or done.returncode == sheets_to_csv.OUT_OF_MEMORY:
        raise past_limit("the memory to open the workbook", format_size(memory_bytes), _REMEDY)
    if done.returncode:
        raise InvalidInputError(
            f"the workbook is damaged, protected by a password, or not xlsx or xls; {_REMEDY}"
        )
    names: list[str] = json.loads(done.stdout)
    return names


def _chosen(sheets: dict[str, Path], wanted: str | None) -> str:
    if not sheets:
        raise InvalidInputError("the workbook's sheets are empty or hidden; send one with data")
    if wanted is not None:
        if wanted not in sheets:
            raise AmbiguousInputError(f"no sheet with data is named {quoted(wanted)}", "sheet", sheets)
        return wanted
    names = [name for name, path in sheets.items() if len(sheets) == 1 or _holds_table(path)]
    if len(names) != 1:
        cause = "several sheets hold a table" if names else "no sheet has times beside numbers"
        raise AmbiguousInputError(cause, "sheet", names or sheets)
    return names[0]


def _holds_table(path: Path) -> bool:
    with path.open("rb") as sheet:
        try:
            return any(column.kind == Kind.NUMBER for column in find_header(_table(sheet).head).columns)
        except InvalidInputError:
            return False


def _table(sheet: BinaryIO) -> Table:
    """The CSV is our own, so neither the user's options for text nor the layout have a part in it."""
    return Table(plain(sheet), Reading(ReadOptions(), BadRows()), "comma")
