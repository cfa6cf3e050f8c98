"""A whole table as text, for readers of something other than samples."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.formats import limits
from busyhour.core.formats.common.names import tidy
from busyhour.core.formats.common.numbers import NumberReader
from busyhour.core.formats.common.unpacking import unpacked
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.delimited import Table
from busyhour.core.formats.tables.opening import open_table

IsHeader = Callable[[list[str]], bool]
_BYTES_A_CELL = 36
"""Beside its text, in the table and in the copy without the empty rows."""


@dataclass(frozen=True, eq=False)
class Cells:
    titles: list[str]
    row: Ints
    """Where each row is in the file, from 1."""
    columns: list[pl.Series]
    """Without padding; an empty cell is the empty text."""
    reading: Reading

    def names(self, column: int) -> list[str]:
        """A column of ids, spelled as an upload would store them."""
        return tidy(self.columns[column]).to_list()

    def numbers(self, column: int) -> tuple[Floats, Bools]:
        """A column's numbers, with NaN where there is none, and which cells are unreadable."""
        return self._numbers.read(self.columns[column])

    @cached_property
    def _numbers(self) -> NumberReader:
        return NumberReader(self.reading, lambda: self.columns)


def read_cells(file: BinaryIO, reading: Reading, is_header: IsHeader, wanted: str) -> Cells:
    """The rows below the fullest row that passes for a header. `wanted` says what a header must name.

    >>> from io import BytesIO
    >>> from busyhour.core.formats import ReadOptions
    >>> from busyhour.core.series import BadRows
    >>> file = BytesIO(b"Sites\\n\\nCell;Lat\\nA1;48,2\\n")
    >>> cells = read_cells(file, Reading(ReadOptions(), BadRows()), lambda row: "Cell" in row, "a cell")
    >>> cells.titles, cells.row.tolist(), cells.names(0), cells.numbers(1)[0].tolist()
    (['Cell', 'Lat'], [4], ['A1'], [48.2])
    """
    source = unpacked(file, reading)
    with open_table(source, reading, lambda table: any(map(is_header, table.head))) as table:
        headers = [row for row, cells in enumerate(table.head) if is_header(cells)]
        if not headers:
            raise InvalidInputError(f"no header was found that names {wanted}; add one above the rows")
        header = max(headers, key=lambda row: len(set(table.head[row]) - {""}))
        titles = [title.lstrip("\ufeff") for title in table.head[header]]
        frame = _rows(table, header + 1, len(titles), reading)
    texts = [pl.col(str(column)) for column in range(len(titles))]
    is_heading = pl.all_horizontal(text == title for text, title in zip(texts, titles, strict=True))
    frame = frame.filter(pl.any_horizontal(text != "" for text in texts), ~is_heading)
    reading.layout.header_row, reading.layout.rows = header + 1, frame.height
    return Cells(titles, frame["row"].to_numpy(), frame.drop("row").get_columns(), reading)


def _rows(table: Table, skipped: int, width: int, reading: Reading) -> pl.DataFrame:
    schema = {"row": pl.Int64} | {str(column): pl.String for column in range(width)}
    parts, count, text_bytes = [pl.DataFrame(schema=schema)], 0, 0
    for block in table.blocks(skipped, range(1, width + 1), range(width)):
        count += block.row.size
        if count > limits.MAX_TEXT_ROWS or count * width > limits.MAX_TEXT_CELLS:
            raise limits.past_limit(
                "the table", f"{limits.MAX_TEXT_ROWS:,} rows and {limits.MAX_TEXT_CELLS:,} cells"
            )
        reading.bad.reject(
            block.row[np.flatnonzero(block.misshapen)],
            lambda _: f"it has more fields than the header's {width}; quote any that hold the separator",
        )
        texts = {str(at): block.columns[at].fill_null("").str.strip_chars() for at in range(width)}
        text_bytes += sum(int(text.estimated_size()) for text in texts.values())
        reading.claim(_BYTES_A_CELL * count * width + text_bytes * 3 // 2)
        parts.append(pl.DataFrame({"row": block.row} | texts))
    return pl.concat(parts)
