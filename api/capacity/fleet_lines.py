"""Storing plans as lines of the order list."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from busyhour.api.capacity.figures import date_instants_s, summary
from busyhour.api.capacity.fleet_prices import price
from busyhour.api.capacity.planner import Planned
from busyhour.api.capacity.schemas import CapacitySummary
from busyhour.api.network.settings import ElementSettings
from busyhour.core.capacity import Plan, Scenario
from busyhour.core.capacity.planning import DEFAULT_WEEKS
from busyhour.core.capacity.storage import plan_to_bytes
from busyhour.core.kpis import KpiKind
from busyhour.core.orders.needs import Advice, Need, next_need
from busyhour.core.throughput.plans import DataPlan
from busyhour.db import Connection
from busyhour.db.capacity import capacities
from busyhour.db.capacity.capacities import SHOWN, STANDING, STATUSES
from busyhour.db.history import series
from busyhour.db.network.elements import Element
from busyhour.db.orders import book, needs, pending

KEPT = Scenario(weeks=53)
"""What the order list is answered from: a year, in whole weeks."""
NEED_MORE = ("short", "running_out")

Standing = tuple[int, float, int, float, float, float]
"""A record of the type `STANDING`."""


class Kept(NamedTuple):
    capacity: capacities.Capacity
    horizons: capacities.Horizons
    advice: Advice
    planned_for: tuple[Element, Sequence[book.OnOrder]]


def standings(plan: Plan, settings: ElementSettings, horizons: range) -> list[Standing]:
    """For each of these horizons, in weeks."""
    changes: Sequence[tuple[int, int | None]] = [(0, None)] * len(horizons)
    if plan.installed:
        required = plan.required_by_horizon[horizons.start + plan.lead_weeks - 1 :][: len(horizons)]
        changes = plan.installed.changes(required.tolist())
    found: list[Standing] = []
    data_plan = DataPlan.of(plan)
    for weeks, (channels, transceivers) in zip(horizons, changes, strict=True):
        status, urgency = plan.standing(weeks)
        bandwidth_mhz = data_plan.upgrade_mhz(weeks) if data_plan else 0
        offer = price(settings, channels, bandwidth_mhz)
        counted = math.nan if transceivers is None else transceivers
        found.append(
            (
                STATUSES.index(status),
                urgency,
                channels,
                counted,
                bandwidth_mhz,
                offer.cost if offer else math.nan,
            )
        )
    return found


def to_keep(planned: Planned, now_s: int) -> Kept:
    """For a plan of the scenario `KEPT`."""
    source, year = planned.source, planned.plan
    plan = year.first(DEFAULT_WEEKS)
    line, (_, run_out_s, _, _, order_by_s) = summary(plan, **planned.facts), date_instants_s(plan)
    packed = np.array(standings(year, source.settings, range(1, KEPT.weeks + 1)), STANDING)
    key, revision = source.stored.version
    usual, shown = packed[DEFAULT_WEEKS - 1].tobytes(), tuple(getattr(line, name) for name in SHOWN)
    is_speed = source.kpi.kind is KpiKind.THROUGHPUT and not plan.is_floor
    return Kept(
        capacities.Capacity(
            key,
            revision,
            now_s,
            line.model_dump_json(),
            "throughput" if is_speed else "load",
            usual,
            run_out_s,
            order_by_s,
            shown,
        ),
        capacities.Horizons(key, packed.tobytes(), plan_to_bytes(year)),
        _advice(plan, line),
        (source.element, planned.orders),
    )


def keep(tx: Connection, series_keys: Sequence[int], figures: Sequence[Kept], now_s: int) -> None:
    """Replace the lines of these series, whose elements are locked. One without figures loses its line."""
    owners = {stored.key: element for stored, element in series.with_elements(tx, series_keys)}
    kept = {one.capacity.series_key: one for one in figures if one.capacity.series_key in owners}
    capacities.replace(tx, series_keys, [(one.capacity, one.horizons) for one in kept.values()])

    # A line whose settings or orders changed during the planning raises no need, and is planned again.
    orders = book.on_order(tx, {element.key for element in owners.values()})
    overtaken = {
        key for key, one in kept.items() if one.planned_for != (owners[key], orders.get(owners[key].key, []))
    }
    pending.add(tx, {owners[key].key for key in overtaken})

    settled = [key for key in series_keys if key not in overtaken]
    before, after = needs.of(tx, settled), []
    for key in kept.keys() - overtaken:
        old = before.get(key)
        if need := next_need(old and Need(old.provided, old.eased_s), kept[key].advice, now_s):
            after.append(needs.Row(key, *need, old.told_to if old else 0))
    needs.replace(tx, settled, after)


def _advice(plan: Plan, line: CapacitySummary) -> Advice:
    if plan.installed:
        return Advice(bool(line.channels_to_add), plan.installed.planned, plan.peak_use)
    if cell := plan.data_cell:
        is_to_order = line.remedy in ("upgrade", "new_site") and line.bandwidth_to_add_mhz != 0
        return Advice(is_to_order, cell.planned_mhz or 0, plan.peak_use)
    return Advice(line.status in NEED_MORE and not plan.is_floor, plan.capacity, plan.peak_use)
