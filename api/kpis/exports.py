"""A report as a file."""

import io
from operator import itemgetter

import polars as pl
from fastapi import Response

from busyhour.api.kpis.reports import Report
from busyhour.api.kpis.schemas import KpiQuery
from busyhour.api.web.tables import PARQUET, SHEET_ROWS, Column, Workbook, file_response, inert, xlsx_response
from busyhour.api.workload import give_way
from busyhour.core.errors import InvalidInputError

_TEXTS, _STAMPS = ("element", "metric", "unit"), ("timestamp", "busy_hour")
_CLOCK = "yyyy-mm-dd hh:mm"
_SHEET = [
    Column(name, width, itemgetter(name), number_format)
    for name, width, number_format in (
        ("element", 28, "@"),
        ("metric", 28, "@"),
        ("timestamp", 17, _CLOCK),
        ("value", 12, "General"),
        ("coverage", 11, "0%"),
        ("unit", 10, "@"),
        ("weight", 12, "General"),
        ("busy_hour", 17, _CLOCK),
    )
]


def as_file(report: Report, file_format: str, query: KpiQuery) -> Response:
    rows, file = report.rows.slice(0, query.limit), io.BytesIO()
    if file_format == "xlsx":
        return xlsx_response("kpis.xlsx", _workbook(report._replace(rows=rows), query))
    if file_format == "parquet":
        instants = pl.col(_STAMPS).str.to_datetime("%Y-%m-%dT%H:%M:%S%#z", time_zone="UTC")
        rows.with_columns(instants).write_parquet(file, compression="snappy")
        return file_response("kpis.parquet", file.getvalue(), PARQUET)
    guarded = (
        pl.col(name).replace({text: inert(text) for text in rows[name].unique().drop_nulls()})
        for name in _TEXTS
    )
    rows.with_columns(guarded).write_csv(file, line_terminator="\r\n")
    return file_response("kpis.csv", file.getvalue(), "text/csv")


def _workbook(report: Report, query: KpiQuery) -> bytes:
    """A sheet has no zones, so its times are those of each element's clock."""
    if (count := len(report.rows)) > SHEET_ROWS:
        raise InvalidInputError(f"{count:,} rows are more than a sheet holds; give limit, or use format=csv")
    book, clocks = Workbook(), pl.col(_STAMPS).str.head(19).str.to_datetime("%Y-%m-%dT%H:%M:%S")
    add = book.sheet("KPIs", _SHEET)
    for part in report.rows.with_columns(clocks).iter_slices(1000):
        give_way()
        for row in part.iter_rows(named=True):
            add(row)
    asked = query.model_dump(by_alias=True, exclude_defaults=True, exclude={"format", "cursor"})
    asked["busy_hour"] = report.busy_hour_metric
    options = [
        (name, ", ".join(value) if isinstance(value, list) else value)
        for name, value in asked.items()
        if value
    ]
    book.facts("Report", [*options, *(("warning", warning.message) for warning in report.warnings)])
    return book.finish()
