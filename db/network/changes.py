"""The log of who changed or deleted what. An entry outlives its element."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, ColumnElement, Connection, Index, Select, Text, or_, select

from busyhour.db.dialects import among, insert_rows
from busyhour.db.network.elements import find
from busyhour.db.tables import Name, numbered_table

changes = numbered_table(
    "changes",
    "id",
    Column("time_s", BigInteger, nullable=False),
    Column("key_name", Text),
    # No reference, as the element may be gone. Its key is never given to another.
    Column("element_key", BigInteger),
    Column("element", Name),
    Column("action", Text, nullable=False),
    Column("fields", Text, nullable=False),
    Index(None, "element_key"),
    Index(None, "element"),
)


class Entry(NamedTuple):
    time_s: int
    key_name: str | None
    element_key: int | None
    element: str | None
    """Its id at the time."""
    action: str
    fields: str


def add(tx: Connection, entries: Sequence[Entry]) -> None:
    insert_rows(tx, changes, Entry._fields, entries)


def page(
    tx: Connection,
    *,
    before: int | None,
    limit: int,
    element_id: str | None,
    under: Select[int] | None,
    action: str | None,
    span_s: tuple[int | None, int | None],
) -> list[tuple[int, Entry]]:
    """The newest first. An element's entries include those under its other ids."""
    own, (from_s, to_s) = changes.c, span_s
    conditions: list[ColumnElement[bool]] = []
    if element_id is not None:
        named = select(own.element_key).where(own.element == element_id).correlate(None)
        reached = [element.key for element in find(tx, [element_id]).values()]
        conditions.append(or_(own.element_key.in_(named), own.element_key.in_(reached)))
    if under is not None:
        conditions.append(own.element_key.in_(under))
    if action is not None:
        conditions.append(own.action == action)
    if from_s is not None:
        conditions.append(own.time_s >= from_s)
    if to_s is not None:
        conditions.append(own.time_s < to_s)
    if before is not None:
        conditions.append(own.id < before)
    query = select(changes).where(*conditions).order_by(own.id.desc()).limit(limit)
    return [(row.id, Entry(*row[1:])) for row in tx.execute(query)]


def having(tx: Connection, element_keys: Sequence[int], action: str) -> list[int]:
    """Those of these elements that have such an entry."""
    own = changes.c
    query = select(own.element_key).where(among(tx, own.element_key, element_keys), own.action == action)
    return sorted(set(tx.scalars(query)))


def expire(tx: Connection, before_s: int, limit: int) -> int:
    old = select(changes.c.id).where(changes.c.time_s < before_s).order_by(changes.c.id).limit(limit)
    return tx.execute(changes.delete().where(changes.c.id.in_(old.correlate(None)))).rowcount
