"""Renaming, merging and deleting elements."""

from collections.abc import Iterator

from busyhour.api.alarms import upkeep
from busyhour.api.context import Context
from busyhour.api.inventory import log
from busyhour.api.inventory.draft import own_values
from busyhour.api.inventory.editing import Terms, changing
from busyhour.api.inventory.effects import Effects, ended_alarms, open_alarms
from busyhour.api.inventory.merging import merge
from busyhour.api.inventory.schemas import ChangedElement, Rename, TreeChange
from busyhour.api.inventory.slips import similar_names
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.errors import Caveat, ConflictError, quoted
from busyhour.core.formats.common.names import listed
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import elements, records, tree


def rename_element(context: Context, element_id: str, request: Rename, terms: Terms) -> ChangedElement:
    with changing(context, element_id, terms) as tx:
        element, other = elements.get(tx, element_id), elements.find(tx, [request.id]).get(request.id)
        other = None if other and other.key == element.key else other
        effects = Effects()
        if other and request.merge:
            effects = merge(context, tx, element, other, request.prefer, terms.by)
        elif other and other.id == request.id:
            raise ConflictError(
                f'id: {quoted(request.id)} exists already; send "merge": true to join the two'
            )
        elif element.id != request.id:
            elements.rename(tx, element, request.id)
            renamed = log.Difference(
                element._replace(id=request.id), "renamed", [("id", element.id, request.id)]
            )
            log.add(tx, [renamed], context.now_s(), terms.by)
            effects = Effects([renamed], [], list(_doubts_of_rename(tx, request, other)))
        return effects.with_element(tx, request.id, context.now_s(), terms.dry_run)


def _doubts_of_rename(
    tx: Connection, request: Rename, former_owner: elements.Element | None
) -> Iterator[Caveat]:
    name = quoted(request.id)
    if former_owner:
        yield Caveat(
            "former_id_taken",
            f"{name} was a former id of {quoted(former_owner.id)}, which no longer gets the samples that are "
            "sent under it. If its collector still uses that id, choose another.",
        )
    if request.merge:
        yield Caveat(
            "nothing_to_merge",
            f"There is no other element {name}, so this is a plain rename. Check its spelling.",
        )
    yield from similar_names(tx, [request.id], [request.id] * request.merge)


def delete_element(context: Context, element_id: str, terms: Terms) -> TreeChange:
    now_s = context.now_s()
    with changing(context, element_id, terms) as tx:
        element = elements.get(tx, element_id, locked=True)
        if children := tree.count_children(tx, [element.key]).get(element.key):
            raise ConflictError(
                f"{quoted(element.id)} has {children:,} element(s) below it, which may inherit from it; "
                "give them another parent or delete them first, or set retired_at"
            )
        known = tree.with_ancestors(tx, [element.key])
        parent_id = known[element.parent_key].id if element.parent_key else None
        own = own_values(records.of(tx, [element])[element.key], parent_id)
        warnings = []
        if metrics := [stored.metric for stored in series.of_elements(tx, [element.key])]:
            own["series"] = metrics
            message = (
                f"The history of {listed(metrics)} goes too, with its models and alarms, and the totals "
                "above lose it. To keep it, set retired_at instead."
            )
            warnings.append(Caveat("history_deleted", message))
        gone = log.Difference(
            element, "deleted", [(name, value, None) for name, value in sorted(own.items())]
        )
        log.add(tx, [gone], now_s, terms.by)
        were_open = open_alarms(tx, element.id) if terms.dry_run else set()
        upkeep.release(tx, [element.key], ClearReason.DELETED, now_s)
        elements.delete(tx, element.key)
        upkeep.review(context, tx, [element.parent_key] if element.parent_key else [])
        return Effects([gone], [], [*warnings, *ended_alarms(tx, were_open)]).reply(terms.dry_run)
