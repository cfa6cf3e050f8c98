"""The congestion list as files: CSV with every field, for programs, and a workbook for engineers."""

from collections.abc import Iterator
from datetime import date

from busyhour.api.throughput.congestion_schemas import CongestedCell, Congestion, CongestionQuery
from busyhour.api.web.tables import Column, Workbook

_PLAIN = [name for name in CongestedCell.model_fields if name not in ("busy_hour_values", "warning_codes")]
_COLUMNS = (
    Column("Element", 22, lambda line: line.element, "@"),
    Column("Site", 18, lambda line: line.parent, "@"),
    Column("Sector", 8, lambda line: line.sector, "@"),
    Column("Band", 8, lambda line: line.band, "@"),
    Column("Days congested", 11, lambda line: line.days_congested, "0"),
    Column("Of days", 8, lambda line: line.of_days, "0"),
    Column("Since", 12, lambda line: date.fromisoformat(line.since[:10]), "yyyy-mm-dd"),
    Column("Busy-hour utilization", 11, lambda line: line.busy_hour_utilization, "0%"),
    Column("Busy-hour Mbit/s", 11, lambda line: line.busy_hour_throughput_mbps, "0.0"),
    Column("Target Mbit/s", 9, lambda line: line.min_throughput_mbps, "0.0"),
    Column("Busy-hour GB", 11, lambda line: line.busy_hour_volume_gb, "#,##0.0"),
    Column("Cause", 8, lambda line: line.cause, "@"),
    Column("Remedy", 11, lambda line: line.remedy and line.remedy.replace("_", " "), "@"),
    Column("Rebalance to", 22, lambda line: line.rebalance_to, "@"),
    Column("MHz installed", 9, lambda line: line.bandwidth_mhz),
    Column("MHz to add", 9, lambda line: line.bandwidth_to_add_mhz),
    Column("What to do", 80, lambda line: line.explanation),
    Column("Warnings", 40, lambda line: ", ".join(line.warning_codes).replace("_", " ") or None),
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
    book = Workbook()
    add = book.sheet("Congestion", _COLUMNS)
    for line in found.items:
        add(line)
    book.facts("About", _facts(found, query))
    return book.finish()
