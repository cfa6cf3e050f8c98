"""Tables of samples: a row per sample, a row per counter, or a column per element."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.names import joined_ids, name_fault, tidy
from busyhour.core.formats.limits import MAX_NAME_LENGTH
from busyhour.core.formats.reading import EVERY, Reading
from busyhour.core.formats.tables.body import Body, distinct, stacked
from busyhour.core.formats.tables.columns import Column, Header, Kind, joined
from busyhour.core.formats.tables.delimited import Block
from busyhour.core.formats.tables.roles import Roles, possible_levels
from busyhour.core.formats.tables.time_columns import period_s
from busyhour.core.series import Rows

_UNRELIABLE = ["unreliable", "not reliable", "suspect", "invalid", "bad", "不可信"]
_YES = ["true", "yes", "y", "1"]


class KpiReader:
    def __init__(self, body: Body, header: Header, roles: Roles, reading: Reading) -> None:
        layout, options = reading.layout, reading.options
        _describe(header, roles, reading)
        if roles.is_wide and (picked := [c for c in roles.values if options.element == c.title]):
            roles = replace(roles, values=picked)
        self._body, self._roles, self._reading = body, roles, reading
        self._numbers = body.numbers(roles.values)
        # None where each row's counter decides.
        self._metrics: tuple[str, ...] | None = None
        if len(roles.values) > 1 and not roles.is_wide:
            self._metrics = options.metrics_of([column.name for column in roles.values])
        elif not roles.counter:
            self._metrics = options.metrics_of([roles.values[0].name])
        if options.counter and not roles.counter and not options.value_column:
            layout.counter = layout.value_column

    def batches(self) -> Iterator[Rows]:
        for block in self._body.blocks(self._roles.columns):
            if block.row.size:
                yield from self._rows(block)

    def _rows(self, block: Block) -> Iterator[Rows]:
        roles = self._roles
        names, element = self._elements(block)
        is_signature = names.str.contains(vocabulary.SIGNATURE.pattern).to_numpy()
        is_footer = None
        if is_signature.any() and not roles.is_wide:
            is_empty = (stacked(block, roles.values[:1]).fill_null("") == "").to_numpy()
            is_footer = is_signature[element] & is_empty
        times, is_kept = self._body.timed_rows(block, is_footer)
        if roles.counter:
            metrics, metric = self._counters(block, roles.counter, is_kept)
            is_kept &= metric >= 0
        if roles.period:
            is_kept &= self._has_interval(block, roles.period, is_kept)
        if roles.reliability:
            is_kept &= self._is_reliable(block, roles.reliability, is_kept)
        # The position in the block of each sample that is kept.
        at: Ints | slice = slice(None)
        row = block.row
        if roles.is_wide:
            at = np.tile(np.arange(row.size), len(names))
            row, is_kept = row[at], is_kept[at]
        if roles.element or roles.is_wide:
            is_kept &= self._is_named(names, element, row, is_kept)
        if not is_kept.all():
            at = np.arange(block.row.size)[at][is_kept]
            element, row = element[is_kept], row[is_kept]
        value, unreadable = self._values(block, is_kept, element, row)
        time_s = np.rint(times.seconds[at]).astype(np.int64)
        rows = Rows(names.to_list(), element, time_s, times.is_local[at], value, row, self._metrics or ("",))
        if roles.levels:
            self._note_ancestors(block, rows, at)
        if self._metrics:
            yield rows.take(~unreadable) if unreadable.any() else rows
            return
        own = np.where(unreadable, -1, metric[at])
        order = np.argsort(own, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
            if part.size and own[part[0]] >= 0:
                yield replace(rows.take(part), metrics=(metrics[own[part[0]]],))

    def _values(self, block: Block, is_kept: Bools, element: Ints, row: Ints) -> tuple[Floats, Bools]:
        """The numbers, and the rows that have no readable one. A bad KPI doesn't spoil the others."""
        roles = self._roles

        def read(columns: list[Column]) -> tuple[Floats, Bools]:
            texts = stacked(block, columns)
            texts = texts if row.size == len(texts) else texts.filter(is_kept)
            value, unreadable = self._numbers.read(texts)

            def cause(at: int) -> str:
                column = columns[element[at] if roles.is_wide else 0]
                return f"in column {quoted(column.name)}, {self._numbers.fault(texts[at])}"

            self._body.reject(row, unreadable, cause)
            return value, unreadable

        if roles.is_wide or len(roles.values) == 1:
            return read(roles.values)
        values, faults = zip(*(read([column]) for column in roles.values), strict=True)
        return np.stack(values, axis=1), np.logical_and.reduce(faults)

    def _elements(self, block: Block) -> tuple[pl.Series, Ints]:
        """The distinct names, and which each sample has."""
        size = block.row.size
        if self._roles.is_wide:
            names = tidy(pl.Series([column.title for column in self._roles.values]))
            if names.n_unique() < len(names):
                raise InvalidInputError("two columns have the same name but for its spelling; rename one")
            return names, np.repeat(np.arange(len(names)), size)
        if not self._roles.element:
            return pl.Series([self._reading.sole_element()]), np.zeros(size, np.int64)
        parts = [block.columns[column.index] for column in self._roles.element]
        names, element = _tidied(parts[0]) if len(parts) == 1 else self._joined(parts)
        if self._reading.layout.format == "parquet":  # A float's id may be stored with its point.
            self._reading.other_ids |= {
                name: f"{name}.0" for name in names.filter(names.str.contains("^[0-9]+$"))
            }
        return names, element

    def _joined(self, parts: list[pl.Series]) -> tuple[pl.Series, Ints]:
        """A row that lacks a part has no name, or its samples would go to the site."""
        keys, codes = distinct(reduce(lambda left, right: left + "\x1f" + right, parts))
        ids, others = joined_ids(keys.str.split_exact("\x1f", len(parts) - 1).struct.unnest().get_columns())
        self._reading.other_ids |= dict(zip(ids, others, strict=True))
        names, merged = distinct(ids.set(keys.str.contains(r"(^|\x1f)\s*($|\x1f)"), ""))
        return names, merged[codes]

    def _note_ancestors(self, block: Block, rows: Rows, at: Ints | slice) -> None:
        levels = [_tidied(block.columns[column.index]) for column in self._roles.levels]
        codes = {f"level{nth}": level[at] for nth, (_, level) in enumerate(levels)}
        frame = pl.DataFrame({"element": rows.element, "time_s": rows.time_s} | codes)
        homes = frame.group_by("element", *codes, maintain_order=True).agg(pl.col("time_s").max())
        paths = (names.gather(homes[code]) for (names, _), code in zip(levels, codes, strict=True))
        for element, time_s, *path in zip(homes["element"], homes["time_s"], *paths, strict=True):
            if any(path):
                self._reading.note_ancestors(rows.names[element], time_s, tuple(path))

    def _is_named(self, names: pl.Series, element: Ints, row: Ints, is_kept: Bools) -> Bools:
        is_odd = (names.str.len_chars() > MAX_NAME_LENGTH) | names.str.contains(r"^\.{0,2}$|\x00")
        if not is_odd.any():
            return is_kept
        wrong: Bools = is_odd.to_numpy()[element] & is_kept
        self._body.reject(row, wrong, lambda at: str(name_fault(names[int(element[at])])))
        return ~wrong

    def _counters(self, block: Block, column: Column, is_kept: Bools) -> tuple[list[str], Ints]:
        """The metrics, and which each row has; -1 where its counter is not read."""
        counters, codes = distinct(block.columns[column.index].str.strip_chars())
        metrics: list[str] = []
        index = np.full(len(counters), -1)
        for code in np.unique(codes[is_kept]).tolist():
            if self._metrics:
                metric = self._sole_counter(counters[code], column)
            else:
                metric = self._reading.metric_of(counters[code], takes_sole=True)
            if metric is not None:
                index[code] = len(metrics)
                metrics.append(metric)
        self._reading.layout.unselected += int(np.count_nonzero(is_kept & (index[codes] < 0)))
        return metrics, index[codes]

    def _sole_counter(self, counter: str, column: Column) -> str | None:
        """Where the columns are the metrics, the rows can be of one counter only."""
        reading = self._reading
        is_taken = counter == next(iter(reading.options.counter or reading.counters), counter)
        if not is_taken and not reading.options.counter:
            raise InvalidInputError(
                f"{quoted(column.name)} has several counters, and each several values; give one counter"
            )
        return reading.counters.setdefault(counter, "" if is_taken else None)

    def _has_interval(self, block: Block, column: Column, is_kept: Bools) -> Bools:
        texts, codes = distinct(block.columns[column.index])
        stated_s, is_taken = np.zeros(len(texts), np.int64), np.zeros(len(texts), bool)
        for code in np.unique(codes[is_kept]).tolist():
            stated_s[code] = period_s(column, texts[code]) or 0
            is_taken[code] = stated_s[code] and self._reading.takes_interval(int(stated_s[code]))
        self._body.reject(
            block.row,
            (stated_s[codes] == 0) & is_kept,
            lambda at: (
                f"{quoted(texts[int(codes[at])])} in {quoted(column.name)} is not an interval; mend it"
            ),
        )
        self._reading.layout.unselected += int(
            np.count_nonzero(is_kept & ((stated_s > 0) & ~is_taken)[codes])
        )
        return is_taken[codes]

    def _is_reliable(self, block: Block, column: Column, is_kept: Bools) -> Bools:
        marks = _UNRELIABLE + _YES if column.title in vocabulary.SUSPECT else _UNRELIABLE
        texts, codes = distinct(block.columns[column.index])
        is_suspect: Bools = texts.str.strip_chars().str.to_lowercase().is_in(marks).to_numpy()[codes]
        self._reading.layout.suspect += int(np.count_nonzero(is_suspect & is_kept))
        return ~is_suspect


