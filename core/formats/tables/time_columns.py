"""Which columns say when a row starts, and how long its period is."""

import re
from contextlib import suppress

from busyhour.core.errors import AmbiguousInputError, InvalidInputError
from busyhour.core.formats.common import vocabulary as named
from busyhour.core.formats.common.times import may_be_stamp
from busyhour.core.formats.reading import ReadOptions
from busyhour.core.formats.tables.columns import Column, Header, Kind
from busyhour.core.series import DAY_S, parse_interval

MIDNIGHT = r"[T ]0?0:00(?::00(?:\.0+)?)?$"

_USUAL_UNIT_S = dict.fromkeys((5, 10, 15, 30, 60, 1440), 60) | dict.fromkeys(
    (300, 600, 900, 1800, 3600, DAY_S), 1
)


def time_columns(header: Header, options: ReadOptions) -> list[Column]:
    """The stamp, or the date and the hour, and perhaps the minute."""
    given = header.find("time_column", options.time_column) if options.time_column else []
    if len(given) > 3:
        raise InvalidInputError("time_column: join at most a date, an hour and a minute")
    if len(given) > 1:
        return given
    columns = [column for column in header.columns if column.title not in named.ELEMENT]
    if given and given[0].kind == Kind.CLOCK:
        return [_stamp_column(columns), given[0]]
    date = given[0] if given else _stamp_column(columns)
    if not _has_only_dates(date):
        return [date]
    return [date, *_time_of_day(date, [column for column in columns if column is not date])]


def period_column(header: Header, time: list[Column]) -> Column | None:
    for column in header.columns:
        if column.title in named.PERIOD and column.variety <= 3 and column not in time:
            stated = [period_s(column, cell) for cell in column.cells]
            if 2 * sum(map(bool, stated)) > len(stated):
                return column
    return None


def period_s(column: Column, cell: str) -> int | None:
    """The interval that a cell of a period column states."""
    text = cell.strip().lower().removesuffix("(s)")
    seconds = 0.0
    if match := re.fullmatch(r"([0-9]{1,6})(?:[.,]0+)? ?([a-z]*)", text):
        count, unit = int(match[1]), match[2]
        unit_s = named.unit_s(unit) if unit else named.unit_s(column.title) or _USUAL_UNIT_S.get(count)
        seconds = count * (unit_s or 0)
    elif match := re.fullmatch(r"([0-9]{1,2}):([0-9]{2}):([0-9]{2})", text):
        seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])
    with suppress(InvalidInputError):
        return parse_interval(text if text.startswith("p") else f"PT{seconds:g}S")
    return None


def _stamp_column(columns: list[Column]) -> Column:
    stamps = [column for column in columns if column.kind == Kind.STAMP] or _counted_stamps(columns)
    stamps = _starts([column for column in stamps if column.title not in named.BOOKKEEPING] or stamps)
    stamps = [column for column in stamps if not _has_only_dates(column)] or stamps
    if len(stamps) != 1:
        cause = "several columns hold times" if stamps else "no column is clearly the time"
        raise AmbiguousInputError(cause, "time_column", [column.name for column in stamps or columns])
    return stamps[0]


def _counted_stamps(columns: list[Column]) -> list[Column]:
    """Numbers are times where the header says so or, without one, where they are too long for serials."""
    counted = [column for column in columns if 2 * sum(map(may_be_stamp, column.cells)) > len(column.cells)]
    return [column for column in counted if column.title in named.TIME] or [
        column for column in counted if not column.title and re.match("[0-9]{8}", column.cells[0])
    ]


def _time_of_day(date: Column, others: list[Column]) -> list[Column]:
    others = [c for c in others if c.title not in named.BUSY_HOUR and c.title not in named.DURATION]
    clocks = [column for column in others if column.kind == Kind.CLOCK]
    # An "Interval" of 00:15:00 is a length if another column has the time of day, and that time if none does.
    clocks = _starts([column for column in clocks if column.title not in named.PERIOD] or clocks)
    if len(clocks) > 1:
        candidates = [f"{date.name}|{clock.name}" for clock in clocks]
        raise AmbiguousInputError("several columns hold a time of day", "time_column", candidates)
    numbers = [column for column in others if column.kind == Kind.NUMBER]
    hours = [column for column in numbers if column.title in named.HOUR][:1]
    minutes = [column for column in numbers if column.title in named.MINUTE][:1]
    return clocks or (hours + minutes if hours else [])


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
