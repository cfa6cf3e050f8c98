"""An inventory's rows, held whole as text, without the rows that name no element."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Ints
from busyhour.core.formats import limits
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.names import PLACEHOLDERS
from busyhour.core.formats.common.unpacking import unpacked
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.columns import Column, Header, Kind, kind_of
from busyhour.core.formats.tables.delimited import Table
from busyhour.core.formats.tables.header import find_untimed_header
from busyhour.core.formats.tables.opening import open_table

_BYTES_A_CELL = 36
"""Beside its text, in the table and in the copy without the empty rows."""
_is_remark = re.compile(r"(?i)# |\(.*\)$|\w[\w ]*: |(total )?\d+ (rows?|records?)|end of |(sub)?total$").match


@dataclass(frozen=True, eq=False)
class Cells:
    header: Header
    row: Ints
    """Where each row is in the file, from 1."""
    written: list[pl.Series]
    """Each column as it stands, padding included."""
    units: list[str] = field(default_factory=list)
    """The row below the titles, if it gives their units."""

    def __getitem__(self, column: Column) -> pl.Series:
        """An empty cell is the empty text."""
        return self.written[column.index].str.strip_chars()

    def at(self, position: int) -> list[str]:
        return [column[position].strip() for column in self.written]

    def take(self, kept: Bools) -> "Cells":
        return replace(self, row=self.row[kept], written=[column.filter(kept) for column in self.written])


def read_cells(file: BinaryIO, reading: Reading, named: Sequence[str]) -> Cells:
    """`named` are the titles that the options speak of, which give the header away in any language."""

    def find_header(table: Table) -> Header:
        return find_untimed_header(table.head, named, reading.options.header_row)

    def names_elements(table: Table) -> bool:
        header = find_header(table)
        return any(map(header.named, named)) or any(vocabulary.is_element(c.title) for c in header.columns)

    with open_table(unpacked(file, reading), reading, names_elements) as table:
        header = find_header(table)
        frame = _rows(table, header, reading)
    texts = {column: pl.col(str(column.index)).str.strip_chars("\ufeff \t\xa0") for column in header.columns}
    is_heading = pl.all_horizontal(text == column.title for column, text in texts.items())
    is_rule = pl.all_horizontal(text.str.contains(r"^(\s*|[-=_*+:]{3,})$") for text in texts.values())
    frame = frame.filter(~is_rule, ~is_heading)
    cells = Cells(header, frame["row"].to_numpy(), frame.drop("row").get_columns())
    cells = _without_remarks(_without_units(cells, reading), reading)
    reading.layout.header_row, reading.layout.rows = header.row, cells.row.size
    return cells


def _rows(table: Table, header: Header, reading: Reading) -> pl.DataFrame:
    width = len(header.columns)
    schema = {"row": pl.Int64} | {str(column): pl.String for column in range(width)}
    parts, count, text_bytes = [pl.DataFrame(schema=schema)], 0, 0
    for block in table.blocks(header.skipped, range(1, width + 1), range(width)):
        count += block.row.size
        if count > limits.MAX_TEXT_ROWS or count * width > limits.MAX_TEXT_CELLS:
            raise limits.past_limit(
                "the table", f"{limits.MAX_TEXT_ROWS:,} rows and {limits.MAX_TEXT_CELLS:,} cells"
            )
        reading.bad.reject(
            block.row[np.flatnonzero(block.misshapen)],
            lambda _: f"it has more fields than the header's {width}; quote any that hold the separator",
        )
        texts = {str(at): block.columns[at].fill_null("") for at in range(width)}
        text_bytes += sum(int(text.estimated_size()) for text in texts.values())
        reading.claim(_BYTES_A_CELL * count * width + text_bytes * 3 // 2)
        parts.append(pl.DataFrame({"row": block.row} | texts))
    return pl.concat(parts)


def _without_units(cells: Cells, reading: Reading) -> Cells:
    """The first row may go on with the header: it has words where the others have numbers, and no name."""
    if cells.row.size < 2:
        return cells
    first, columns = cells.at(0), cells.header.columns
    numeric = [
        c for c in columns if replace(c, cells=[cell for cell in c.cells if cell][1:]).kind == Kind.NUMBER
    ]
    worded = [c for c in numeric if kind_of(first[c.index]) == Kind.TEXT]
    names = [first[c.index] for c in columns if vocabulary.is_element(c.title)] or first[:1]
    is_nameless = all(
        kind_of(name) == Kind.EMPTY or vocabulary.is_unit(name) or vocabulary.is_known(name) for name in names
    )
    has_units = sum(vocabulary.is_unit(first[c.index]) for c in worded) > 1
    is_blank = all(cell.upper() in PLACEHOLDERS for cell in first if cell)
    if Kind.NUMBER in map(kind_of, first) or not (is_blank or has_units or (is_nameless and worded)):
        return cells
    reading.warn("units_row", f"Row {cells.row[0]} was taken for the units of the columns.")
    return replace(cells.take(cells.row != cells.row[0]), units=first)


def _without_remarks(cells: Cells, reading: Reading) -> Cells:
    """Rows at the end that sum the table up or sign it, and comments anywhere."""
    is_kept = np.ones(cells.row.size, bool)
    if len(cells.written) > 1 and cells.header.columns[0].title not in vocabulary.ELEMENT:
        is_lone = np.logical_and.reduce([(column == "").to_numpy() for column in cells.written[1:]])
        for at in np.flatnonzero(is_lone).tolist():
            is_kept[at] = not _is_remark(cells.written[0][at].strip())
    end = cells.row.size
    while end and (not is_kept[end - 1] or _is_footer([text for text in cells.at(end - 1) if text])):
        end -= 1
    is_kept[end:] = False
    if is_kept.all():
        return cells
    rows = ", ".join(map(str, cells.row[~is_kept][:10]))
    reading.warn("footer_rows", f"Left out as totals, comments or footers: row {rows}.")
    return cells.take(is_kept)


def _is_footer(filled: list[str]) -> bool:
    first = filled[0] if filled else ""
    return (
        first in vocabulary.TOTAL
        or bool(vocabulary.SIGNATURE.match(first))
        or not any(map(str.isalnum, "".join(filled)))
    )
