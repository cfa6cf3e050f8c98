"""Pivot tables, which have a column for each day, turned so that each sample has a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Ints
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.times import is_stamp, lacks_year, may_be_stamp, with_years
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.columns import Column, Header, Kind, columns_of, kind_of
from busyhour.core.formats.tables.delimited import Block, Table

_LOOKED_AT = 30
"""Rows, and days of a row."""
_SUMS_UP = (
    r"(?i)^\s*(\((blank|leer|空白)\)|gesamt\w*|summe|average|(.* )?(总计|合计|汇总|итого?)"
    r"|(.* )?(sub)?totals?( général| general)?|.* ergebnis)\s*$"
)
_is_compact_date = re.compile(r"20\d\d[01]\d[0-3]\d").fullmatch


@dataclass(frozen=True)
class Days:
    """Where a pivot table has its dates."""

    row: int
    columns: list[int]


def find_days(head: list[list[str]]) -> Days | None:
    """The last row that has dates for titles, if numbers stand below them and no row there has a time."""
    dated = (row for row, cells in enumerate(head[:_LOOKED_AT]) if any(map(_is_date, cells[:_LOOKED_AT])))
    for row in reversed(list(islice(dated, 5))):
        titles = head[row]
        columns = [at for at, title in enumerate(titles) if _is_date(title)]
        if len(columns) == 1 and not any(map(vocabulary.is_known, titles[: columns[0]])):
            continue
        table = columns_of(
            titles[: columns[0] + _LOOKED_AT], [c for c in head[row + 1 :][:_LOOKED_AT] if any(c)]
        )
        kinds = {Kind.NUMBER if c.has_quantities else c.kind for c in table if c.index in columns}
        if kinds - {Kind.EMPTY} == {Kind.NUMBER} and not any(map(_holds_times, table)):
            return Days(row, columns)
    return None


class Unpivoted:
    """The labels of each row with each of its days, as the columns `Date` and `Value`."""

    def __init__(self, table: Table, days: Days, reading: Reading) -> None:
        self.head, self._table, self._days, self._reading = table.head, table, days.columns, reading
        self._titles = titles = table.head[days.row]
        self._dates = pl.Series(with_years([titles[at] for at in days.columns], reading))
        first, rows = days.columns[0], [c for c in table.head[days.row + 1 :] if len(c) > days.columns[0]]
        others = [c for c in columns_of(titles, rows)[first:] if c.index not in set(days.columns)]
        if any(not c.title and c.kind != Kind.EMPTY and c.index < days.columns[-1] for c in others):
            raise InvalidInputError(
                "a day of the pivot table has several columns; give each KPI its own rows"
            )
        self.unused = [column.name for column in others if column.title or any(column.cells)]
        rows = [
            cells for cells in rows if any(cells) and not any(re.match(_SUMS_UP, c) for c in cells[:first])
        ]
        turned = [
            [*cells[:first], date, "".join(cells[at : at + 1])]
            for at, date in zip(days.columns[:3], self._dates, strict=False)
            for cells in rows
        ]
        columns = columns_of([*titles[:first], "Date", "Value"], turned)
        self.header = Header(days.row + 1, days.row + 1, range(1, len(titles) + 1), columns)
        self._warn_of_subtotals(rows)

    def blocks(self, skipped: int, widths: range, wanted: Sequence[int]) -> Iterator[Block]:
        """An outer label that is left empty is the one above it."""
        first, above = self._days[0], [None] * self._days[0]
        for block in self._table.blocks(skipped, widths, [*range(first), *self._days]):
            labels = [block.columns[at].replace("", None) for at in range(first)]
            is_kept = self._is_data(block, labels)
            for at in range(first - 1):
                filled = pl.concat([pl.Series([above[at]], dtype=pl.String), labels[at]]).forward_fill()[1:]
                is_outer = np.logical_and.reduce([label.is_null() for label in labels[: at + 1]])
                above[at], block.columns[at] = filled[-1], filled.zip_with(pl.Series(is_outer), labels[at])
            yield self._turned(block, np.flatnonzero(is_kept))

    def _turned(self, block: Block, kept: Ints) -> Block:
        first, at = self._days[0], np.tile(kept, len(self._days))
        columns = {label: block.columns[label].gather(at) for label in range(first)}
        columns[first] = self._dates.gather(np.repeat(np.arange(len(self._days)), kept.size))
        columns[first + 1] = pl.concat([block.columns[day].gather(kept) for day in self._days])
        return Block(columns, block.row[at], block.misshapen[at], lambda position: block.cells(at[position]))

    def _is_data(self, block: Block, labels: list[pl.Series]) -> Bools:
        """Totals are left out with a warning, and empty rows and repeated titles without one."""
        values = pl.DataFrame({str(day): block.columns[day].fill_null("") for day in self._days})
        is_kept: Bools = values.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy(writable=True)
        if labels and (is_bare := np.logical_and.reduce([label.is_null() for label in labels])).any():
            is_kept &= ~is_bare | values[:, 0].str.contains("[0-9]|^$").to_numpy()  # a row of weekdays
        is_kept &= (values[:, 0] != self._titles[self._days[0]]).to_numpy()
        is_total = np.zeros_like(is_kept)
        for label in labels:
            is_total |= label.fill_null("").str.contains(_SUMS_UP).to_numpy() & is_kept
        if is_total.any():
            rows = ", ".join(map(str, block.row[is_total][:5])) + " and more" * (int(is_total.sum()) > 5)
            self._reading.warn("ignored_rows", f"Left out as totals: row {rows}.")
        return is_kept & ~is_total

    def _warn_of_subtotals(self, rows: list[list[str]]) -> None:
        """In a spreadsheet's compact form, a site stands above its cells in the same column."""
        days = self._days[:_LOOKED_AT]
        texts = [pl.Series("".join(cells[day : day + 1]).replace(",", ".") for cells in rows) for day in days]
        if len(rows) > 2 and len(days) > 1 and len(self.header.columns) == 3:
            values = np.nan_to_num([text.cast(pl.Float64, strict=False).to_numpy() for text in texts])
            adds_up = np.isclose(values[:, 1:].cumsum(axis=1), values[:, :1], rtol=1e-3).all(axis=0)
            if values[:, 0].any() and adds_up[1:].any():
                self._reading.warn(
                    "possible_subtotals",
                    f"{quoted(rows[0][0])} is the sum of the rows below it, but was read as an element like "
                    "them. If it is their group, show the pivot table in tabular form and give levels.",
                )


def _is_date(title: str) -> bool:
    return is_stamp(title) or lacks_year(title) or bool(_is_compact_date(title))


def _holds_times(column: Column) -> bool:
    if not column.title or column.title in vocabulary.TIME or _is_date(column.title):
        counted = [
            cell
            for cell in column.cells
            if may_be_stamp(cell) and (len(cell) > 7 or not _is_date(column.title))
        ]
        if 2 * len(counted) > len(column.cells):
            return True
    return 2 * sum(kind_of(cell) == Kind.STAMP for cell in column.cells) > len(column.cells)
