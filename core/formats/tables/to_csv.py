"""A program that writes a workbook's visible sheets or a Parquet file as CSV, and prints the tables' names.

The libraries allocate what a file's headers ask for and abort if they can't, so two cells in far corners
would take the service down. Hence a process of its own, with limits on its memory and on what it writes.
"""

import json
import re
import struct
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import polars as pl

OUT_OF_MEMORY, TOO_LONG = 3, 4
ENVIRONMENT = dict.fromkeys(
    (
        "POLARS_MAX_THREADS",
        "OPENBLAS_NUM_THREADS",
        "POLARS_IGNORE_TIMEZONE_PARSE_ERROR",
        "POLARS_IMPORT_INTERVAL_AS_STRUCT",
    ),
    "1",
)
Merged = Iterator[tuple[int, int, int]]
"""The first column, and the first and last row, of each range of merged cells, from 0."""

# Workbooks of Excel 97 and later hold UTF-16, whatever their CODEPAGE record says. The library believes it.
_CODE_PAGE = re.compile(rb"(\x09\x08\x10\x00\x00\x06\x05\x00.{12,600}?\x42\x00\x02\x00)..", re.DOTALL)
_UTF_16 = (1200).to_bytes(2, "little")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})([0-9]+):[A-Z]{1,3}([0-9]+)["']""")
_BOUNDSHEET, _MERGECELLS, _EOF = 0x85, 0xE5, 0x0A


def from_workbook(path: Path) -> list[str]:
    import fastexcel

    if path.suffix == ".xls":
        path.write_bytes(_CODE_PAGE.sub(lambda found: found[1] + _UTF_16, path.read_bytes(), count=1))
    reader = fastexcel.read_excel(path)
    names: list[str] = []
    for number, name in enumerate(reader.sheet_names):
        sheet = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if sheet.visible == "visible" and sheet.width:
            merged = _merged_in_xls(path, number) if path.suffix == ".xls" else _merged_in_xlsx(path, name)
            table = _unmerged(sheet.to_polars(), merged, sheet.selected_columns[0].absolute_index)
            del sheet  # It holds each cell once more.
            table.select(map(_with_clock_times, table)).write_csv(
                path.with_name(f"{len(names)}.csv"), include_header=False
            )
            names.append(name)
    return names


def _with_clock_times(column: pl.Series) -> pl.Series:
    """A time of day comes dated on the workbook's day zero, and 24:00 on the day after."""
    if not (column.str.starts_with("1899-") | column.str.starts_with("190")).any():
        return column
    return column.str.replace("^(1899-12-3[01]|1904-01-01) ", "").replace("1900-01-01 00:00:00", "24:00:00")


def _unmerged(table: pl.DataFrame, merged: Merged, first_column: int) -> pl.DataFrame:
    """A cell that is merged down its rows stands in each of them, as a reader sees it."""
    sources: dict[int, list[int]] = defaultdict(lambda: list(range(table.height)))
    for column, first, last in merged:
        if 0 <= column - first_column < table.width and first < (last := min(last, table.height - 1)):
            sources[column - first_column][first : last + 1] = [first] * (last + 1 - first)
    return table.with_columns(table.to_series(at).gather(rows) for at, rows in sources.items())


def _merged_in_xlsx(path: Path, name: str) -> Merged:
    from xml.etree.ElementTree import fromstring

    with zipfile.ZipFile(path) as book:
        if "xl/workbook.xml" not in book.namelist():  # another kind of workbook
            return
        sheet = next(
            s
            for s in fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            if s.get("name") == name
        )
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(
            r.attrib["Target"]
            for r in fromstring(book.read("xl/_rels/workbook.xml.rels"))
            if r.get("Id") == link
        )
        parts = {part.lower(): part for part in book.namelist()}
        with book.open(parts["xl/" + target.lower().removeprefix("/").removeprefix("xl/")]) as part:
            text = b""
            while chunk := part.read(2**20):
                text = text[-60:] + chunk
                for letters, first, last in _MERGED.findall(text):
                    column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                    yield column - 1, int(first) - 1, int(last) - 1


