"""A table's columns: what they hold, and how an option names them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from busyhour.core.errors import AmbiguousInputError, quoted
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.numbers import MISSING, is_number, is_quantity
from busyhour.core.formats.common.times import is_stamp

Kind = Enum("Kind", "EMPTY STAMP NUMBER CLOCK TEXT")

_is_clock = re.compile(
    r"(?i)\d{1,2}(:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?| ?[AP]M)( ?[-~–] ?\d{1,2}:\d\d(:\d\d)?|Z|\+\d\d:\d\d)?"
).fullmatch


def kind_of(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if cell.upper() in MISSING:
        return Kind.EMPTY
    return Kind.STAMP if is_stamp(cell) else Kind.CLOCK if _is_clock(cell) else Kind.TEXT


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    title: str
    """As the header has it; empty if it doesn't."""
    cells: list[str]
    """In the first rows of data."""

    @property
    def name(self) -> str:
        """What an option calls it."""
        return self.title or str(self.index + 1)

    @cached_property
    def kind(self) -> Kind:
        """That of most cells. One stray word doesn't make a column text."""
        if self.cells and all(map(is_number, self.cells)):  # as each of a fleet's columns is
            return Kind.NUMBER
        kinds: Counter[Kind] = Counter()
        for cell, count in Counter(self.cells).items():
            kinds[kind_of(cell)] += count
        return max(
            (kind for kind in Kind if kind != Kind.EMPTY and kinds[kind]),
            key=kinds.__getitem__,
            default=Kind.EMPTY,
        )

    @cached_property
    def has_quantities(self) -> bool:
        """Whether it is text only because its numbers are formatted, as 1.2 K is."""
        filled = [cell for cell in self.cells if cell.upper() not in MISSING]
        return self.kind == Kind.TEXT and 2 * sum(is_number(c) or is_quantity(c) for c in filled) > len(
            filled
        )

    @cached_property
    def variety(self) -> int:
        return len(set(self.cells))


@dataclass(frozen=True, eq=False)
class Header:
    row: int | None
    """From 1; None if the table has no header."""
    skipped: int
    """The rows above the data."""
    widths: range
    """The numbers of fields that a row may have."""
    columns: list[Column]

    def find(self, option: str, text: str, prefix: str = "") -> list[Column]:
        """The columns that an option names: one, or several joined by `|`. It spells them after `prefix`."""
        found = [self.named(text)] if self.named(text) else [self.named(part) for part in text.split("|")]
        if any(len(matches) != 1 for matches in found):
            cause = (
                "several columns are named {}, so use the number of one"
                if all(found)
                else "there is no column {}"
            )
            raise AmbiguousInputError(
                cause.format(quoted(text)), option, [prefix + column.name for column in self.columns]
            )
        return [matches[0] for matches in found]

    def find_one(self, option: str, text: str, prefix: str = "") -> Column:
        first, *others = self.find(option, text, prefix)
        if others:
            names = [prefix + name for name in option_names([first, *others])]
            raise AmbiguousInputError(
                "columns of values can't be joined, but each can be given", option, names
            )
        return first

    def others(self, used: Iterable[Column | None]) -> list[Column]:
        """The columns beside these that have a title or any content."""
        taken = set(used)
        return [c for c in self.columns if c not in taken and (c.title or any(c.cells))]

    def named(self, text: str) -> list[Column]:
        """By exact name, or else by the name's words, or else by number."""
        wanted = vocabulary.words(text)
        return (
            [column for column in self.columns if column.title == text.strip() != ""]
            or [column for column in self.columns if vocabulary.words(column.title) == wanted != ""]
            or [column for column in self.columns if str(column.index + 1) == text.strip()]
        )


def joined(columns: Iterable[Column]) -> str:
    """Columns as an option names them."""
    return "|".join(column.name for column in columns)


def option_names(columns: list[Column]) -> list[str]:
    """As an option can tell them apart: by number, where a title comes twice."""
    counts = Counter(column.name for column in columns)
    return [column.name if counts[column.name] == 1 else str(column.index + 1) for column in columns]


def columns_of(titles: list[str], rows: list[list[str]]) -> list[Column]:
    return [
        Column(index, title, [cells[index] if index < len(cells) else "" for cells in rows])
        for index, title in enumerate(titles)
    ]
