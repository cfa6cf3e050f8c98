"""Which columns hold the time, the element and the value."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import vocabulary as named
from busyhour.core.formats.header import Column, Header, Kind
from busyhour.core.formats.reading import ReadOptions
from busyhour.core.formats.times import may_be_stamp
from busyhour.core.series import DAY_S, parse_interval

EVERY_COLUMN = "*"
MIDNIGHT = r"[T ]0?0:00(?::00(?:\.0+)?)?$"

_UNKNOWN_RANK = len(named.ELEMENT_RANKS)


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    element: list[Column]
    values: list[Column]
    is_wide: bool
    period: Column | None
    counter: Column | None


def joined(columns: Iterable[Column]) -> str | None:
    """Columns as an option names them."""
    return "|".join(column.name for column in columns) or None


def time_columns(header: Header, options: ReadOptions) -> list[Column]:
    """The stamp, or the date and the hour, and perhaps the minute."""
    given = header.find("time_column", options.time_column) if options.time_column else []
    if len(given) > 3:
        raise InvalidInputError("time_column: join at most a date, an hour and a minute")
    if len(given) > 1:
        return given
    date = given[0] if given else _stamp_column(header)
    if date.kind == Kind.CLOCK:
        return [_stamp_column(header), date]
    if not _has_only_dates(date):
        return [date]
    others = [
        column for column in header.columns if column is not date and column.title not in named.BUSY_HOUR
    ]
    hours = [
        column
        for column in others
        if column.kind == Kind.CLOCK and not is_duration(column) and column.title not in named.PERIOD
    ]
    hours = hours or [
        column
        for column in others
        if column.kind == Kind.CLOCK and column.variety > 1 and not is_duration(column)
    ]
    if hours := _starts(hours):
        if len(hours) > 1:
            raise AmbiguousInputError(
                "several columns hold a time of day",
                "time_column",
                [f"{date.name}|{hour.name}" for hour in hours],
            )
        return [date, hours[0]]
    hours = [column for column in others if column.kind == Kind.NUMBER and column.title in named.HOUR][:1]
    minutes = [column for column in others if column.kind == Kind.NUMBER and column.title in named.MINUTE][:1]
    return [date, *hours, *(minutes if hours else [])]


def is_duration(column: Column) -> bool:
    return column.title in named.DURATION or column.title in named.BILLED


def period_s(column: Column, cell: str) -> int | None:
    """The interval that a cell of a period column states. Bare numbers are minutes or seconds."""
    text = cell.strip().lower()
    seconds = 0.0
    if match := re.fullmatch(r"([0-9]{1,6})(?:[.,]0+)? ?([a-z]*)", text):
        count = int(match[1])
        usual = (
            60
            if count in (5, 10, 15, 30, 60, 1440)
            else 1
            if count in (300, 600, 900, 1800, 3600, DAY_S)
            else 0
        )
        seconds = count * ((named.unit_s(match[2]) or 0) if match[2] else named.unit_s(column.title) or usual)
    elif match := re.fullmatch(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2})", text):
        seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])
    with suppress(InvalidInputError):
        return parse_interval(text if text.startswith("p") else f"PT{seconds:g}S")
    return None


def period_column(header: Header) -> Column | None:
    for column in header.columns:
        if column.title in named.PERIOD and column.variety <= 3:
            stated = [period_s(column, cell) for cell in column.cells]
            # An "Interval" of 00:15:00, 00:30:00 and so on is the time of day, not a length.
            if 2 * sum(map(bool, stated)) > len(stated) and (
                column.kind != Kind.CLOCK or column.variety == 1
            ):
                return column
    return None


def assign_roles(header: Header, options: ReadOptions, time: list[Column]) -> Roles:
    is_wide = options.value_column == EVERY_COLUMN
    free = [column for column in header.columns if column not in time]
    counter = next((c for c in free if c.title in named.COUNTER and c.kind == Kind.TEXT), None)
    wanted = options.value_column or (None if counter else options.counter)
    values = header.find("value_column", wanted) if wanted and not is_wide else []
    if len(values) > 1:
        raise AmbiguousInputError("one column is read at a time", "value_column", [c.name for c in values])
    period = period_column(header)
    period = period if period in free and period not in values else None
    free = [column for column in free if column not in (counter, period, *values)]
    if options.element_column:
        element = header.find("element_column", options.element_column)
    else:
        element = [] if is_wide else _element_column(free, options)
    free = [column for column in free if column not in element]
    if not values:
        values, is_wide = _value_columns(free, options, is_wide, has_element=bool(element))
    if is_wide and element:
        raise InvalidInputError("value_column=* names elements after their columns; leave element_column out")
    roles = Roles(time, element, values, is_wide, period, counter)
    if not options.element_column and not is_wide:
        _refuse_merged_elements(roles, free)
    return roles


def _stamp_column(header: Header) -> Column:
    columns = [column for column in header.columns if column.kind == Kind.STAMP]
    if not columns:
        counted = [c for c in header.columns if 2 * sum(map(may_be_stamp, c.cells)) > len(c.cells)]
        columns = [column for column in counted if column.title in named.TIME]
        columns = columns or [
            column for column in counted if not column.title and len(column.cells[0].partition(".")[0]) > 7
        ]
    columns = [column for column in columns if column.title not in named.BOOKKEEPING] or columns
    columns = _starts([column for column in columns if not _has_only_dates(column)] or columns)
    if len(columns) != 1:
        cause = "several columns hold times" if columns else "no column is clearly the time"
        raise AmbiguousInputError(cause, "time_column", [column.name for column in columns or header.columns])
    return columns[0]


def _starts(columns: list[Column]) -> list[Column]:
    return (
        [column for column in columns if column.title in named.START]
        or [column for column in columns if column.title not in named.END]
        or columns
    )


def _has_only_dates(column: Column) -> bool:
    if column.kind == Kind.NUMBER:
        return all(len(cell) in (5, 8) for cell in column.cells)
    return not any(":" in re.sub(MIDNIGHT, "", cell) for cell in set(column.cells))


def _rank(column: Column) -> int | None:
    """How surely a column names the elements, from 0 down to their controllers; None if it doesn't."""
    if column.kind in (Kind.STAMP, Kind.CLOCK) or column.title in named.PARTY:
        return None
    if column.kind != Kind.TEXT and (
        column.title in named.INDICATOR or any("." in cell for cell in column.cells)
    ):
        return None
    if column.title in named.PARENT:
        return _UNKNOWN_RANK + 1
    for rank, meaning in enumerate(named.ELEMENT_RANKS):
        if column.title in meaning:
            return rank
    is_other = column.title in named.ATTRIBUTE or column.title in named.VALUE
    return _UNKNOWN_RANK if column.kind == Kind.TEXT and not is_other else None


