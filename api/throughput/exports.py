"""The congestion list as files: CSV with every field, for programs, and a workbook for engineers."""

import io
from collections.abc import Iterator
from datetime import date

from busyhour.api.throughput.congestion_schemas import CongestedCell, Congestion, CongestionQuery

_PLAIN = [name for name in CongestedCell.model_fields if name not in ("busy_hour_values", "warning_codes")]
_COLUMNS = (
    ("Element", 22, lambda line: line.element, "@"),
    ("Site", 18, lambda line: line.parent, "@"),
    ("Sector", 8, lambda line: line.sector, "@"),
    ("Band", 8, lambda line: line.band, "@"),
    ("Days congested", 11, lambda line: line.days_congested, "0"),
    ("Of days", 8, lambda line: line.of_days, "0"),
    ("Since", 12, lambda line: date.fromisoformat(line.since[:10]), "yyyy-mm-dd"),
    ("Busy-hour utilization", 11, lambda line: line.busy_hour_utilization, "0%"),
    ("Busy-hour Mbit/s", 11, lambda line: line.busy_hour_throughput_mbps, "0.0"),
    ("Target Mbit/s", 9, lambda line: line.min_throughput_mbps, "0.0"),
    ("Busy-hour GB", 11, lambda line: line.busy_hour_volume_gb, "#,##0.0"),
    ("Cause", 8, lambda line: line.cause, "@"),
    ("Remedy", 11, lambda line: line.remedy and line.remedy.replace("_", " "), "@"),
    ("Rebalance to", 22, lambda line: line.rebalance_to, "@"),
    ("MHz installed", 9, lambda line: line.bandwidth_mhz, "General"),
    ("MHz to add", 9, lambda line: line.bandwidth_to_add_mhz, "General"),
    ("What to do", 80, lambda line: line.explanation, "General"),
    ("Warnings", 40, lambda line: ", ".join(line.warning_codes).replace("_", " ") or None, "General"),
)


def table(found: Congestion) -> tuple[list[str], Iterator[list[object]]]:
    """The header and the rows. Each metric of a rule has a column."""
    metrics = sorted({metric for line in found.items for metric in line.busy_hour_values})
    rows = (
        [
            *(getattr(line, name) for name in _PLAIN),
            " ".join(line.warning_codes),
            *map(line.busy_hour_values.get, metrics),
        ]
        for line in found.items
    )
    return [*_PLAIN, "warning_codes", *(f"busy_hour_values.{metric}" for metric in metrics)], rows


def _facts(found: Congestion, query: CongestionQuery) -> Iterator[tuple[str, object]]:
    yield "Days before", found.to
    yield "Under", query.under or "the whole network"
    yield from (
        (name.capitalize(), value) for name in ("tag", "cause", "remedy") if (value := getattr(query, name))
    )
    yield "Cells checked", found.cells_checked
    yield "Cells listed", len(found.items)
    yield from (("Warning", warning.message) for warning in found.warnings)


def workbook(found: Congestion, query: CongestionQuery) -> bytes:
    import xlsxwriter  # slow to load

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False}) as book:
        sheet, about = book.add_worksheet("Congestion"), book.add_worksheet("About")
        for number, (title, width, value, number_format) in enumerate(_COLUMNS):
            sheet.set_column(number, number, width, book.add_format({"num_format": number_format}))
            sheet.write_column(0, number, [title, *map(value, found.items)])
        for row, fact in enumerate(_facts(found, query)):
            about.write_row(row, 0, fact)
    return file.getvalue()
