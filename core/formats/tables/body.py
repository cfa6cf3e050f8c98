"""The rows below a table's header: their times, and which of them are data at all."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import quoted
from busyhour.core.formats import limits
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.numbers import NumberReader, is_number
from busyhour.core.formats.common.times import TimeReader, Times
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.columns import Column, Header, Kind, joined
from busyhour.core.formats.tables.delimited import Block, Table
from busyhour.core.formats.tables.pivot import Unpivoted
from busyhour.core.formats.tables.time_columns import MIDNIGHT

_LONGEST_FOOTER = 50
_ENOUGH_TO_REFUSE = 1000
_is_like_date = re.compile(r"\d+[-/.:]\w|\d{5,}$").match


class Body:
    """What tables of samples and of calls have in common."""

    def __init__(
        self, table: Table | Unpivoted, header: Header, time: list[Column], reading: Reading
    ) -> None:
        self._table, self._header, self._time, self._reading = table, header, time, reading
        self._times = TimeReader(reading, lambda: map(self._stamps, self._blocks(time)))
        self._is_utc = bool(re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]| ?[-+] ?\d)", joined(time)))
        self._is_utc |= time[0].title in vocabulary.RAW and time[0].kind == Kind.NUMBER
        self._is_hhmm = len(time) == 2 and any(re.fullmatch(r"\d{3,4}", cell) for cell in time[1].cells)
        self._footer: list[int] = []
        self._notes: list[int] = []
        self._note_count = self._untimed = 0
        reading.layout.header_row, reading.layout.time_column = header.row, joined(time)

    def blocks(self, columns: Iterable[Column | None]) -> Iterator[Block]:
        """The time and these columns. Once they run out, the rows that were not data are reported."""
        used = [*self._time, *(column for column in columns if column)]
        self._reading.layout.unused_columns = [column.name for column in self._header.others(used)]
        yield from _ahead(self._blocks(used))
        self._warn_of_stated_zone()
        if count := self._note_count + len(self._footer):
            rows = ", ".join(map(str, sorted(self._notes + self._footer)[:5])) + (
                " and more" if count > 5 else ""
            )
            self._reading.warn("ignored_rows", f"Left out as totals, comments or footers: row {rows}.")

    def numbers(self, columns: Sequence[Column]) -> NumberReader:
        return NumberReader(
            self._reading, lambda: (stacked(block, columns) for block in self._blocks(columns))
        )

    def seconds(self, block: Block, column: Column) -> Floats:
        """The times in another column than the rows' own."""
        texts, codes = distinct(block.columns[column.index])
        return self._times.read(texts).seconds[codes]

    def timed_rows(
        self, block: Block, doubtful: Bools | None = None, quoting: bool = True
    ) -> tuple[Times, Bools]:
        """Each row's time, and which rows are sound. Of the rest, those meant as data are rejected."""
        texts, codes = distinct(self._stamps(block))
        read = self._times.read(texts)
        times = Times(read.seconds[codes], read.is_local[codes] & (not self._is_utc))
        is_sound = ~(np.isnan(times.seconds) | block.misshapen)
        if doubtful is not None:
            is_sound &= ~doubtful
        last_sound = is_sound.size - 1 - int(is_sound[::-1].argmax()) if is_sound.any() else -1
        if last_sound >= 0:
            self._reject_footer()
        wrong = self._meant_as_data(block, np.flatnonzero(~is_sound), last_sound)

        def cause(at: int) -> str:
            if block.misshapen[at]:
                return (
                    f"it has {len(block.cells(at))} field(s), not {self._header.widths[0]}; "
                    "fill in those that are missing, and quote any that hold the separator"
                )
            return self._times.fault(texts[int(codes[at])]) if quoting else "its start is not a time; mend it"

        self.reject(block.row, wrong, cause)
        self._reading.layout.rows += int(np.count_nonzero(is_sound)) + wrong.size
        self._reading.layout.has_clock_times |= bool((times.is_local & is_sound).any())
        return times, is_sound

    def reject(self, rows: Ints, wrong: Ints | Bools, cause: Callable[[int], str]) -> None:
        """Turn down the rows at some positions. `cause` explains the one at a position."""
        positions = np.flatnonzero(wrong) if wrong.dtype == bool else wrong
        self._reading.bad.reject(rows[positions], lambda nth: cause(int(positions[nth])))

    def _blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        return self._table.blocks(
            self._header.skipped, self._header.widths, [column.index for column in columns]
        )

    def _stamps(self, block: Block) -> pl.Series:
        date, *clock = (block.columns[column.index] for column in self._time)
        if not clock:
            return date
        # Of a range such as 14:00-15:00 the start counts.
        hour = clock[0].str.strip_chars().str.replace(r"( ?[-~–] ?\d{1,2}:\d\d(:\d\d)?|[.,]0)$", "")
        if self._is_hhmm:
            hour = hour.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", "${1}:${2}")
        if len(clock) > 1:
            hour = hour + ":" + clock[1].str.strip_chars().str.zfill(2)
        return date.str.strip_chars().str.replace(MIDNIGHT, "") + " " + hour

    def _meant_as_data(self, block: Block, unsound: Ints, last_sound: int) -> Ints:
        wrong: list[int] = []
        for nth, at in enumerate(map(int, unsound)):
            if len(wrong) > _ENOUGH_TO_REFUSE and not self._reading.bad.skip:
                return np.append(wrong, unsound[nth:])
            self._untimed += 1
            if self._untimed > limits.MAX_UNTIMED_ROWS:
                raise limits.past_limit(
                    f"at row {block.row[at]}, the number of rows without a readable time",
                    f"{limits.MAX_UNTIMED_ROWS:,}",
                    "mend or remove them",
                )
            if self._is_data(block, at, at > last_sound):
                wrong.append(at)
        return np.array(wrong, np.int64)

    def _is_data(self, block: Block, at: int, is_last: bool) -> bool:
        """Whether an unreadable row is meant as data, and is no gap, heading, total or footer."""
        cells = [cell.strip().lstrip("\ufeff") for cell in block.cells(at)]
        first = next((cell for cell in cells if cell.strip("-=_*`+ ")), None)
        titles = (column.title for column in self._header.columns)
        if first is None or all(cell == title for cell, title in zip(cells, titles, strict=False)):
            return False
        if self._header.row and cells in self._table.head[self._header.row : self._header.skipped]:
            return False
        is_dated = any(_is_like_date(cell) for cell in cells[self._time[0].index :][:1])
        if vocabulary.SIGNATURE.match(first) or (
            not is_dated and (first[0] == "#" or first in vocabulary.SUMMARY)
        ):
            self._note_count += 1
            self._notes += [int(block.row[at])][: 5 - len(self._notes)]
            return False
        if (
            is_last
            and not is_dated
            and not any(map(is_number, cells))
            and len(self._footer) < _LONGEST_FOOTER
        ):
            self._footer.append(int(block.row[at]))
            return False
        return True

    def _warn_of_stated_zone(self) -> None:
        """An offset in a title doesn't say whether summer time applies, so it is left to the user."""
        above = " ".join(cell for cells in self._table.head[: self._header.skipped] for cell in cells[:100])
        stated = re.search(r"(?i)(utc|gmt) ?[-+] ?[0-9:]{1,5}|\b(utc.?offset|time.?zone)\b", above)
        if stated and self._reading.layout.has_clock_times and self._reading.options.timezone is None:
            message = (
                f"The file mentions {quoted(stated[0])}, which was not applied to its stamps. Give timezone."
            )
            self._reading.warn("stated_timezone", message)

    def _reject_footer(self) -> None:
        """What looked like a footer at the end of a block was none, as data follows."""
        rows, self._footer = np.array(self._footer, np.int64), []
        self._reading.layout.rows += rows.size
        self._reading.bad.reject(rows, lambda _: "it has neither a time nor a number; remove it")


def _ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Unpacks and splits the next block on another core while this one is converted."""
    pool = ThreadPoolExecutor(1)
    try:
        block = next(blocks, None)
        while block is not None:
            coming = pool.submit(next, blocks, None)
            yield block
            block = coming.result()
    finally:
        pool.shutdown(wait=False)


def distinct(texts: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct texts, and which each row has. Names and stamps repeat, so each is read once."""
    coded = texts.fill_null("").cast(pl.Categorical(categories := pl.Categories.random()))
    return categories.to_series(), coded.to_physical().to_numpy().astype(np.int64)


def stacked(block: Block, columns: Sequence[Column]) -> pl.Series:
    """Columns one below the other."""
    return pl.concat([block.columns[column.index] for column in columns], rechunk=len(columns) > 1)
