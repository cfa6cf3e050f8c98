"""Setting the demo up, and posting its samples as a collector would."""

import io
import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from busyhour.api.alarms.window_schemas import NewWindow
from busyhour.api.alarms.windows import add_window
from busyhour.api.context import Context
from busyhour.api.demo import lte
from busyhour.api.demo.network import CALENDAR, CELLS, TAG, Cell, inventory
from busyhour.api.demo.orders import set_up_orders
from busyhour.api.demo.traffic import traffic
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.api.ingest.upload import ingest
from busyhour.api.inventory.table_import import take_inventory
from busyhour.api.inventory.table_schemas import InventoryOptions
from busyhour.api.jobs.queue import start_job
from busyhour.api.jobs.schemas import JobKind, JobRequest
from busyhour.core.series import HOUR_S, Grid
from busyhour.db.history import series
from busyhour.db.network import elements


class _Feed(NamedTuple):
    """The cells of one collector."""

    name: str
    cells: Sequence[Cell]
    metric: str
    """One that all its cells report in every hour."""
    live_hours: int
    """The end of the history is posted live, so that its faults have alarms."""


_FEEDS = (_Feed(TAG, CELLS, "traffic", 9 * 24), _Feed(lte.REGION, lte.CELLS, "volume_gb", 3 * 24))


def set_up_demo(context: Context) -> None:
    """Add the cells that are missing, with their history."""
    now, is_new = context.now_s() // HOUR_S, False
    for feed in _FEEDS:
        known = _stored(context, feed)
        if firsts := {cell: now - cell.history_hours for cell in feed.cells if cell not in known}:
            _place(context)
            for cell in firsts:
                _declare_events(context, cell, now * HOUR_S)
            is_new, live_from = True, now - feed.live_hours
            _post(context, feed, [(cell, first, first) for cell, first in firsts.items()], live_from, False)
            _post(context, feed, [(cell, first, live_from) for cell, first in firsts.items()], now, True)
            if firsts.keys() == set(CELLS):
                set_up_orders(context)
    feed_demo(context)
    if is_new:
        start_job(context, JobRequest(kind=JobKind.REFIT, tag=TAG))


def feed_demo(context: Context) -> None:
    """Post the hours that have ended since the last."""
    now = context.now_s() // HOUR_S
    for feed in _FEEDS:
        stored = _stored(context, feed).items()
        if behind := [(cell, own.first_slot, own.end_slot) for cell, own in stored if own.end_slot < now]:
            _post(context, feed, behind, now, None)


def _place(context: Context) -> None:
    """An element that has its place already stays as the user has left it."""
    entries = {entry["element"]: entry for entry in (*inventory(), *lte.inventory())}
    with context.database.reading() as tx:
        found = elements.find(tx, entries)
    unplaced = [
        entry
        for name, entry in entries.items()
        if name not in found or ("parent" in entry and not found[name].parent_key)
    ]
    if unplaced:
        take_inventory(
            context, io.BytesIO(json.dumps({"elements": unplaced}).encode()), InventoryOptions(), None
        )


def _declare_events(context: Context, cell: Cell, demo_start_s: int) -> None:
    for disturbance in cell.disturbances:
        if disturbance.event:
            start_s, end_s = disturbance.span_s(demo_start_s)
            window = {"element": cell.name, "kind": "event", "start": start_s, "end": end_s}
            add_window(context, NewWindow.model_validate(window | {"note": disturbance.event}))


def _stored(context: Context, feed: _Feed) -> dict[Cell, series.StoredSeries]:
    with context.database.reading() as tx:
        found = elements.find(tx, [cell.name for cell in feed.cells])
        cells = {found[cell.name].key: cell for cell in feed.cells if cell.name in found}
        return {cells[stored.element_key]: stored for stored in series.of_elements(tx, cells, feed.metric)}


def _post(
    context: Context, feed: _Feed, parts: Iterable[tuple[Cell, int, int]], end: int, live: bool | None
) -> None:
    """Each part is a cell, the hour in which its history starts, and the first hour to post."""
    tables = []
    for cell, first, since in parts:
        grid = Grid(first * HOUR_S, HOUR_S, end - first, CALENDAR).shared()
        columns = lte.kpis(cell, grid) if isinstance(cell, lte.LteCell) else {"traffic": traffic(cell, grid)}
        table = pl.DataFrame({"element": cell.name, "timestamp": grid.times_s, **columns}, nan_to_null=True)
        tables.append(table[since - first :])
    pl.concat(tables).write_csv(file := io.BytesIO(), float_precision=2)
    file.seek(0)
    metrics = tables[0].columns[2:]
    options = UploadOptions(value_column=metrics, metric=metrics, interval="PT1H", live=live, feed=feed.name)
    ingest(context, file, options)
