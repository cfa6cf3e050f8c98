"""Delimited text as blocks of columns. Polars splits regular lines, and the csv module all others."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from itertools import islice

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.formats import limits
from busyhour.core.formats.common.text import utf8_lines
from busyhour.core.formats.common.times import is_stamp
from busyhour.core.formats.common.unpacking import Source
from busyhour.core.formats.limits import past_limit
from busyhour.core.formats.reading import Reading, Separator

_SEPARATORS: dict[Separator, str] = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_HEAD_ROWS = 500
_HEAD_BYTES = 200_000
_CELLS_AT_ONCE = 500_000
_QUOTED = re.compile(rb'"[^"]*"')
csv.field_size_limit(limits.MAX_ROW_BYTES)


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows of a table, as text."""

    columns: dict[int, pl.Series]
    row: Ints
    misshapen: Bools
    """Where a row has too few fields, or content past the last column."""
    cells: Callable[[int], list[str]]
    """The whole row at a position."""


class Table:
    """A delimited file, whose first rows are at hand and whose columns can be read any number of times."""

    def __init__(self, source: Source, reading: Reading, separator: Separator | None) -> None:
        self._source, self._reading = source, reading
        lines = self._first_lines()
        self.separator = separator or _likeliest_separator(lines)
        self._delimiter = _SEPARATORS[self.separator]
        self.head = _split_head(lines, self._delimiter)
        if max(map(len, self.head), default=0) > limits.MAX_COLUMNS:
            raise past_limit("the number of columns", f"{limits.MAX_COLUMNS:,}")

    def blocks(self, skipped: int, widths: range, wanted: Sequence[int]) -> Iterator[Block]:
        """The wanted columns of the rows after those skipped, which should have `widths` fields."""
        records = _Records(utf8_lines(self._source, self._reading), self._delimiter)
        deque(islice(records, skipped), maxlen=0)
        while text := records.take_text():
            end = self._end_of_content(text)
            if not end:
                records.count += text.count(b"\n")
            elif block := self._regular(text[:end], records.count, widths, wanted):
                records.count += block.row.size + text.count(b"\n", end)
                yield block
            else:
                records.put_back(text)
                while records.has_lines:
                    yield _irregular(records, widths, wanted)
            if records.count > limits.MAX_ROWS:
                raise past_limit("the number of rows", f"{limits.MAX_ROWS:,}")

    def _first_lines(self) -> list[str]:
        text = b""
        for block in utf8_lines(self._source, self._reading):
            text += block
            if len(text) > _HEAD_BYTES:
                break
        end = 0
        for count in range(_HEAD_ROWS):
            if end == len(text) or (end > _HEAD_BYTES and count >= 10):
                break
            end = text.index(b"\n", end) + 1
        return [line.decode() for line in BytesIO(text[:end])]

    def _end_of_content(self, text: bytes) -> int:
        """A spreadsheet may leave a million empty rows below its data."""
        blank = b"\n" + self._delimiter.encode()
        if text[-2:].strip(blank):
            return len(text)
        end = len(text.rstrip(blank))
        return end and text.index(b"\n", end) + 1

    def _regular(self, text: bytes, before: int, widths: range, wanted: Sequence[int]) -> Block | None:
        """The block, if each of its lines is one row and all are of one fitting width."""
        delimiter = self._delimiter.encode()
        skeleton = text.translate(None, _all_bytes_but(delimiter + b'"\n'))
        first = skeleton[: skeleton.index(b"\n") + 1]
        size = len(skeleton) // len(first)
        shapes = {first[:-1]}
        if skeleton != first * size:
            size, shapes = skeleton.count(b"\n"), set(skeleton[:-1].split(b"\n"))
        bare, *others = {_QUOTED.sub(b"", shape) for shape in shapes}
        width = len(bare) + 1
        if others or b'"' in bare or width not in widths or (b'"' in skeleton and self._pads_quotes(text)):
            return None
        present = sorted({column for column in wanted if column < width})
        try:
            frame = pl.read_csv(
                text,
                has_header=False,
                separator=self._delimiter,
                schema={str(column): pl.String for column in range(width)},
                columns=present,
            )
        except pl.exceptions.PolarsError:
            return None
        if frame.height != size:
            return None
        columns = dict(zip(present, frame.get_columns(), strict=True))
        columns |= dict.fromkeys(
            set(wanted) - columns.keys(), pl.Series(dtype=pl.String).extend_constant(None, size)
        )
        lines = cache(lambda: text.split(b"\n"))
        return Block(
            columns,
            np.arange(before + 1, before + size + 1),
            np.zeros(size, bool),
            lambda position: _split_line(lines()[position].decode(), self._delimiter),
        )

    def _pads_quotes(self, text: bytes) -> bool:
        return self._delimiter.encode() + b' "' in text


