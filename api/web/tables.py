"""Replies as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from fastapi import Request, Response

CSV_RESPONSE: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")


def wants_csv(request: Request, asked_format: str | None) -> bool:
    return asked_format == "csv" if asked_format else "text/csv" in request.headers.get("accept", "")


def csv_response(file_name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Response:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    disposition = {"content-disposition": f'attachment; filename="{file_name}"'}
    return Response(text.getvalue(), media_type="text/csv", headers=disposition)


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running users' text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_A_FORMULA) else cell
