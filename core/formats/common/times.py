"""Columns of timestamps, however they are spelled."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import AmbiguousInputError, quoted
from busyhour.core.formats.common.date_order import days_of, fitting_orders, settle_order
from busyhour.core.formats.reading import DateOrder, Reading
from busyhour.core.series import DAY_S, HOUR_S
from busyhour.core.series.stamps import EARLIEST_S, LATEST_S

# English, German, French, Spanish, Italian, Portuguese and Dutch. The longer beginning wins.
_MONTH_BEGINNINGS = (
    "JAN JÄN ENE GEN", "FEB FEV FÉV", "MAR MÄR MRZ MAA MRT", "APR AVR ABR", "MAY MAI MAG MEI", "JUN JUIN GIU",
    "JUL JUIL LUG", "AUG AOU AOÛ AGO", "SEP SET", "OCT OKT OTT OUT", "NOV", "DEC DEZ DÉC DIC",
)  # fmt: skip
_MONTHS = {name: str(month) for month, names in enumerate(_MONTH_BEGINNINGS, 1) for name in names.split()}
_MONTH = "(?:{})[A-ZÀ-Ü]*".format("|".join(_MONTHS))
# Only abbreviations with one meaning: CST, IST and BST each have several.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}

# The patterns are matched in upper case, by Python for single cells and by polars for columns.
_STAMP = (
    r"^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? +)?"
    rf"(?P<a>[12][0-9]{{3}}|[0-9]{{1,2}}|{_MONTH})(?P<mark>[-/. 年]) ?"
    rf"(?P<b>[0-9]{{1,2}}|{_MONTH})(?:ST|ND|RD|TH)?[-/., 月]{{1,2}}(?P<c>[12][0-9]{{3}}|[0-9]{{1,2}})[日.]?"
    r"(?:(?:[T_:-]|,? +)(?P<hour>[0-9]{1,2})"
    r"(?:[:.H](?P<minute>[0-9]{2})(?:[:.](?P<second>[0-9]{2}(?:[.,][0-9]+)?))?)?"
    r" ?(?P<half>[AP]M)?"
    r"(?:(?: - | ?[~–] ?)(?:[0-9]+[-/.][0-9]+[-/.][0-9]+ )?[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?: ?[AP]M)?)?"
    rf" ?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>[0-9]{1,2}):?(?P<zone_minute>[0-9]{2})?)?"
    r"(?: ?DST|\[[A-Z/_]+\])?)?$"
)
_PLAIN = r"^(?:19[7-9]|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(?::[0-5][0-9])?Z?$"
_COMPACT_DATE = r"^(19[7-9][0-9]|20[0-9]{2})([0-9]{2})([0-9]{2})"
_COMPACT_FORMS = {
    _COMPACT_DATE + r"[T ._-]?([0-9]{2})([0-9]{2})([0-9]{2})($|[^0-9])": "${1}-${2}-${3} ${4}:${5}:${6}${7}",
    _COMPACT_DATE + r"[T ._-]?([0-9]{2})([0-9]{2})($|[^0-9])": "${1}-${2}-${3} ${4}:${5}${6}",
    _COMPACT_DATE + r"([0-9]{2})$": "${1}-${2}-${3} ${4}",
    _COMPACT_DATE + r"($|[T ])": "${1}-${2}-${3}${4}",
}
_EPOCH = r"^(?:1?[0-9]{9}(?:[.,][0-9]+)?|[0-9]{12,13}(?:\.0+)?|[0-9]{15,16}|[0-9]{18,19})$"
_RANGE = r" ([0-9]{1,2}):([0-9]{2})-([0-9]{1,2}):([0-9]{2})$"
_SERIAL = r"^[3-6][0-9]{4}(?:[.,][0-9]+)?$"
_SERIAL_DAY = r"^([3-6][0-9]{4}) "
_SERIAL_OF_1970 = 25569

_is_spelled = re.compile(_STAMP + "|" + _COMPACT_DATE + r"[T _-][0-9]{2}[0-9:Z+-]*$").match
_DAY_AND_MONTH = (
    rf"^((?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? +)?(?:[0-9]{{1,2}}[-/. ] ?{_MONTH}\.?"
    rf"|{_MONTH}[-/. ] ?[0-9]{{1,2}}"
    r"|[0-9]{1,2}(?:[-/][0-9]{1,2}|\.[0-9]{1,2}\.|月[0-9]{1,2}日)))( [0-9]{1,2}(?::[0-9:]+)?(?: ?[AP]M)?)?$"
)
_LEAP_YEAR = 2000
_is_day_and_month = re.compile(_DAY_AND_MONTH).match
_is_counted = re.compile(f"{_EPOCH}|{_SERIAL}|{_COMPACT_DATE}(?:[0-9]{{2}}){{0,3}}$").match


@lru_cache(maxsize=1024)
def _is_stamp(cell: str) -> bool:
    return bool(_is_spelled(" ".join(cell.upper().split())))


def is_stamp(cell: str) -> bool:
    """Whether a cell is spelled like a date, with or without a time.

    >>> [is_stamp(cell) for cell in ("10/15/2020 0:00", "15 Oct 2020", "10.1.2.3", "1767225600")]
    [True, True, False, False]
    """
    return 5 < len(cell) < 60 and _is_stamp(cell)


def may_be_stamp(cell: str) -> bool:
    """Whether a cell is a time if its title says so: an epoch, a serial date, 2026010100 or 1-Jun."""
    return bool(_is_counted(cell)) or lacks_year(cell)


def lacks_year(cell: str) -> bool:
    return 2 < len(cell) < 40 and bool(_is_day_and_month(cell.upper()))


def with_years(dates: list[str], reading: Reading) -> list[str]:
    """The first date that lacks a year gets the option's, and each other the one nearest the date before.

    >>> from busyhour.core.formats.reading import BadRows, ReadOptions
    >>> with_years(["31-Dec", "Jan 1 14:00"], Reading(ReadOptions(year=2025), BadRows()))
    ['31-DEC 2025', 'JAN 1 2026 14:00']
    """
    parts = {at: found for at, date in enumerate(dates) if (found := _is_day_and_month(date.upper()))}
    if not parts:
        return dates
    if (first_year := reading.options.year) is None:
        raise AmbiguousInputError(f"dates such as {quoted(dates[min(parts)])} have no year", "year", [])
    reading.layout.year = first_year

    def spelled(day: str, year: int) -> str:
        return f"{year}年{day}" if "月" in day else f"{day} {year}"

    texts = pl.Series([spelled(found[1], _LEAP_YEAR) for found in parts.values()])
    days = pl.Series(TimeReader(reading, lambda: [texts]).read(texts).seconds / DAY_S).fill_nan(None)
    steps = days.forward_fill().diff().fill_null(0).to_numpy()
    years = first_year - np.cumsum(np.rint(steps / 366)).astype(int)
    dated = {
        at: spelled(found[1], year) + (found[2] or "")
        for (at, found), year in zip(parts.items(), years, strict=True)
    }
    return [dated.get(at, date) for at, date in enumerate(dates)]


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Floats
    """NaN where the text is not a time."""
    is_local: Bools


class TimeReader:
    """Reads a column block by block. `whole_column` is called only if a block leaves the date order open."""

    def __init__(self, reading: Reading, whole_column: Callable[[], Iterable[pl.Series]]) -> None:
        self._reading, self._whole_column = reading, whole_column
        self._order = reading.options.date_order
        self._dated: dict[str, str] = {}

    def read(self, texts: pl.Series) -> Times:
        if times := _plain_times(texts):
            self._reading.layout.date_order = self._reading.layout.date_order or "ymd"
            return times
        texts = self._with_years(texts)
        parts = _parts(texts)
        dates = parts.select("a", "b", "c").fill_null(0).to_numpy().T
        is_open = parts["is_open"].to_numpy()
        days = days_of(dates, "ymd")
        if is_open.any():
            self._order = self._order or self._settle(parts)
            self._reading.layout.date_order = self._order
            days = np.where(is_open, days_of(dates, self._order), days)
        elif not np.isnan(days).all():
            self._reading.layout.date_order = (
                self._reading.layout.date_order or parts["order"].drop_nulls()[0]
            )
        self._check_conventions(texts, parts)
        offset_s = parts["offset_s"].to_numpy()
        seconds = days * DAY_S + parts["clock_s"].to_numpy() - np.nan_to_num(offset_s)
        epoch_s, serial_s = parts["epoch_s"].to_numpy(), parts["serial_s"].to_numpy()
        seconds = np.fmax(seconds, np.fmax(epoch_s, serial_s))
        seconds[(seconds < EARLIEST_S) | (seconds >= LATEST_S - 1)] = np.nan
        return Times(seconds, np.isnan(offset_s) & np.isnan(epoch_s))

    def fault(self, text: str | None) -> str:
        if not text or not text.strip():
            return "the time is empty; fill it in"
        order = f" with date_order={self._order}" if self._order else ""
        return f"{quoted(text)} is not a time from 1970 to 2199{order}; write it like 2026-03-02 14:00"

    def _with_years(self, texts: pl.Series) -> pl.Series:
        """Only if most lack one. A stray date without a year has been cut short, and is a bad row."""
        first = texts.drop_nulls().head(20) if not self._dated else ()
        if 2 * sum(map(lacks_year, first)) > len(first):
            found = (
                text
                for block in self._whole_column()
                for text in block.drop_nulls().unique(maintain_order=True)
            )
            dates = list(dict.fromkeys(filter(lacks_year, found)))
            self._dated = dict(zip(dates, with_years(dates, self._reading), strict=True))
            self._order = self._reading.layout.date_order
        return texts.replace(self._dated) if self._dated else texts

    def _settle(self, parts: pl.DataFrame) -> DateOrder:
        if len(orders := fitting_orders(_open_dates(parts))) == 1:
            return orders[0]
        dates: Ints = np.empty((3, 0), np.int64)
        clocks_s: set[float] = set()
        for texts in self._whole_column():
            block = _parts(texts.unique())
            dates = np.unique(np.hstack([dates, _open_dates(block)]), axis=1)
            clocks_s.update(block["clock_s"].drop_nulls().unique().head(2))
            if len(fitting_orders(dates)) <= 1:
                break
        is_dotted = bool((parts.filter("is_open")["mark"] == ".").all())
        return settle_order(dates, self._reading, is_daily=len(clocks_s) <= 1, is_dotted=is_dotted)

    def _check_conventions(self, texts: pl.Series, parts: pl.DataFrame) -> None:
        reading = self._reading
        late = texts.filter(parts["clock_s"] == DAY_S)
        if (
            len(late)
            and reading.layout.shape != "calls"
            and not (reading.options.stamps or reading.stamps_mark_end)
        ):
            raise AmbiguousInputError(
                f"{quoted(late[0])} has the hour 24, as when stamps mark the end of their period",
                "stamps",
                ["end", "start"],
            )
        if parts["serial_s"].count() or texts.str.contains(_SERIAL_DAY).any():
            reading.warn(
                "serial_dates", "Times were read as a spreadsheet's days since 1900; check the dates."
            )


def _plain_times(texts: pl.Series) -> Times | None:
    """The short way for a block that is all sound ISO 8601 without offsets, or with Z."""
    if not texts.str.contains(_PLAIN).all():
        return None
    clock = texts.str.head(10) + " " + (texts.str.slice(11).str.strip_chars_end("Z") + ":00").str.head(8)
    seconds = clock.str.to_datetime("%Y-%m-%d %H:%M:%S", strict=False, cache=False).dt.epoch("s")
    if seconds.null_count():
        return None
    return Times(seconds.to_numpy().astype(float), ~texts.str.ends_with("Z").to_numpy())


def _open_dates(parts: pl.DataFrame) -> Ints:
    return parts.filter("is_open").select("a", "b", "c").unique().to_numpy().T


def _parts(texts: pl.Series) -> pl.DataFrame:
    """A row for each text, with its date as year, month and day or, where `is_open`, as it was written."""
    text = pl.col("text")
    tidy = texts.str.strip_chars().str.to_uppercase().str.replace_all(r"\s{2,}|[^\S ]", " ")
    if _are_ranges(tidy):
        tidy = tidy.str.replace(_RANGE, " ${1}:${2}")
    if tidy.str.contains("^[0-9]{8}").any():
        for pattern, spelled in _COMPACT_FORMS.items():
            tidy = tidy.str.replace(pattern, spelled)
    if (day := tidy.str.extract(_SERIAL_DAY).cast(pl.Int32)).count():
        tidy = ((day - _SERIAL_OF_1970).cast(pl.Date).cast(pl.String) + tidy.str.slice(5)).fill_null(tidy)
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    per_second = 1000 ** ((number.log10() - 8) // 3).clip(0)
    return (
        pl.LazyFrame({"text": tidy})
        .with_columns(text.str.extract_groups(_STAMP).alias("stamp"))
        .unnest("stamp")
        .select(
            "mark",
            **_date(),
            **_clock(),
            epoch_s=pl.when(text.str.contains(_EPOCH)).then(number / per_second),
            serial_s=pl.when(text.str.contains(_SERIAL)).then(((number - _SERIAL_OF_1970) * DAY_S).round()),
        )
        .collect()
    )


def _are_ranges(texts: pl.Series) -> bool:
    """Whether a block's 08:00-09:00 and 09:00-10:00 are periods, which ISO 8601 would take for offsets."""
    ranges = texts.filter(texts.str.contains(_RANGE))
    if ranges.is_empty():
        return False
    minutes = ranges.str.extract_groups(_RANGE).struct.unnest().cast(pl.Int64).to_numpy() @ [-60, -1, 60, 1]
    return bool(((minutes - 1) % 1440 < 60).all())