class _Records:
    """Rows split by the csv module, from blocks of text that may also be taken whole."""

    def __init__(self, blocks: Iterator[bytes], delimiter: str) -> None:
        self.count = 0
        self._blocks, self._delimiter = blocks, delimiter
        self._text, self._size = BytesIO(), 0
        self._last_line = ""
        self._reader = csv.reader(self._feed(), delimiter=delimiter, skipinitialspace=True, strict=True)

    @property
    def has_lines(self) -> bool:
        return self._text.tell() < self._size

    def take_text(self) -> bytes:
        return self._text.read() or next(self._blocks, b"")

    def put_back(self, text: bytes) -> None:
        self._text, self._size = BytesIO(text), len(text)

    def __iter__(self) -> "_Records":
        return self

    def __next__(self) -> list[str]:
        lines_before = self._reader.line_num
        try:
            cells = next(self._reader)
        except csv.Error as error:
            # Text after a closing quote is harmless. A quote left open would swallow the rows below it.
            if self._reader.line_num > lines_before + 1 or "expected after" not in str(error):
                raise InvalidInputError(
                    f"row {self.count + 1}: a quote opens and never closes; close it, or double it"
                ) from None
            cells = _split_line(self._last_line, self._delimiter)
        self.count += 1
        return cells

    def _feed(self) -> Iterator[str]:
        while True:
            if not self.has_lines:
                self.put_back(next(self._blocks, b""))
            if not self.has_lines:
                return
            self._last_line = self._text.readline().decode()
            yield self._last_line


def _irregular(records: _Records, widths: range, wanted: Sequence[int]) -> Block:
    rows: list[list[str]] = []
    numbers: list[int] = []
    while records.has_lines and len(rows) * widths.stop < _CELLS_AT_ONCE:
        if any(cells := next(records)):
            rows.append(cells)
            numbers.append(records.count)
    widest = widths[-1]
    misshapen = [
        len(cells) not in widths and (len(cells) < widest or bool("".join(cells[widest:]).strip()))
        for cells in rows
    ]
    columns = {
        column: pl.Series(
            [cells[column] or None if column < len(cells) else None for cells in rows], dtype=pl.String
        )
        for column in wanted
    }
    return Block(columns, np.array(numbers, np.int64), np.array(misshapen, bool), rows.__getitem__)


def _likeliest_separator(lines: list[str]) -> Separator:
    """The one that sets most timestamps apart, or else splits most lines."""

    def merit(separator: Separator) -> tuple[int, int]:
        delimiter = _SEPARATORS[separator]
        rows = [_split_line(line, delimiter) for line in lines[:100] if delimiter in line]
        split = [cells[:1000] for cells in rows if len(cells) > 1]
        return sum(any(is_stamp(cell.strip()) for cell in cells) for cells in split), len(split)

    return max(_SEPARATORS, key=merit)


def _split_head(lines: list[str], delimiter: str) -> list[list[str]]:
    head: list[list[str]] = []
    try:
        for cells in _Records(iter(["".join(lines).encode()]), delimiter):
            head.append([cell.strip() for cell in cells])
    except InvalidInputError:
        # The lines may end inside a quoted cell; if the quote is really left open, reading on will say so.
        if len(head) < 10:
            raise
    return head


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.removesuffix("\n")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.removesuffix("\n").split(delimiter)


@cache
def _all_bytes_but(kept: bytes) -> bytes:
    return bytes(set(range(256)) - set(kept))
