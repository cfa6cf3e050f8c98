"""The files of an archive, read as one upload."""

import re
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import BinaryIO

from busyhour.core.errors import InvalidInputError, TooLargeError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.calls.legs import joined_calls
from busyhour.core.formats.calls.traffic import Calls
from busyhour.core.formats.common.unpacking import Source, plain
from busyhour.core.formats.reading import Batch, Layout, NoSamplesError, Reading
from busyhour.core.formats.tables.parquet import is_parquet
from busyhour.core.formats.tables.workbook import is_workbook
from busyhour.core.series import BadRows
from busyhour.core.series.rows import ROWS_PER_FILE

_is_about_the_data = re.compile(
    r"(?i)(^|/)(read ?me|licen[cs]e|manifest|\w*sums)[^/]*$|\.(md|md5|sha\d+|pdf|xsl|xsd|dtd)$"
).search
_COUNTS = ("rows", "suspect", "unselected")
_MANY_FILES = 200


def check_cost(starts: Iterator[bytes], reading: Reading) -> None:
    """Each file costs some milliseconds however small it is, and a workbook or Parquet file far more."""
    converted = 0
    for count, start in enumerate(starts, 1):
        _check_conversions(converted := converted + (is_parquet(start) or is_workbook(start)))
        if count == _MANY_FILES:
            reading.on_long_work()


def read_several(
    files: Iterator[tuple[str, BinaryIO]],
    reading: Reading,
    read: Callable[[Source, Reading], Iterator[Batch]],
) -> Iterator[Batch]:
    """A file that can't be read refuses them all, unless it has no data or bad rows are to be skipped."""
    layout, stamps = reading.layout, reading.layout.stamps
    calls: list[Calls] = []
    left_out: list[str] = []
    layout.files = converted = 0
    for name, file in files:
        own = replace(reading, bad=BadRows(reading.bad.skip), layout=Layout(stamps=stamps))
        first_row, has_given = len(reading.bad.files) * ROWS_PER_FILE, False
        try:
            for batch in read(plain(file), own):
                has_given = True
                if isinstance(batch, Calls):
                    calls.append(batch)
                    _check_calls(calls, reading)
                else:  # Files may have their columns in any order, so each metric goes by itself.
                    batch = replace(batch, row=batch.row + first_row)
                    yield from (batch.of_metrics([index]) for index in range(len(batch.metrics)))
            _take_over(reading, own, first_row)
        except (InvalidInputError, TooLargeError) as error:
            is_harmless = isinstance(error, NoSamplesError) or _is_about_the_data(name) or reading.bad.skip
            if has_given or isinstance(error, TooLargeError) or not is_harmless:
                error.args = (f"in {quoted(name)}, {error}",)
                raise
            left_out.append(f"{quoted(name)} ({str(error).partition(';')[0][:200]})")
        reading.bad.files.append((name, own.bad.label))
        converted += own.layout.format in ("xlsx", "xls", "parquet")
        _check_conversions(converted)
    listed = "; ".join(left_out[:10]) + (" and more" if len(left_out) > 10 else "")
    if not layout.files:
        raise InvalidInputError(f"the archive has no file with samples{': ' * bool(listed)}{listed}")
    if left_out:
        reading.warn("unused_files", f"{len(left_out):,} file(s) of the archive were left out: {listed}.")
    if calls:
        yield joined_calls(calls, reading)


def _check_conversions(count: int) -> None:
    if count > limits.MAX_ARCHIVED_CONVERSIONS:
        raise limits.past_limit(
            "the number of workbooks and Parquet files", f"{limits.MAX_ARCHIVED_CONVERSIONS:,}"
        )


def _check_calls(calls: list[Calls], reading: Reading) -> None:
    if (count := sum(map(len, calls))) > limits.MAX_CALL_RECORDS:
        raise limits.past_limit("the number of call records", f"{limits.MAX_CALL_RECORDS:,}")
    reading.claim(2 * count * limits.BYTES_PER_CALL)  # joining them takes as much again


def _take_over(reading: Reading, own: Reading, first_row: int) -> None:
    """Add a file's account to the archive's, which describes the first file where they differ."""
    layout, other = reading.layout, own.layout
    if not layout.files:
        layout.format, layout.shape, layout.stamps = other.format, other.shape, other.stamps
    if (layout.shape == "calls") != (other.shape == "calls"):
        raise InvalidInputError("call records and samples can't share an archive; send them apart")
    if layout.stamps != other.stamps:
        raise InvalidInputError(
            "stamps mark another edge of their period than in the first file; give stamps"
        )
    for name in (field.name for field in fields(Layout)):
        if name in _COUNTS:
            setattr(layout, name, getattr(layout, name) + getattr(other, name))
        elif getattr(layout, name) is None:
            setattr(layout, name, getattr(other, name))
    layout.files += 1
    layout.has_clock_times |= other.has_clock_times
    layout.unused_columns = list(dict.fromkeys(layout.unused_columns + other.unused_columns))
    layout.unused_sheets = list(dict.fromkeys(layout.unused_sheets + other.unused_sheets))
    reading.interval_s, reading.stated_s = own.interval_s, own.stated_s
    reading.bad.count += own.bad.count
    room = 100 - len(reading.bad.listed)
    reading.bad.listed += [(first_row + row, cause) for row, cause in own.bad.listed[:room]]
