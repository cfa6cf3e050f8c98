"""Storing plans for the order list, and planning one stored element."""

from contextlib import suppress
from dataclasses import replace

from busyhour.api.capacity.figures import date_instants_s, summary
from busyhour.api.capacity.planner import Planned, Planner
from busyhour.api.capacity.planning import assumed_site, capacity_reply, scenario_of
from busyhour.api.capacity.schemas import CapacityReply, StoredCapacityQuery
from busyhour.api.context import Context
from busyhour.api.history.sources import find_source
from busyhour.api.history.stored_series import Source
from busyhour.core.capacity import Scenario, Site
from busyhour.core.capacity.planning import DEFAULT_WEEKS
from busyhour.core.capacity.storage import plan_to_bytes
from busyhour.core.errors import UnavailableError
from busyhour.db.capacity import capacities
from busyhour.db.history import series

KEPT = Scenario(weeks=53)
"""What the order list is answered from: a year, in whole weeks."""


def element_capacity(context: Context, element_id: str, query: StoredCapacityQuery) -> CapacityReply:
    """Figures that assume nothing also take the element's place in the order list."""
    is_plain, now_s = query.model_fields_set <= {"metric"}, context.now_s()
    with context.database.reading() as tx:
        source = find_source(tx, element_id, query.metric)
        history, site = source.history(tx, query), assumed_site(site_of(source), query)
        to_s = query.instants_s(source.settings.calendar)[1]
        planner = Planner(tx, [source], KEPT if is_plain else scenario_of(query), now_s, to_s)
        planner.add(source, history, site)
        planner.hear_groups()
        planned = planner.plan(source)
    if is_plain and not source.is_total:
        _keep_if_changed(context, to_keep(planned, now_s))
    plan = planned.plan.first(DEFAULT_WEEKS) if is_plain else planned.plan
    return capacity_reply(plan, history, site, **planned.facts)


def site_of(source: Source) -> Site:
    """Without the element's `capacity_limit`, since the planner decides which metric that is for."""
    site = source.settings.site
    return site if site.capacity_limit is None else replace(site, capacity_limit=None)


def _keep_if_changed(context: Context, kept: capacities.Kept) -> None:
    """A series has one place, so no number of reads adds to the store, and repeating one writes nothing."""
    with context.database.glancing() as tx:
        if capacities.holds(tx, kept.capacity):
            return
    # The plan is worth more than its line in the list, so a read-only database doesn't stop it.
    with suppress(UnavailableError), context.database.writing() as tx:
        series.lock_owners(tx, [kept.capacity.series_key])
        capacities.replace(tx, [kept.capacity.series_key], [kept])


def to_keep(planned: Planned, now_s: int) -> capacities.Kept:
    """For a plan of the scenario `KEPT`."""
    stored, year = planned.source.stored, planned.plan
    plan = year.first(DEFAULT_WEEKS)
    line, (_, run_out_s, _, _, order_by_s) = summary(plan, **planned.facts), date_instants_s(plan)
    capacity = capacities.Capacity(
        stored.key,
        stored.revision,
        now_s,
        line.status,
        line.urgency,
        line.model_dump_json(),
        line.channels_to_add,
        line.channels_to_free,
        line.transceivers_to_add,
        line.transceivers_to_free,
        line.channels,
        line.required_channels,
        run_out_s,
        order_by_s,
    )
    changes = year.installed.changes(year.required_by_horizon.tolist()) if year.installed else []
    horizons = capacities.Horizons(
        stored.key,
        year.lasts_weeks,
        year.over_built_weeks,
        year.urgency,
        year.fullness,
        *capacities.packed_changes(changes),
        plan_to_bytes(year),
    )
    return capacities.Kept(capacity, horizons)