def _element_column(free: list[Column], options: ReadOptions) -> list[Column]:
    ranks = {column: rank for column in free if (rank := _rank(column)) is not None}
    if options.element:
        if holding := [column for column in ranks if options.element in column.cells]:
            return [min(holding, key=ranks.__getitem__)]
        ranks = {column: rank for column, rank in ranks.items() if rank < _UNKNOWN_RANK or column.variety > 1}
    best = min(ranks.values(), default=None)
    columns = [column for column, rank in ranks.items() if rank == best]
    columns = [column for column in columns if column.kind == Kind.TEXT] or columns
    if best != _UNKNOWN_RANK:
        columns = [column for column in columns if "name" in named.words(column.title)] or columns
    if len(columns) > 1:
        raise AmbiguousInputError(
            "several columns may name the element", "element_column", [c.name for c in ranks]
        )
    return columns


def _value_columns(
    free: list[Column], options: ReadOptions, is_wide: bool, has_element: bool
) -> tuple[list[Column], bool]:
    """The columns of values, and whether each is an element."""
    usable = [
        column
        for column in free
        if (column.title or (column.index and column.kind == Kind.NUMBER) or len(free) == 1)
        and column.title not in named.ROW_NUMBER
        and column.title not in named.PARTY
    ]
    numeric = [
        c
        for c in usable
        if c.kind == Kind.NUMBER or (c.kind == Kind.EMPTY and c.title not in named.ATTRIBUTE)
    ]
    if is_wide:
        return _as_elements(numeric), True
    if (
        all(column.title for column in numeric)
        and len(exact := [c for c in usable if c.title in named.VALUE]) == 1
    ):
        return exact, False
    candidates = [column for column in numeric if _rank(column) is None] or numeric
    if len(candidates) == 1 and (has_element or len(numeric) == 1):
        return candidates, False
    may_be_wide = not has_element and numeric and all(column.title for column in numeric)
    if may_be_wide and options.element in [column.title for column in numeric]:
        return _as_elements(numeric), True
    if may_be_wide and options.element is None and not any(c.title in named.INDICATOR for c in numeric):
        return _as_elements(numeric), True
    names = [column.name for column in candidates or free] + [EVERY_COLUMN] * (
        len(candidates) > 1 and not has_element
    )
    cause = "several columns may hold the value" if candidates else "no column of numbers was found"
    raise AmbiguousInputError(cause, "value_column", names)


def _as_elements(columns: list[Column]) -> list[Column]:
    if not columns or not all(column.title for column in columns):
        raise InvalidInputError(
            "each column of numbers needs its element's name in the header; add the names"
        )
    if all(re.fullmatch(r"(?i)(h|hour ?)?\d{1,2}(:\d\d.*|h)?", column.title) for column in columns) and (
        len(columns) == 24 or ":" in columns[0].title
    ):
        raise InvalidInputError(
            "the table has a column for each time of day; turn it so that each time has a row"
        )
    name, count = Counter(column.title for column in columns).most_common(1)[0]
    if count > 1:
        raise InvalidInputError(
            f"{count} columns are named {quoted(name)}; give each element a name of its own"
        )
    return columns


def _refuse_merged_elements(roles: Roles, free: list[Column]) -> None:
    """Rows that share the element and the time, but differ in another name, are of different elements."""
    key = [column.cells for column in (*roles.element, *roles.time, roles.counter, roles.period) if column]
    distinct = len(set(zip(*key, strict=True)))
    finer = [
        column
        for column in free
        if _rank(column) is not None and len(set(zip(*key, column.cells, strict=True))) > distinct
    ]
    if finer:
        raise AmbiguousInputError(
            f"rows of one {joined(roles.element) or 'element'} and time differ in {quoted(finer[0].name)}",
            "element_column",
            [
                "|".join(c.name for c in sorted([column, *roles.element], key=lambda c: c.index))
                for column in finer
            ],
        )