def _date() -> dict[str, pl.Expr]:
    a, b, c = (pl.col(part).cast(pl.Int64, strict=False) for part in "abc")
    name = pl.when(a.is_null()).then("a").when(b.is_null()).then("b")
    month = name.str.extract("^({})".format("|".join(_MONTHS))).replace(_MONTHS).cast(pl.Int64)
    year_first = pl.col("a").str.contains("^[0-9]{4}")
    month_first, day_first = a.is_null(), b.is_null() & ~year_first
    return {
        "a": pl.when(month_first | day_first).then(c).otherwise(a),
        "b": pl.when(month_first).then(month).otherwise(pl.coalesce(b, month)),
        "c": pl.when(month_first).then(b).when(day_first).then(a).otherwise(c),
        "is_open": (a.is_not_null() & b.is_not_null() & ~year_first).fill_null(False),
        "order": pl.when(year_first)
        .then(pl.lit("ymd"))
        .when(~month_first)
        .then(pl.lit("dmy"))
        .when(c.is_not_null())
        .then(pl.lit("mdy")),
    }


def _clock() -> dict[str, pl.Expr]:
    hour, minute, second, zone_hour, zone_minute = (
        pl.col(part).str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)
        for part in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    half, is_behind = pl.col("half"), pl.col("sign") == "-"
    day_hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "PM"))
    clock_s = day_hour * HOUR_S + minute * 60 + second
    offset_s = (zone_hour * HOUR_S + zone_minute * 60) * (1 - 2 * is_behind.cast(pl.Int64))
    named_s = pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Float64) * HOUR_S
    is_sound = (
        (minute < 60) & (second < 61) & (clock_s <= DAY_S) & (zone_minute % 15 == 0) & (zone_minute < 60)
    )
    is_sound &= offset_s.is_between(-12 * HOUR_S, 14 * HOUR_S).fill_null(True)
    return {"clock_s": pl.when(is_sound).then(clock_s), "offset_s": pl.coalesce(offset_s, named_s)}
