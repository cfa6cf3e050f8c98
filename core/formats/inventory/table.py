"""An inventory, read as a row for each element."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, BinaryIO

import polars as pl

from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats.common.names import PLACEHOLDERS, StoredIds, joined_ids, listed, tidy
from busyhour.core.formats.common.vocabulary import SETTINGS
from busyhour.core.formats.inventory.cells import Cells, read_cells
from busyhour.core.formats.inventory.roles import Roles, assign_roles, mapping_of
from busyhour.core.formats.inventory.values import values_of
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.columns import Column, Header


@dataclass(frozen=True)
class InventoryRow:
    row: int
    element: str
    ancestors: tuple[str, ...]
    """The topmost first; empty where the cell is."""
    fields: dict[str, Any]
    """As they would stand in JSON, and not yet checked. Empty cells are left out."""


@dataclass(frozen=True)
class Inventory:
    rows: Iterator[InventoryRow]
    """The reading's warnings are complete once they are used up."""
    size: int
    header: Header
    roles: Roles

    @cached_property
    def has_both_coordinates(self) -> bool:
        """Whether there is a column for each, be it empty."""
        titles = [column.title for column in self.header.columns]
        return all(
            name in self.roles.settings or any(title in SETTINGS[name] for title in titles)
            for name in ("latitude", "longitude")
        )


def read_inventory(
    file: BinaryIO,
    reading: Reading,
    fields: Collection[str],
    columns: Sequence[str] = (),
    stored: Collection[str] = (),
    fill_down: bool = False,
) -> Inventory:
    """`fields` are the settings that a column may give, and `columns` the pairs `SETTING:TITLE`.

    A name is spelled as the `stored` id that it stands for.

    >>> from io import BytesIO
    >>> from busyhour.core.formats import ReadOptions
    >>> from busyhour.core.series import BadRows
    >>> file = BytesIO(b"Sites\\n\\nCell;Site;Kanal\\nA1;A;14\\n")
    >>> list(read_inventory(file, Reading(ReadOptions(), BadRows()), ["channels"], ["channels:Kanal"]).rows)
    [InventoryRow(row=4, element='A1', ancestors=('A',), fields={'channels': 14.0})]
    """
    mapping, options = mapping_of(columns, ["element", *fields]), reading.options
    if element := mapping.pop("element", None):
        if options.element_column not in (None, element):
            raise InvalidInputError("column and element_column both name the elements; keep one")
        reading.options = options = replace(options, element_column=element)
    titles = [options.element_column, options.levels, *mapping.values()]
    cells = read_cells(file, reading, [part for title in titles if title for part in title.split("|")])
    roles = assign_roles(cells, reading, fields, mapping)
    _warn_of_unused(cells, roles, reading, fields)
    outer = [*roles.levels, *roles.element[:-1], *filter(None, [roles.settings.get("parent")])]
    cells = _filled_down(cells, outer) if fill_down else _warned_of_blanks(cells, outer, reading)
    return Inventory(_rows(cells, roles, reading, StoredIds(stored)), cells.row.size, cells.header, roles)


def _rows(cells: Cells, roles: Roles, reading: Reading, stored: StoredIds) -> Iterator[InventoryRow]:
    def ancestors(column: Column) -> list[str]:
        names = stored.spelled(cells.written[column.index])
        if stand_ins := [name for name in set(names) if name.upper() in PLACEHOLDERS and name not in stored]:
            message = f"{listed(sorted(stand_ins))} under {quoted(column.name)} was taken for an empty cell."
            reading.warn("ignored_values", message, once=False)
        return ["" if name in stand_ins else name for name in names]

    if len(roles.element) == 1:
        names = stored.spelled(cells.written[roles.element[0].index])
    else:
        ids, others = joined_ids([cells[column] for column in roles.element])
        reading.other_ids |= {name: other for name, other in zip(ids, others, strict=True) if name != other}
        names = [other if other in stored else name for name, other in zip(ids, others, strict=True)]
    lines = zip(*map(ancestors, roles.levels), strict=True) if roles.levels else [()] * len(names)
    values = {
        name: values_of(name, column, cells, reading)
        for name, column in roles.settings.items()
        if name != "parent"
    }
    if parents := roles.settings.get("parent"):
        usual = {other: name for name, other in reading.other_ids.items() if other not in stored}
        values["parent"] = [usual.get(name, name) or None for name in ancestors(parents)]
    for row, name, line, *given in zip(cells.row.tolist(), names, lines, *values.values(), strict=True):
        fields = {field: value for field, value in zip(values, given, strict=True) if value is not None}
        yield InventoryRow(row, name, line, fields)


def _filled_down(cells: Cells, outer: Sequence[Column]) -> Cells:
    written = list(cells.written)
    for column in outer:
        written[column.index] = cells[column].replace("", None).forward_fill().fill_null("")
    return replace(cells, written=written)


def _warned_of_blanks(cells: Cells, outer: Sequence[Column], reading: Reading) -> Cells:
    """Merged cells that were saved as text leave each name in the first of its rows only."""

    def looks_merged(names: pl.Series) -> bool:
        filled = names.filter(names != "")
        return len(names) > len(filled) and names[0] != "" and filled.is_unique().all()

    if merged := [column.name for column in outer if looks_merged(tidy(cells[column]))]:
        reading.warn(
            "blank_levels",
            f"Each name under {listed(merged)} stands in one row, and other rows leave it empty, so those "
            "are not placed below it. If an empty cell means the name above, give fill_down.",
        )
    return cells


def _warn_of_unused(cells: Cells, roles: Roles, reading: Reading, fields: Collection[str]) -> None:
    if roles.unused:
        reading.warn(
            "unused_columns",
            f"These columns were not used: {listed([column.name for column in roles.unused], 50)}. To use "
            "one, give column=SETTING:TITLE, or name it in levels.",
        )
    # The service's own export has a column for every setting, and most are empty.
    used = {*roles.element, *roles.levels, *roles.settings.values(), *roles.unused}
    if empty := [
        c.title for c in cells.header.columns if c not in used and c.title and c.title not in fields
    ]:
        reading.warn("empty_columns", f"These columns are empty, and change nothing: {listed(empty, 50)}.")
