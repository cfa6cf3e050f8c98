"""Planning stored elements between refits: one on request, and those whose settings or orders changed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from busyhour.api.capacity.data_cells import with_target
from busyhour.api.capacity.fleet_lines import KEPT, Kept, keep, to_keep
from busyhour.api.capacity.fleet_scenarios import assuming
from busyhour.api.capacity.planner import Planner, site_of
from busyhour.api.capacity.planning import assumed_site, capacity_reply, scenario_of
from busyhour.api.capacity.schemas import CapacityReply, StoredCapacityQuery
from busyhour.api.context import Context
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.sources import find_source
from busyhour.api.history.stored_series import Source, whole_histories
from busyhour.api.monitoring.logs import log
from busyhour.api.workload import give_way
from busyhour.core.capacity.planning import DEFAULT_WEEKS
from busyhour.core.errors import InvalidInputError, UnavailableError
from busyhour.db import Connection
from busyhour.db.capacity import capacities
from busyhour.db.history import series
from busyhour.db.network import elements
from busyhour.db.orders import pending

_ELEMENTS_AT_ONCE = 100
_BATCHES_FOR_A_READER = 5


def element_capacity(context: Context, element_id: str, query: StoredCapacityQuery) -> CapacityReply:
    """Figures that assume nothing also take the element's place in the order list."""
    is_plain, now_s = query.model_fields_set <= {"metric"}, context.now_s()
    with context.database.reading() as tx:
        source = find_source(tx, element_id, query.metric)
        history, site = source.history(tx, query), assumed_site(site_of(source), query)
        site = with_target(site, source, query.min_throughput_mbps)
        to_s = query.instants_s(source.settings.calendar)[1]
        fleet = Fleet(tx, now_s, [source], to_s)
        planner = Planner(tx, [source], KEPT if is_plain else scenario_of(query), now_s, to_s, fleet=fleet)
        planner.add(source, history, site)
        planner.hear_groups()
        planned = planner.plan(source)
        plan = planned.plan.first(DEFAULT_WEEKS) if is_plain else planned.plan
        if query.scenario is not None:
            plan = assuming(tx, query.scenario, planned, fleet, now_s)
    if is_plain and not source.is_total:
        _keep_if_changed(context, to_keep(planned, now_s))
    return capacity_reply(plan, history, site, **planned.facts)


def catch_up(context: Context) -> None:
    """Before the list is read. After a change to a whole network, the rest is left to the background."""
    with suppress(UnavailableError):  # the list is still worth reading from a read-only database
        for _ in range(_BATCHES_FOR_A_READER):
            if not renew_lines(context):
                return


def renew_lines(context: Context) -> bool:
    """Plan some of the elements whose settings or orders have changed. False if there were none."""
    now_s = context.now_s()
    with context.database.reading() as tx:
        if not (element_keys := pending.keys(tx, _ELEMENTS_AT_ONCE)):
            return False
        series_keys = capacities.series_of(tx, element_keys)
        sources = [Source(*found) for found in series.with_elements(tx, series_keys)]
        figures = _figures(tx, sources, now_s)
    with context.database.writing() as tx:
        locked = elements.lock_keys(tx, element_keys)
        done = set(element_keys) - {
            one.element.key for one in sources if locked.get(one.element.key) != one.element
        }
        # Another reader or replica may have been quicker.
        ours = set(pending.remove(tx, done))
        keep(tx, [one.stored.key for one in sources if one.element.key in ours], figures, now_s)
    return True


def _figures(tx: Connection, sources: list[Source], now_s: int) -> list[Kept]:
    planner, figures = Planner(tx, sources, KEPT, now_s), []
    for source, history in whole_histories(tx, sources):
        give_way()
        with _passing_over(source):
            planner.add(source, history, site_of(source))
    planner.hear_groups()
    for source in planner.sources:
        with _passing_over(source):
            figures.append(to_keep(planner.plan(source), now_s))
    return figures


@contextmanager
def _passing_over(source: Source) -> Iterator[None]:
    """A series that can't be planned any more loses its line, and holds up no other."""
    try:
        yield
    except InvalidInputError:
        pass
    except (ArithmeticError, LookupError, ValueError) as error:
        log(logging.ERROR, "planning failed", error=error, element=source.element.id)


def _keep_if_changed(context: Context, kept: Kept) -> None:
    """A series has one place, so no number of reads adds to the store, and repeating one writes nothing."""
    with context.database.glancing() as tx:
        if capacities.holds(tx, kept.capacity):
            return
    # The plan is worth more than its line in the list, so a read-only database doesn't stop it.
    with suppress(UnavailableError), context.database.writing() as tx:
        series.lock_owners(tx, [kept.capacity.series_key])
        keep(tx, [kept.capacity.series_key], [kept], context.now_s())
