"""The log of changes to settings and to the tree, and of deletions."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page
from busyhour.api.inventory.draft import Draft
from busyhour.api.inventory.schemas import Action, ChangeQuery, FieldChange, LoggedChange
from busyhour.api.network.settings import stored_settings
from busyhour.core.series import Calendar
from busyhour.db import Connection
from busyhour.db.network import changes, elements, tree


class Difference(NamedTuple):
    element: elements.Element
    action: Action
    fields: list[tuple[str, Any, Any]]
    """(field, old, new)"""


def differences(draft: Draft) -> Iterator[Difference]:
    """From the top of the tree down."""
    for node in sorted(draft.nodes.values(), key=lambda node: (node.depth, node.stored.id)):
        if node.is_new or node.own != node.was:
            yield Difference(node.stored, "created" if node.is_new else "changed", node.differences())


def field_changes(fields: Iterable[tuple[str, Any, Any]]) -> list[FieldChange]:
    return [FieldChange(field=name, old=old, new=new) for name, old, new in fields]


def add(tx: Connection, made: Iterable[Difference], now_s: int, by: str | None) -> None:
    changes.add(
        tx,
        [
            changes.Entry(now_s, by, element.key, element.id, action, json.dumps(fields))
            for element, action, fields in made
        ],
    )


def list_changes(context: Context, query: ChangeQuery) -> Page[LoggedChange]:
    with context.database.reading() as tx:
        found = changes.page(
            tx,
            before=query.number,
            limit=query.limit + 1,
            element_id=query.element,
            under=tree.under(tx, query.under) if query.under else None,
            action=query.action,
            span_s=query.instants_s(Calendar()),
        )
        keys = {entry.element_key for _, entry in found if entry.element_key}
        zones = {
            key: stored_settings(own.settings).timezone for key, own in tree.with_ancestors(tx, keys).items()
        }
    return query.page(found, lambda row: _logged(*row, zones), lambda row: row[0])


def _logged(number: int, entry: changes.Entry, zones: Mapping[int, str]) -> LoggedChange:
    return LoggedChange(
        id=number,
        at=Calendar().format_one(entry.time_s),
        timezone=zones.get(entry.element_key or 0, "UTC"),
        by=entry.key_name,
        element=entry.element,
        action=entry.action,
        fields=field_changes(json.loads(entry.fields)),
    )
