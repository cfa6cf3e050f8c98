"""Replies as CSV and as workbooks."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

CSV_RESPONSE: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PARQUET = "application/vnd.apache.parquet"
BINARY = {"schema": {"type": "string", "format": "binary"}}
TABLE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"content": CSV_RESPONSE[200]["content"] | {XLSX: BINARY}}
}
FILE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"content": TABLE_RESPONSES[200]["content"] | {PARQUET: BINARY}}
}
SHEET_ROWS = 1_048_575
"""Below its header."""
_PART_CHARACTERS = 100_000
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")


def wants_csv(request: Request, asked_format: str | None) -> bool:
    return wanted_format(request, asked_format) == "csv"


def wants_xlsx(request: Request, asked_format: str | None) -> bool:
    return asked_format == "xlsx" if asked_format else XLSX in request.headers.get("accept", "")


def wanted_format(request: Request, asked_format: str | None) -> str:
    """`json`, `csv`, `xlsx` or `parquet`: the one asked for, or else the one that the Accept header names."""
    types = {"csv": "text/csv", "xlsx": XLSX, "parquet": PARQUET}
    accepted = (name for name, media_type in types.items() if media_type in request.headers.get("accept", ""))
    return asked_format or next(accepted, "json")


def file_response(file_name: str, content: bytes, media_type: str) -> Response:
    return Response(content, media_type=media_type, headers=_saved_as(file_name))


def csv_response(file_name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Response:
    return Response("".join(_csv_parts(header, rows)), media_type="text/csv", headers=_saved_as(file_name))


def streamed_csv(file_name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Response:
    """`rows` are taken while the reply is sent."""
    return StreamingResponse(_csv_parts(header, rows), media_type="text/csv", headers=_saved_as(file_name))


def xlsx_response(file_name: str, workbook: bytes) -> Response:
    return file_response(file_name, workbook, XLSX)


class Column(NamedTuple):
    """Of a sheet. `value` takes it from an item."""

    title: str
    width: int
    value: Callable[[Any], object]
    number_format: str = "General"


class Workbook:
    """Written a row at a time, in bounded memory. The sheets come in the order in which they are made."""

    def __init__(self) -> None:
        import xlsxwriter  # slow to load

        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"constant_memory": True})

    def sheet(self, name: str, columns: Sequence[Column]) -> Callable[[Any], None]:
        """A table with a heading and filters. Call the result with each item, up to `SHEET_ROWS` times."""
        sheet, rows = self._book.add_worksheet(name), count(1)
        styles = [self._book.add_format({"num_format": column.number_format}) for column in columns]
        heading = self._book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
        sheet.set_row(0, 32)
        sheet.freeze_panes(1, 1)
        for number, column in enumerate(columns):
            sheet.set_column(number, number, column.width)
            sheet.write_string(0, number, column.title, heading)

        def add(item: Any) -> None:
            row = next(rows)
            for number, column in enumerate(columns):
                _write(sheet, row, number, column.value(item), styles[number])
            sheet.autofilter(0, 0, row, len(columns) - 1)

        return add

    def facts(self, name: str, facts: Iterable[tuple[str, object]]) -> None:
        """A sheet of titles and their values, such as totals, filters and warnings."""
        sheet = self._book.add_worksheet(name)
        bold, left = self._book.add_format({"bold": True}), self._book.add_format({"align": "left"})
        sheet.set_column(0, 1, 30)
        for row, (title, value) in enumerate(facts):
            _write(sheet, row, 0, title, bold)
            _write(sheet, row, 1, value, left)

    def finish(self) -> bytes:
        self._book.close()
        return self._file.getvalue()


def _write(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    """Text is always written as text, so that it can't become a formula, a link or a number."""
    if isinstance(value, str):
        # xlsxwriter would pass text of this shape on as its own markup. A trailing space prevents that.
        is_markup = value.startswith("<r>") and value.endswith("</r>")
        sheet.write_string(row, column, value + " " * is_markup, style)
    elif value is not None:
        sheet.write(row, column, value, style)


def _saved_as(file_name: str) -> dict[str, str]:
    return {"content-disposition": f'attachment; filename="{file_name}"'}


def _csv_parts(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for row in rows:
        writer.writerow([inert(cell) for cell in row])
        if text.tell() > _PART_CHARACTERS:
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    yield text.getvalue()


def inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running users' text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_A_FORMULA) else cell