def _tidied(texts: pl.Series) -> tuple[pl.Series, Ints]:
    spelled, codes = distinct(texts)
    names = tidy(spelled)
    if names.equals(spelled):
        return names, codes
    names, merged = distinct(names)
    return names, merged[codes]


def _describe(header: Header, roles: Roles, reading: Reading) -> None:
    """Record the roles, and warn of what was guessed or left out."""
    layout, options = reading.layout, reading.options
    layout.shape = "wide" if roles.is_wide else "long"
    layout.element_column, layout.levels = joined(roles.element) or None, joined(roles.levels) or None
    layout.value_column = EVERY if roles.is_wide else joined(roles.values)
    titles = " ".join(column.title for column in roles.time)
    is_raw = titles in vocabulary.RAW and roles.time[0].kind == Kind.NUMBER
    if options.stamps is None and (is_raw or (titles in vocabulary.END and titles not in vocabulary.START)):
        layout.stamps = "end"
        reading.warn(
            "stamps_mark_end",
            f"{quoted(titles)} was read as the end of each period. If it isn't, give stamps=start.",
        )
    if roles.is_wide and not options.value_column and not options.element:
        reading.warn(
            "columns_as_elements",
            f"Each column of numbers, such as {quoted(roles.values[0].name)}, was read as an element. "
            "If they are KPIs of one element, give element and metric=*. If not, value_column=* says so.",
        )
    if (roles.is_wide or options.takes_every_metric) and (others := header.others(roles.columns)):
        listed = ", ".join(quoted(column.name) for column in others[:20])
        more = " and more" if len(others) > 20 else ""
        reading.warn("unused_columns", f"Not read, as they hold no traffic figures: {listed}{more}.")
    reading.hint_at_levels([column.name for column in possible_levels(header, roles)])
