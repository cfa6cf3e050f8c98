"""The options for reading a file, and the account of how it was read."""

from dataclasses import asdict, fields
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from busyhour.api.conventions.calendars import Timezone
from busyhour.api.conventions.fields import IntervalText, Schema, Text, accepted_by
from busyhour.api.workload import reserve, work
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats import (
    Compression,
    DateOrder,
    DecimalMark,
    Format,
    PeriodEdge,
    Reading,
    ReadOptions,
    Separator,
    Shape,
)
from busyhour.core.series import BadRows, Binning, Calendar, Holidays, format_span, parse_interval
from busyhour.core.series.coarsening import Aggregate

HeaderRow = Annotated[int, Field(ge=1, le=500)]
Year = Annotated[int, Field(ge=1970, le=2199)]


def claim_memory(size_bytes: int) -> None:
    """For reading a file. Its steps come one after the other, so the largest counts."""
    reserve("the file", size_bytes, "send it in parts")


def _holidays(code: str) -> Holidays:
    country, _, subdivision = code.partition("-")
    return Holidays(country, subdivision or None)


class FileOptions(Schema):
    """Whatever is left out is told from the file, or asked for if the file leaves it open."""

    timezone: Timezone | None = None
    """The zone of stamps that have no offset."""
    interval: IntervalText | None = None
    """The length of a period. Where a file states several, it picks one."""
    element: Text | None = None
    """The element of a file that names none, or the one to read from a file that names several."""
    element_column: Text | None = None
    """A column's name, or its number from 1. Join several with `|`, as in `BSC|Cell`."""
    time_column: Text | None = None
    """Join a date and an hour with `|`, as in `Date|Hour`."""
    duration_column: Text | None = None
    """Reads the table as call records that last this long."""
    sheet: Text | None = None
    """The sheet of a workbook."""
    header_row: HeaderRow | None = None
    """The row of the titles, from 1."""
    encoding: Annotated[Text, Field(examples=["cp1250"])] | None = None
    """The code page of text that is not Unicode."""
    separator: Separator | None = None
    """What parts the fields of a row."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles numbers such as 1,234."""
    date_order: DateOrder | None = None
    """The order of day, month and year, which settles dates such as 01/02/2026."""
    year: Year | None = None
    """The year of the first date, where dates have none, such as `1-Jun`."""
    stamps: PeriodEdge | None = None
    """The edge of its period that a stamp marks: the start, unless the column's name says the end."""
    resample: Literal["mean", "sum", "max"] | None = None
    """Bins samples that are off the grid of `interval`, or finer than it."""
    cumulative: bool = False
    """The values are running totals: take their differences. A period with a reset is missing."""
    skip_bad_rows: bool = False
    """List the rows that can't be read and take the rest, instead of refusing the file."""

    @model_validator(mode="after")
    def _can_bin(self) -> Self:
        if self.resample and not self.interval:
            raise ValueError("resample needs the length of the periods; give interval, such as PT15M")
        if self.cumulative and self.resample in ("mean", "max"):
            raise ValueError("the rises of a running total add up; with cumulative, give resample=sum")
        return self

    def load(self) -> ReadOptions:
        given = self.model_dump(include={field.name for field in fields(ReadOptions)})
        for name in {"value_column", "counter", "metric"} & given.keys():
            given[name] = tuple([given[name]] if isinstance(given[name], str) else given[name] or ())
        interval_s = parse_interval(self.interval) if self.interval else None
        return ReadOptions(
            **given,
            interval_s=interval_s,
            is_resampled=bool(self.resample),
            memory_bytes=work.MAX_REQUEST_BYTES,
        )

    def binning(self, reading: Reading) -> Binning | None:
        if not (self.resample or self.cumulative):
            return None
        if reading.layout.shape == "calls":
            raise InvalidInputError("call records are binned by interval; leave resample and cumulative out")
        return Binning(self.resample and Aggregate(self.resample), self.cumulative, reading.stated_s)

    def bad_rows(self) -> BadRows:
        return BadRows(skip=self.skip_bad_rows)


class SeriesFileOptions(FileOptions):
    """For a file that is analysed, and so has no stored element to give it holidays."""

    unit: Text | None = None
    """`carried_erlang`, `offered_erlang`, `calls`, or any other text."""
    value_column: Text | None = None
    """A column's name, or its number from 1. `*` reads each column of numbers as an element."""
    counter: Text | None = None
    """The counter to read from an XML file, or from a table with a row per counter."""
    holidays: Annotated[str, accepted_by(_holidays)] | None = None
    """A country or region whose public holidays apply, such as `AT` or `DE-BY`."""

    def calendar(self) -> Calendar:
        return Calendar(self.timezone or "UTC", _holidays(self.holidays) if self.holidays else Holidays())


class SkippedRow(Schema):
    row: int
    """Counted from 1 in a file, and from 0 in a JSON list."""
    cause: str
    file: str | None = None
    """Its file, in an archive."""

    @classmethod
    def of(cls, bad: BadRows, row: int, cause: str) -> Self:
        file, number = bad.locate(row)
        return cls(row=number, cause=cause, file=file)


class FileReport(Schema):
    """How a file was read. A field that doesn't apply to its format is null."""

    format: Format
    shape: Shape
    """A row per sample, a column per element, or call records."""
    compression: Compression | None
    files: int
    """How many were read. Where the files of an archive differ, the other fields describe the first."""
    encoding: str | None
    separator: Separator | None
    sheet: str | None
    header_row: int | None
    element_column: str | None
    time_column: str | None
    value_column: str | None
    duration_column: str | None
    counter: str | None
    levels: str | None
    decimal: DecimalMark | None
    date_order: DateOrder | None
    year: int | None
    stamps: PeriodEdge
    timezone: str | None
    """The zone that stamps without an offset were read in; null if there were none, or elements differ."""
    interval: str | None
    """Null if elements differ."""
    rows: int
    """The rows of data, good or bad."""
    missing: int
    """The samples without a value."""
    suspect: int
    """The results and rows left out because their sender marked them suspect or unreliable."""
    unselected: int
    """The samples left out because they are of another element, counter or interval than the one chosen."""
    unused_columns: list[str]
    """The columns, counters or labels that were not read."""
    unused_sheets: list[str]
    skipped: int
    """The bad rows left out under `skip_bad_rows`."""
    skipped_rows: list[SkippedRow]
    """The first hundred of them."""

    @classmethod
    def of(cls, reading: Reading, timezone: str | None, interval_s: int | None) -> Self:
        """Describe a finished reading, given the zone and the interval that its samples were placed with."""
        layout = asdict(reading.layout)
        has_clock_times = layout.pop("has_clock_times")
        return cls(
            **layout,
            timezone=timezone if has_clock_times else None,
            interval=format_span(interval_s) if interval_s else None,
            skipped=reading.bad.count,
            skipped_rows=[
                SkippedRow.of(reading.bad, row, cause) for row, cause in sorted(reading.bad.listed)
            ],
        )

    def sentence(self) -> str:
        """The report in words, with the options that would read the file the same way."""
        described = self.model_dump(
            include={*SeriesFileOptions.model_fields, "levels"} - {"header_row"}, exclude_none=True
        )
        settings = ", ".join(f"{name}={value}" for name, value in described.items())
        unused = ", ".join(map(quoted, self.unused_columns[:20])) + " and more" * (
            len(self.unused_columns) > 20
        )
        account = f"{self.rows:,} rows of {self.format} were read with {settings}."
        return f"{account} Not read: {unused}." if unused else account
