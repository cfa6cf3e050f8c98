"""Which columns of call records hold a call's start, its length and its ids.

No message here quotes a cell, as it could be a phone number.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats.common import vocabulary as named
from busyhour.core.formats.common.numbers import is_number
from busyhour.core.formats.common.times import is_stamp, may_be_stamp
from busyhour.core.formats.reading import Format, NoSamplesError, Reading, ReadOptions
from busyhour.core.formats.tables.columns import Column, Header, Kind
from busyhour.core.formats.tables.header import header_at, titled
from busyhour.core.formats.tables.time_columns import period_column, time_columns

Head = list[list[str]]

_ASTERISK = (
    "accountcode src dst dcontext clid channel dstchannel lastapp lastdata start answer end duration "
    "billsec disposition amaflags extra1 extra2 extra3 extra4 extra5"
)
_FREESWITCH = (
    "caller_id_name caller_id_number destination_number context start answer end duration billsec "
    "hangup_cause uuid bleg_uuid accountcode read_codec write_codec"
)
_DISPOSITIONS = {"ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION"}
_is_channel = re.compile(r"(?:(?:PJ)?SIP|IAX2|DAHDI|Zap|Local)/.*-[0-9a-f]+(?:;[12])?").fullmatch
_is_asterisk_id = re.compile(r"(?:.*-)?[0-9]{10}[.,][0-9]+").fullmatch
_LONGEST_RINGING_S = 600


@dataclass(frozen=True)
class CallColumns:
    header: Header
    start: list[Column]
    length: Column
    length_is_end: bool = False
    """Whether it holds the time at which a call ended, and not its duration."""


def switch_columns(head: Head, reading: Reading) -> CallColumns | None:
    """The columns of a switch's own records, if that is what the table is."""
    options = reading.options
    for switch, find in _SWITCHES:
        if header := find(head, options):
            reading.layout.format = switch
            return _roles(header, options)
    return None


def named_columns(header: Header, time: list[Column], options: ReadOptions) -> CallColumns | None:
    """None for a table of samples, which may have a duration as its period or a KPI."""
    if options.duration_column:
        return CallColumns(header, time, header.find("duration_column", options.duration_column)[0])
    durations = [column for column in header.columns if column.title in named.DURATION and column not in time]
    if options.value_column or options.counter or not durations:
        return None
    # A channel is held while it rings too, so the whole duration comes before the time billed or talked.
    duration = min(durations, key=lambda column: "duration" not in named.words(column.title))
    others = [
        c for c in header.columns if c not in (*time, *durations) and c.kind not in (Kind.STAMP, Kind.CLOCK)
    ]
    if any(column.title in named.PARTY or column.title in named.CALL_DETAIL for column in others):
        return CallColumns(header, time, duration)
    numbers = [column for column in others if column.kind == Kind.NUMBER]
    is_period = numbers and period_column(header, time) is duration and duration.variety == 1
    if is_period or options.takes_every_metric:
        return None
    stamps = {" ".join(parts) for parts in zip(*(column.cells for column in time), strict=True)}
    is_on_grid = (numbers or len(stamps) >= 10) and all(map(_is_round, stamps))
    if is_on_grid or any(column.title in named.INDICATOR for column in numbers):
        raise AmbiguousInputError(
            f"the rows may be calls, or samples with a KPI named {quoted(duration.name)}, "
            "which would need value_column",
            "duration_column",
            [duration.name],
        )
    return CallColumns(header, time, duration)


def _is_round(stamp: str) -> bool:
    """Whether a stamp lies on five minutes, as samples do and calls rarely."""
    if clock := re.search(r"\d:(\d\d)(?::(\d\d))?", stamp):
        return int(clock[1]) % 5 == 0 and not int(clock[2] or 0)
    return not re.fullmatch(r"[\d.]{9,}", stamp) or stamp.endswith("00")


def _roles(header: Header, options: ReadOptions) -> CallColumns:
    by_title = {named.squeezed(column.title): column for column in header.columns}
    start = by_title.get("datetimeorigination") or by_title.get("start")
    if options.time_column:
        time = time_columns(header, options)
    elif start:
        time = [start]
    else:
        raise InvalidInputError(
            "the call records have no column with a call's start; add CDR(start) to their layout, "
            "or give time_column"
        )
    if options.duration_column:
        return CallColumns(header, time, header.find("duration_column", options.duration_column)[0])
    # Cisco's duration leaves out the ringing.
    if "duration" in by_title and "datetimedisconnect" not in by_title:
        return CallColumns(header, time, by_title["duration"])
    if end := by_title.get("datetimedisconnect") or by_title.get("end"):
        return CallColumns(header, time, end, length_is_end=True)
    numbers = [column.name for column in header.columns if column.kind == Kind.NUMBER and not column.title]
    raise AmbiguousInputError(
        "the rows are call records, but no column is clearly their duration", "duration_column", numbers
    )


def _fixed(head: Head, names: str, least: int) -> tuple[list[str], int] | None:
    """A Master.csv's titles and width, if most rows have its start, end, duration and cause in place."""
    titles = names.split()
    rows = [cells for cells in head[:50] if len(cells) >= least and any(cells)]
    start = titles.index("start")
    fitting = [
        cells
        for cells in rows
        if all(is_stamp(cell) or may_be_stamp(cell) for cell in (cells[start], cells[start + 2]))
        and is_number(cells[start + 3])
        and re.fullmatch("[A-Z_ ]+", cells[start + 5])
    ]
    if 2 * len(fitting) >= len(rows) > 0 and not any(cell in named.DURATION for cell in rows[0][start:]):
        return titles, len(fitting[0])
    return None


