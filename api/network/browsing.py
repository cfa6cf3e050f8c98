"""Reading and listing elements."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page, Text
from busyhour.api.network.inheritance import origins
from busyhour.api.network.schemas import Element, ElementQuery, SeriesSummary
from busyhour.api.network.settings import (
    CACHED_SETTINGS,
    ElementSettings,
    declaration_caveats,
    stored_settings,
)
from busyhour.api.web.etags import etag_of
from busyhour.core.series import DAY_S, format_span
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import elements, overview, records, tree

_ID: TypeAdapter[str] = TypeAdapter(Text)


def list_elements(context: Context, query: ElementQuery) -> Page[Element]:
    with context.database.reading() as tx:
        part = tree.selection(
            tx,
            under_id=query.under,
            parent_id=query.parent,
            roots=query.roots,
            groups=query.groups,
            kind=query.kind,
        )
        rows = elements.page(
            tx,
            after=query.position(_ID),
            limit=query.limit + 1,
            tag=query.tag,
            search=query.search,
            conditions=part,
            natural=query.order == "natural",
        )
        return query.page(
            described(tx, rows, context.now_s()), lambda element: element, lambda element: element.id
        )


def get_element(context: Context, element_id: str) -> Element:
    with context.database.reading() as tx:
        return described(tx, [elements.get(tx, element_id)], context.now_s())[0]


def list_series(context: Context, element_id: str) -> Page[SeriesSummary]:
    """Its own series, and for its other metrics the totals of what is below it."""
    with context.database.reading() as tx:
        element = elements.get(tx, element_id)
        own, extents = _series(tx, [element])[element.key], overview.extents_below(tx, element.key)
        members = tree.with_ancestors(tx, {extent.element_key for extent in extents})
    calendar, totals = stored_settings(element.settings).calendar, []
    for metric in sorted({extent.metric for extent in extents} - {summary.metric for summary in own}):
        parts = [extent for extent in extents if extent.metric == metric]
        edges_s = np.array([part.lattice.times_s([part.first_slot, part.end_slot]) for part in parts])
        start, end = calendar.format([edges_s.min(), edges_s.max()])
        interval = format_span(math.lcm(*(part.lattice.interval_s for part in parts)))
        unit = stored_settings(members[parts[0].element_key].settings).unit_of(metric)
        totals.append(
            SeriesSummary(metric=metric, interval=interval, unit=unit, start=start, end=end, total=True)
        )
    found = {summary.metric: summary for summary in own + totals}
    for settings in map(stored_settings, {element.settings, *(row.settings for row in members.values())}):
        for metric, declared in settings.metrics.items():
            if declared.numerator in found and declared.weight in found:
                changes = {"metric": metric, "unit": settings.unit_of(metric), "derived": True}
                found[metric] = found[declared.numerator].model_copy(update=changes)
    return Page(items=list(found.values()), next_cursor=None)


def described(tx: Connection, rows: Sequence[elements.Element], now_s: int) -> list[Element]:
    keys = [row.key for row in rows]
    known = tree.with_ancestors(tx, keys)
    said, children, summaries = (
        records.of(tx, known.values()),
        tree.count_children(tx, keys),
        _series(tx, rows),
    )
    former = defaultdict(list)
    for name, key in elements.former_ids_of(tx, keys):
        former[key].append(name)

    def sampled(row: elements.Element) -> set[str]:
        return {extent.metric for extent in overview.extents_below(tx, row.key)}

    def describe(row: elements.Element) -> Element:
        settings, record = stored_settings(row.settings), said[row.key]
        parent = known[row.parent_key].id if row.parent_key else None
        return Element(
            id=row.id,
            etag=etag_of(
                row.id, parent, row.retired_s, record[2:], *map(json.loads, (row.settings, record.settings))
            ),
            parent=parent,
            kind=record.kind,
            latitude=record.latitude,
            longitude=record.longitude,
            retired_at=None if row.retired_s is None else settings.calendar.format_one(row.retired_s),
            inherited=origins([(above.id, said[above.key]) for above in tree.lineage(known, row.key)]),
            children=children.get(row.key, 0),
            former_ids=former[row.key],
            series=summaries[row.key],
            warnings=[
                *settings.calendar.holidays.caveats(now_s // DAY_S),
                *declaration_caveats(settings, partial(sampled, row) if len(rows) == 1 else None),
            ],
            **{name: getattr(settings, name) for name in ElementSettings.model_fields},
        )

    return [describe(row) for row in rows]


def _series(tx: Connection, rows: Sequence[elements.Element]) -> dict[int, list[SeriesSummary]]:
    settings = {row.key: stored_settings(row.settings) for row in rows}
    summaries: dict[int, list[SeriesSummary]] = defaultdict(list)
    for stored in series.of_elements(tx, settings):
        own = settings[stored.element_key]
        start, end = own.calendar.format(stored.lattice.times_s([stored.first_slot, stored.end_slot]))
        interval, unit = format_span(stored.interval_s), own.unit_of(stored.metric)
        summaries[stored.element_key].append(
            SeriesSummary(metric=stored.metric, interval=interval, unit=unit, start=start, end=end)
        )
    return summaries


def preload_settings(context: Context) -> None:
    """So that the first period after a restart doesn't pay for reading them, and for their holidays."""
    with context.database.glancing() as tx:
        for element in elements.page(tx, after=None, limit=CACHED_SETTINGS, tag=None, search=None):
            _ = stored_settings(element.settings).judging_key