def _merged_in_xls(path: Path, number: int) -> Merged:
    import olefile

    def records(at: int) -> Iterator[tuple[int, bytes]]:
        while at + 4 <= len(stream) and (head := struct.unpack_from("<HH", stream, at))[0] != _EOF:
            yield head[0], stream[at + 4 : (at := at + 4 + head[1])]

    with olefile.OleFileIO(path) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    starts = [int.from_bytes(body[:4], "little") for kind, body in records(0) if kind == _BOUNDSHEET]
    for kind, body in records(starts[number]):
        if kind == _MERGECELLS:
            yield from (
                (column, first, last) for first, last, column, _ in struct.iter_unpack("<4H", body[2:])
            )


def from_parquet(path: Path, hints: dict[str, str]) -> list[str]:
    table = pl.scan_parquet(path, glob=False, low_memory=True)
    schema = table.collect_schema()
    fractional = [
        at for at, kind in enumerate(schema.dtypes()) if kind.is_float() or _is_readable_decimal(kind)
    ]
    start = table.select(pl.nth(fractional).cast(pl.Float64)).head(1000).collect()
    whole = {column.name for column in start if (column.fill_nan(None) % 1 == 0).all()}
    columns = (
        _as_text(pl.nth(at), kind, hints.get(name), name in whole).alias(name)
        for at, (name, kind) in enumerate(schema.items())
    )
    table.select(columns).sink_csv(path.with_name("0.csv"), time_format="%H:%M:%S")
    return [""]


def _is_readable_decimal(kind: pl.DataType) -> bool:
    return isinstance(kind, pl.Decimal) and (kind.precision or 0) <= 38


def _as_text(column: pl.Expr, kind: pl.DataType, hint: str | None, is_whole: bool) -> pl.Expr:
    """The column in a type that CSV can hold."""
    if isinstance(kind, pl.BaseExtension):
        return _as_text(column.ext.storage(), cast(pl.DataType, kind.ext_storage()), hint, is_whole)
    if kind.is_nested() or (kind.is_decimal() and not _is_readable_decimal(kind)):
        return pl.lit("(not read)")
    if isinstance(kind, pl.Datetime):
        # Spark and Hive write INT96 in UTC, and don't say so.
        form = "%Y-%m-%dT%H:%M:%S%.f" + "Z" * bool(kind.time_zone or hint == "int96")
        stamps = column.to_physical().cast(pl.Datetime(kind.time_unit))
        return stamps.map_batches(lambda part: _formatted(part, form), pl.String, is_elementwise=True)
    if kind == pl.Duration:
        return column.dt.total_milliseconds() / 1000
    if hint == "uuid":
        return column.bin.encode("hex").str.replace("(.{8})(.{4})(.{4})(.{4})", "${1}-${2}-${3}-${4}-")
    if kind == pl.Binary:
        return column.map_batches(_decoded, pl.String, is_elementwise=True)
    # A column of ids that has a gap is saved as floats.
    return column.cast(pl.String).str.replace(r"\.0+$", "") if is_whole else column


def _formatted(stamps: pl.Series, form: str) -> pl.Series:
    """Stamps repeat from cell to cell, so each is written once."""
    distinct = stamps.unique().drop_nulls()
    return stamps.replace_strict(distinct, distinct.dt.to_string(form), default=None, return_dtype=pl.String)


def _decoded(column: pl.Series) -> pl.Series:
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        return "0x" + column.bin.encode("hex")


def confine(memory_bytes: int, written_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        pl.LazyFrame({"starts the threads": [1]}).sum().collect(engine="streaming")
        in_use_bytes = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (in_use_bytes + memory_bytes,) * 2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (written_bytes,) * 2)


def convert(path: Path, hints: dict[str, str]) -> tuple[int, list[str]]:
    """The exit status, and the tables' names."""
    try:
        return 0, from_parquet(path, hints) if path.suffix == ".parquet" else from_workbook(path)
    except MemoryError:
        return OUT_OF_MEMORY, []
    except (Exception, pl.exceptions.PanicException) as error:
        return TOO_LONG if "File too large" in str(error) else 1, []


if __name__ == "__main__":
    confine(int(sys.argv[2]), int(sys.argv[3]))
    status, tables = convert(Path(sys.argv[1]), json.load(sys.stdin))
    print(json.dumps(tables))
    sys.exit(status)