def _asterisk(head: Head, _: ReadOptions) -> Header | None:
    found = _fixed(head, _ASTERISK, 16)
    return found and titled(found[0], head, range(16, max(21, found[1]) + 1))


def _freeswitch(head: Head, _: ReadOptions) -> Header | None:
    found = _fixed(head, _FREESWITCH, 12)
    return found and titled(found[0], head, range(12, max(15, found[1]) + 1))


def _cisco(head: Head, options: ReadOptions) -> Header | None:
    """Unified Communications Manager names its columns, and gives their SQL types in the next row."""
    for row, cells in enumerate(head[:20]):
        titles = set(map(named.squeezed, cells[:1000]))
        if {"cdrrecordtype", "datetimestamp"} <= titles and not options.value_column:
            raise NoSamplesError("the file has Cisco's quality records (CMR), not calls; send the cdr files")
        if {"datetimeorigination", "datetimedisconnect"} <= titles:
            has_types = any("INTEGER" in types for types in head[row + 1 : row + 2])
            return header_at(head, row, row + 1 + has_types)
    return None


def _custom_asterisk(head: Head, options: ReadOptions) -> Header | None:
    """cdr_custom writes the fields that its user chose, unnamed, so their content must tell them."""
    rows = [cells for cells in head[:100] if sum(map(bool, cells)) > 2]
    records = [cells for cells in rows if _DISPOSITIONS.intersection(cells) or any(map(_is_channel, cells))]
    if options.value_column or not records or records[0] is not rows[0] or 2 * len(records) < len(rows):
        return None
    width = Counter(map(len, records)).most_common(1)[0][0]
    columns = list(zip(*(cells for cells in records if len(cells) == width), strict=True))
    channels = [at for at, cells in enumerate(columns) if any(map(_is_channel, cells))]
    if not channels and not any("ANSWER" in cell for cells in columns for cell in _DISPOSITIONS & set(cells)):
        return None
    ids = [at for at, cells in enumerate(columns) if all(map(_is_asterisk_id, cells))]
    # A linkedid is the uniqueid of a call's oldest channel.
    ids.sort(key=lambda at: (-len(set(columns[at])), at))
    titles = dict(zip(channels, ("channel", "dstchannel"), strict=False))
    titles |= dict(zip(ids, ("uniqueid", "linkedid"), strict=False))
    titles |= _custom_times(columns, has_channels=bool(channels))
    callers = [at for at, cells in enumerate(columns) if any(re.search(r"<\+?\d+>$", cell) for cell in cells)]
    titles = dict(zip(callers, ["clid"], strict=False)) | titles
    return titled([titles.get(at, "") for at in range(width)], head, range(width, width + 1))


def _custom_times(columns: list[tuple[str, ...]], has_channels: bool) -> dict[int, str]:
    """The start, and the duration or the end where nothing else can be meant."""
    stamps = [at for at, cells in enumerate(columns) if any(map(is_stamp, cells))]
    filled = [at for at in stamps if 2 * sum(map(is_stamp, columns[at])) > len(columns[at])]
    if not filled:
        return {}
    seconds = {at: [_seconds(cell) for cell in cells] for at, cells in enumerate(columns)}
    # Where the stamps are not ISO 8601 they all count as 0, and stay in the order start, answer, end.
    filled.sort(key=lambda at: max(seconds[at]))
    start, end = filled[0], filled[-1]
    numbers = [at for at, cells in enumerate(columns) if all(map(is_number, cells))]
    spans = [last - first for first, last in zip(seconds[start], seconds[end], strict=True)]
    # Of the duration and the billed seconds, which may differ by little, the former is the greater.
    for at in sorted(numbers, key=lambda at: -sum(seconds[at])) if any(spans) else ():
        if 2 * sum(abs(span - own) <= 1 for span, own in zip(spans, seconds[at], strict=True)) > len(spans):
            return {start: "start", end: "end", at: "duration"}
    if len(stamps) == 3 and start != end:
        return {start: "start", end: "end"}
    # The usual order is duration, billsec, disposition.
    for at in numbers if has_channels else ():
        if at + 1 in numbers and at - 1 not in numbers and set([*columns, ("",)][at + 2]) <= _DISPOSITIONS:
            ringing_s = [whole - billed for whole, billed in zip(seconds[at], seconds[at + 1], strict=True)]
            if 0 <= min(ringing_s) <= max(ringing_s) <= _LONGEST_RINGING_S:
                return {start: "start", at: "duration"}
    return {start: "start"}


def _seconds(cell: str) -> float:
    """A plain number, or an ISO 8601 time from any fixed origin; else 0."""
    if re.fullmatch(r"[0-9]{1,9}([.,][0-9]+)?", cell):
        return float(cell.replace(",", "."))
    try:
        return (datetime.fromisoformat(cell[:19]) - datetime.min).total_seconds()  # noqa: DTZ901
    except (ValueError, TypeError):
        return 0


_SWITCHES: tuple[tuple[Format, Callable[[Head, ReadOptions], Header | None]], ...] = (
    ("cisco", _cisco),
    ("asterisk", _asterisk),
    ("asterisk", _custom_asterisk),
    ("freeswitch", _freeswitch),
)
"""Tried in this order: a custom layout of Asterisk's may have its times where FreeSWITCH has."""
