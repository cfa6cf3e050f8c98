"""The order list as files: CSV with every field, for programs, and a workbook for purchasing."""

from collections.abc import Iterator
from datetime import date

from busyhour.api.capacity.fleet import WholeList, whole_list
from busyhour.api.capacity.fleet_lines import NEED_MORE
from busyhour.api.capacity.fleet_schemas import FleetQuery, SiteCapacity
from busyhour.api.capacity.schemas import Explanation
from busyhour.api.context import Context
from busyhour.api.scenarios.library import get_scenario
from busyhour.api.web.tables import SHEET_ROWS, Column, Workbook
from busyhour.api.workload import reserve
from busyhour.core.errors import InvalidInputError
from busyhour.core.series import Calendar

# Programs may count columns, so new ones go to the end.
_FIRST = (  # noqa: SIM905
    "element metric tags status urgency unit as_of busy_hour_load horizon_busy_hour_load capacity run_out "
    "run_out_early run_out_late channels required_channels required_channels_now spare_channels transceivers "
    "required_transceivers target_loss loss horizon_loss warning_codes computed_at age_s outdated assurance "
    "run_out_chance needed_by lead_time order_by channels_to_add channels_to_free transceivers_to_add "
    "transceivers_to_free growth_per_year group no_order_reason measured_loss modelled_loss parent"
).split()
_NESTED = ("explanation", "upgrades", "orders", "proposal", "base")
_LATER = [name for name in SiteCapacity.model_fields if name not in (*_FIRST, *_NESTED)]
CSV_HEADER = [*_FIRST, "explanation", *list(Explanation.model_fields)[1:], *_LATER, "upgrades", "orders"]
_BYTES_A_LINE = 1000
_DAY, _SHARE, _LOAD, _MONEY = "yyyy-mm-dd", "0%", "#,##0.0", "#,##0.00"


def csv_rows(context: Context, query: FleetQuery) -> Iterator[list[object]]:
    """A bad query is refused here, before the first row is taken."""
    return map(_csv_row, whole_list(context, query).lines)


def _csv_row(site: SiteCapacity) -> list[object]:
    cells = [getattr(site, name) for name in _FIRST]
    cells += [getattr(site.explanation, name, None) for name in Explanation.model_fields]
    cells += [*(getattr(site, name) for name in _LATER), _upgrades(site), _orders(site)]
    return [" ".join(cell) if isinstance(cell, list) else cell for cell in cells]


def _day(stamp: str | None) -> date | None:
    return None if stamp is None else date.fromisoformat(stamp[:10])


def _upgrades(site: SiteCapacity) -> str | None:
    return ", ".join(f"{one.count} × {one.upgrade}" for one in site.upgrades) or None


def _orders(site: SiteCapacity) -> str | None:
    described = (
        f"{order.state} {order.channels or f'{order.bandwidth_mhz:g} MHz'} by {order.due[:10]} "
        f"({order.reference or f'order {order.id}'})"
        for order in site.orders
    )
    return "; ".join(described) or None


_COLUMNS = (
    Column("Element", 22, lambda site: site.element, "@"),
    Column("Parent", 18, lambda site: site.parent, "@"),
    Column("Status", 12, lambda site: site.no_order_reason or site.status.replace("_", " ")),
    Column("Order by", 12, lambda site: _day(site.order_by), _DAY),
    Column("Needed by", 12, lambda site: _day(site.needed_by), _DAY),
    Column("Channels to add", 11, lambda site: site.channels_to_add),
    Column("Transceivers to add", 13, lambda site: site.transceivers_to_add),
    Column("Channels to free", 11, lambda site: site.channels_to_free),
    Column("Transceivers to free", 13, lambda site: site.transceivers_to_free),
    Column("Channels installed", 11, lambda site: site.channels),
    Column("Channels required", 11, lambda site: site.required_channels),
    Column("Chance of running out", 13, lambda site: site.run_out_chance, _SHARE),
    Column("Busy-hour load", 11, lambda site: site.busy_hour_load, _LOAD),
    Column("Capacity", 11, lambda site: site.capacity, _LOAD),
    Column("Unit", 14, lambda site: site.unit, "@"),
    Column("Data until", 12, lambda site: _day(site.as_of), _DAY),
    Column("Why", 150, lambda site: site.explanation and site.explanation.sentence),
    Column("Warnings", 40, lambda site: ", ".join(site.warning_codes).replace("_", " ") or None),
    Column("Cost", 12, lambda site: site.cost, _MONEY),
    Column("Upgrades", 28, _upgrades),
    Column("On order", 10, lambda site: site.on_order or None),
    Column(
        "Order state", 12, lambda site: ", ".join(dict.fromkeys(order.state for order in site.orders)) or None
    ),
    Column("Open orders", 44, _orders),
    Column("Busy-hour Mbit/s", 11, lambda site: site.busy_hour_throughput_mbps, _LOAD),
    Column("Mbit/s at the horizon", 11, lambda site: site.horizon_throughput_mbps, _LOAD),
    Column("Remedy", 11, lambda site: site.remedy and site.remedy.replace("_", " ")),
    Column("Rebalance to", 22, lambda site: site.rebalance_to, "@"),
    Column("MHz to add", 9, lambda site: site.bandwidth_to_add_mhz),
)
_UNASSUMED = (
    Column("Status without the scenario", 14, lambda site: site.base.status.replace("_", " ")),
    Column("Channels to add without it", 14, lambda site: site.base.channels_to_add),
)


def workbook(context: Context, query: FleetQuery) -> bytes:
    """Sheets of what to order, of what can be freed, of the other series, and of their totals."""
    found = whole_list(context, query)
    if found.size > SHEET_ROWS:
        raise InvalidInputError(
            f"{found.size:,} lines are more than a sheet holds; give under, or use format=csv"
        )
    reserve("the workbook", _BYTES_A_LINE * found.size, "give under or orders_only, or use format=csv")
    book, columns = Workbook(), _COLUMNS if query.scenario is None else (*_COLUMNS, *_UNASSUMED)
    orders, spare, others = (book.sheet(name, columns) for name in ("Orders", "To free", "No change"))
    for site in found.lines:
        (orders if site.status in NEED_MORE else spare if site.status == "over_built" else others)(site)
    book.facts("Totals", _facts(context, found, query))
    return book.finish()


def _facts(context: Context, found: WholeList, query: FleetQuery) -> Iterator[tuple[str, object]]:
    for name, number in found.totals:
        yield name.replace("_", " ").capitalize().replace("mhz", "(MHz)"), number
    yield "Horizon", query.horizon
    yield "Under", query.under or "the whole network"
    yield from (("Tag", tag) for tag in [query.tag] if tag)
    yield "Metric", query.metric
    yield "Status", query.status or "any"
    yield "Orders only", "yes" if query.orders_only else "no"
    if query.scenario is not None:
        yield "Scenario", get_scenario(context, query.scenario).name
    yield "Exported at", Calendar().format_one(context.now_s())
    yield from (("Warning", warning.message) for warning in found.warnings)
