"""Changing the settings of single elements."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from busyhour.api.context import Context
from busyhour.api.conventions.queries import DEFAULT_METRIC
from busyhour.api.inventory.applying import apply, apply_in_place
from busyhour.api.inventory.draft import Edit
from busyhour.api.inventory.effects import Effects, ended_alarms, open_alarms
from busyhour.api.inventory.schemas import ChangedElement, ElementChange, Inherit, TreeChange
from busyhour.api.network.browsing import described
from busyhour.api.network.settings import stored_settings
from busyhour.api.web.etags import check_unchanged
from busyhour.core.errors import InvalidInputError, StaleError, quoted
from busyhour.db import Connection
from busyhour.db.network import elements, records, tree


@dataclass(frozen=True)
class Terms:
    """Who asks for a change, and on which conditions."""

    by: str | None = None
    if_match: str | None = None
    dry_run: bool = False


@contextmanager
def changing(context: Context, element_id: str, terms: Terms) -> Iterator[Connection]:
    """A transaction that holds the tree's shape. A dry run does all the work, and is then rolled back."""
    with context.database.writing(commit=not terms.dry_run) as tx:
        tree.lock_shape(tx)
        if terms.if_match is not None:
            if not (found := elements.find(tx, [element_id])):
                raise StaleError(f"there is no element {quoted(element_id)} any more; read the tree again")
            (element,) = described(tx, [found[element_id]], context.now_s())
            check_unchanged(
                terms.if_match,
                element.etag,
                quoted(element_id),
            )
        yield tx


def put_element(context: Context, element_id: str, change: ElementChange, terms: Terms) -> ChangedElement:
    with changing(context, element_id, terms) as tx:
        return _edit(context, tx, Edit.of(element_id, change, replaces=True), change, terms)


def patch_element(context: Context, element_id: str, change: ElementChange, terms: Terms) -> ChangedElement:
    with changing(context, element_id, terms) as tx:
        elements.get(tx, element_id)
        return _edit(context, tx, Edit.of(element_id, change), change, terms)


def inherit(context: Context, element_id: str, request: Inherit, terms: Terms) -> TreeChange:
    with changing(context, element_id, terms) as tx:
        top = elements.get(tx, element_id)
        chosen = tree.with_descendants(tx, [top.key]) if request.below else {top.key: top}
        edits = [
            Edit(chosen[key].id, dict.fromkeys(request.settings))
            for key, record in records.of(tx, chosen.values()).items()
            if (key != top.key or not request.below) and json.loads(record.settings).keys() & request.settings
        ]
        return Effects.of(tx, apply(context, tx, edits, terms.by)).reply(terms.dry_run)


def settle_units(
    tx: Connection,
    locked: Sequence[elements.Element],
    units: dict[str, str],
    now_s: int,
    by: str | None,
) -> None:
    """Give these elements the unit of each metric that an upload states, unless they have another."""
    edits = []
    for element in {element.key: element for element in locked}.values():
        settings = stored_settings(element.settings)
        for metric, unit in units.items():
            if (stored := settings.unit_of(metric)) not in (None, unit):
                raise InvalidInputError(
                    f"unit: the {quoted(metric)} of {quoted(element.id)} is in {quoted(stored)}, not "
                    f"{quoted(unit)}; change the element's unit first, or use another metric"
                )
        if lacking := {metric: unit for metric, unit in units.items() if settings.unit_of(metric) is None}:
            own = {"unit": lacking.pop(DEFAULT_METRIC)} if DEFAULT_METRIC in lacking else {}
            others = {"metric_units": settings.metric_units | lacking} if lacking else {}
            edits.append(Edit(element.id, {**own, **others}))
    if edits:
        apply_in_place(tx, edits, now_s, by)


def _edit(
    context: Context, tx: Connection, edit: Edit, change: ElementChange, terms: Terms
) -> ChangedElement:
    if change.id not in (None, edit.id):
        named = elements.find(tx, [edit.id, str(change.id)])
        other = named.get(str(change.id))
        # What was read from one element may be sent to another, to copy its settings.
        if other is None or not (edit.as_read or other == named.get(edit.id)):
            raise InvalidInputError(
                f"id: {quoted(change.id)} is not its id; POST /v1/elements/{{id}}/rename changes an id"
            )
    were_open = open_alarms(tx, edit.id) if terms.dry_run else set()
    effects = Effects.of(tx, apply(context, tx, [edit], terms.by))
    effects.warnings += ended_alarms(tx, were_open)
    return effects.with_element(tx, edit.id, context.now_s(), terms.dry_run)
