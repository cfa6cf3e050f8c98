"""The order list, from stored figures."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter
from pydantic_core import from_json

from busyhour.api.capacity.figures import figures, formatted, warning_codes
from busyhour.api.capacity.fleet_lines import NEED_MORE, standings
from busyhour.api.capacity.fleet_proposals import order_fields
from busyhour.api.capacity.fleet_scenarios import StoredPlans
from busyhour.api.capacity.fleet_schemas import (
    Fleet,
    FleetPart,
    FleetQuery,
    OrderTotals,
    SiteCapacity,
    Unassumed,
)
from busyhour.api.capacity.keeping import catch_up
from busyhour.api.capacity.schemas import whole_weeks
from busyhour.api.context import Context
from busyhour.api.conventions.fields import caveats
from busyhour.api.conventions.queries import Number
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import give_way
from busyhour.core.arrays import Ints
from busyhour.core.capacity.planning import DEFAULT_WEEKS
from busyhour.core.errors import Caveat
from busyhour.db import Connection
from busyhour.db.capacity import orders
from busyhour.db.capacity.capacities import STATUSES
from busyhour.db.capacity.cells import Part
from busyhour.db.orders import book, pending

_RANK: TypeAdapter[tuple[float, int]] = TypeAdapter(tuple[float, Number])
_LINES_AT_ONCE = 200
_NEED_MORE = [STATUSES.index(status) for status in NEED_MORE]


class WholeList(NamedTuple):
    totals: OrderTotals
    """Of these lines alone."""
    warnings: list[Caveat]
    size: int
    lines: Iterator[SiteCapacity]
    """They are read as they are taken."""


def order_list(context: Context, query: FleetQuery) -> Fleet:
    catch_up(context)
    with context.database.reading() as tx:
        listing = _Listing(tx, query, context.now_s())
        ranked, keys, urgencies = listing.ranked(), listing.series_keys, listing.figures["urgency"]
        if after := query.position(_RANK):
            is_level = (urgencies == after[0]) & (keys < after[1])
            ranked = ranked[((urgencies < after[0]) | is_level)[ranked]]
        items = listing.lines(tx, ranked[: query.limit])
    page = query.page(
        ranked[: query.limit + 1].tolist(), int, lambda at: (urgencies[at].item(), keys[at].item())
    )
    counts = np.bincount(listing.figures["status"], minlength=len(STATUSES)).tolist()
    return Fleet(
        items=items,
        next_cursor=page.next_cursor,
        warnings=listing.warnings,
        counts=dict(zip(STATUSES, counts, strict=True)),
        horizon=query.horizon,
        totals=_totals(listing.figures),
    )


def whole_list(context: Context, query: FleetQuery) -> WholeList:
    catch_up(context)
    with context.database.reading() as tx:
        listing = _Listing(tx, query, context.now_s())
    ranked = listing.ranked()

    def sites() -> Iterator[SiteCapacity]:
        for first in range(0, ranked.size, _LINES_AT_ONCE):
            give_way()
            with context.database.glancing() as tx:
                lines = listing.lines(tx, ranked[first : first + _LINES_AT_ONCE])
            yield from lines

    return WholeList(_totals(listing.figures[ranked]), listing.warnings, ranked.size, sites())


def stored_standings(tx: Connection, query: FleetPart, now_s: int) -> tuple[orders.Standings, list[Caveat]]:
    """The series of a part that have figures, and what is amiss with the others."""
    weeks, warnings = whole_weeks(query.horizon), []
    found = orders.standings(
        tx,
        Part(query.metric, query.tag, query.under, now_s),
        None if weeks == DEFAULT_WEEKS else weeks,
        with_data_cells="metric" not in query.model_fields_set,
    )
    if found.without_figures:
        which = "" if weeks == DEFAULT_WEEKS else " for this horizon"
        message = (
            f"{found.without_figures:,} series have no figures{which}. A refit job gives them to those that "
            "have a unit and channels; /v1/elements/{id}/capacity says what an element lacks."
        )
        warnings.append(Caveat("unplanned_series", message))
    if behind := np.isin(found.element_keys, pending.keys(tx)).sum():
        message = f"{behind:,} lines don't yet follow the latest settings and orders; they are being planned."
        warnings.append(Caveat("lines_pending", message))
    return found, warnings


def usual_lines(
    tx: Connection, series_keys: Sequence[int], now_s: int
) -> list[tuple[orders.Line, SiteCapacity]]:
    """For the default horizon."""
    lines = orders.lines(tx, series_keys, with_plans=False)
    placed = book.of_elements(tx, {line.element.key for line in lines})
    return [(line, _site(line, {}, placed.get(line.element.key, ()), now_s)) for line in lines]


class _Listing:
    """The figures of all series of a part, for a horizon and a scenario."""

    def __init__(self, tx: Connection, query: FleetQuery, now_s: int) -> None:
        self._query, self._now_s, self._weeks = query, now_s, whole_weeks(query.horizon)
        stored, warnings = stored_standings(tx, query, now_s)
        self._plans = StoredPlans(tx, self._weeks, query.scenario, now_s)
        self._base, self.figures, self.series_keys = stored.figures, stored.figures.copy(), stored.series_keys
        concerned = np.flatnonzero(np.isin(stored.element_keys, list(self._plans.concerned)))
        position = dict(zip(stored.series_keys[concerned].tolist(), concerned.tolist(), strict=True))
        horizon = range(self._weeks, self._weeks + 1)
        for batch in self._plans.batches(tx, sorted(position)):
            for one, plan in batch:
                settings = stored_settings(one.element.settings)
                [self.figures[position[one.series_key]]] = standings(plan, settings, horizon)
        self.warnings = caveats(warnings, self._plans.warnings)

    def ranked(self) -> Ints:
        """The positions of those that the query selects, the most urgent first."""
        statuses = [self._query.status] if self._query.status else STATUSES
        wanted = [
            STATUSES.index(status)
            for status in statuses
            if status in NEED_MORE or not self._query.orders_only
        ]
        ranked = np.lexsort((self.series_keys, self.figures["urgency"]))[::-1]
        return ranked[np.isin(self.figures["status"][ranked], wanted)]

    def lines(self, tx: Connection, positions: Ints) -> list[SiteCapacity]:
        is_assumed = self._query.scenario is not None
        base = dict(zip(self.series_keys[positions].tolist(), self._base[positions], strict=True))
        lines = orders.lines(tx, list(base), with_plans=is_assumed or self._weeks != DEFAULT_WEEKS)
        placed, sites = book.of_elements(tx, {line.element.key for line in lines}), []
        for line in lines:
            fields: dict[str, Any] = {"base": _unassumed(base[line.series_key])} if is_assumed else {}
            if line.plan is not None:
                plan = self._plans.plan(line.element, line.metric, line.plan)
                fields |= figures(plan) | {"warning_codes": warning_codes(plan)}
            sites.append(_site(line, fields, placed.get(line.element.key, ()), self._now_s))
        return sites


def _site(
    line: orders.Line, fields: dict[str, Any], placed: Sequence[book.Order], now_s: int
) -> SiteCapacity:
    """`fields` replace those of the stored summary."""
    settings, fields = stored_settings(line.element.settings), from_json(line.summary) | fields
    return SiteCapacity(
        **fields,
        **order_fields(line.element, fields, placed, now_s),
        element=line.element.id,
        parent=line.parent_id,
        metric=line.metric,
        tags=settings.tags,
        computed_at=formatted(settings.timezone, line.computed_s),
        age_s=now_s - line.computed_s,
        outdated=not line.is_current,
    )


def _unassumed(standing: np.void) -> Unassumed:
    return Unassumed(
        status=STATUSES[standing["status"]],
        channels_to_add=max(int(standing["channels"]), 0),
        bandwidth_to_add_mhz=float(standing["bandwidth_mhz"]),
    )


def _totals(found: NDArray[np.void]) -> OrderTotals:
    channels, transceivers = found["channels"].astype(np.int64), found["transceivers"].astype(float)
    is_order = (channels > 0) | (found["bandwidth_mhz"] > 0)
    return OrderTotals(
        orders=np.isin(found["status"], _NEED_MORE).sum(),
        channels_to_add=channels[channels > 0].sum(),
        channels_to_free=-channels[channels < 0].sum(),
        transceivers_to_add=transceivers[transceivers > 0].sum(),
        transceivers_to_free=-transceivers[transceivers < 0].sum(),
        orders_without_transceivers=np.isnan(transceivers[channels > 0]).sum(),
        bandwidth_to_add_mhz=found["bandwidth_mhz"].sum().round(6),
        cost=np.nansum(found["cost"]).round(6),
        orders_without_cost=np.isnan(found["cost"][is_order]).sum(),
    )
