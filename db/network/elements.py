"""Elements, with their tags and former ids."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    ForeignKey,
    Index,
    Select,
    Table,
    Text,
    func,
    or_,
    select,
)

from busyhour.core.errors import NotFoundError, UnavailableError, quoted
from busyhour.core.network.sorting import natural_key
from busyhour.db.dialects import among, holds, insert, insert_rows, update_rows
from busyhour.db.tables import Key, Name, metadata, numbered_table, owner

elements = numbered_table(
    "elements",
    "key",
    Column("id", Name, nullable=False, unique=True),
    Column("settings", Text, nullable=False),
    Column("parent_key", Key, ForeignKey("elements.key")),
    Column("retired_s", BigInteger),
    Index(None, "parent_key"),
)
# The settings hold the tags too; this table finds elements by them.
tags = Table(
    "element_tags",
    metadata,
    owner("element_key", "elements.key", primary_key=True),
    Column("tag", Name, primary_key=True),
    Index(None, "tag"),
)


# After a rename or a merge, the old id still reaches the element. No id is both here and in `elements`.
former_ids = Table(
    "former_ids",
    metadata,
    Column("id", Name, primary_key=True),
    owner("element_key", "elements.key"),
    Index(None, "element_key"),
)


class Element(NamedTuple):
    key: int
    id: str
    settings: str
    """Those in force, the inherited ones included."""
    parent_key: int | None
    retired_s: int | None

    def is_retired(self, time_s: int) -> bool:
        return self.retired_s is not None and self.retired_s <= time_s


def get(tx: Connection, element_id: str, *, locked: bool = False) -> Element:
    """By its id, or by a former one."""
    former = select(former_ids.c.element_key).where(former_ids.c.id == element_id).scalar_subquery()
    for condition in (elements.c.id == element_id, elements.c.key == former):
        query = select(elements).where(condition)
        if row := tx.execute(query.with_for_update(key_share=True) if locked else query).first():
            return Element(*row)
    raise NotFoundError(f"there is no element {quoted(element_id)}; /v1/elements lists them")


def find(tx: Connection, ids: Collection[str]) -> dict[str, Element]:
    """The element that each of these ids reaches, if any. Several may reach the same."""
    keys = _keys(tx, ids)
    found = by_key(tx, among(tx, elements.c.key, keys.values()))
    return {name: found[key] for name, key in keys.items() if key in found}


def by_key(tx: Connection, *conditions: ColumnElement[bool]) -> dict[int, Element]:
    return {row[0]: Element(*row) for row in tx.execute(select(elements).where(*conditions)).all()}


def page(
    tx: Connection,
    *,
    after: str | None,
    limit: int,
    tag: str | None,
    search: str | None,
    conditions: Sequence[ColumnElement[bool]] = (),
    natural: bool = False,
) -> list[Element]:
    """In the order of their ids; if `natural`, with S2 before S10, which takes reading all of those.

    `search` is part of an id, a former id or a tag, in any case.
    """
    query = select(elements).where(*conditions, *_filters(tx, tag, search)).order_by(elements.c.id)
    if natural:
        ids = sorted(tx.scalars(query.with_only_columns(elements.c.id)), key=natural_key)
        start = 0 if after is None else bisect_right(ids, natural_key(after), key=natural_key)
        found = by_key(tx, among(tx, elements.c.id, ids[start : start + limit]))
        return sorted(found.values(), key=lambda element: natural_key(element.id))
    if after is not None:
        query = query.where(elements.c.id > after)
    return [Element(*row) for row in tx.execute(query.limit(limit))]


def count(tx: Connection) -> int:
    return tx.execute(select(func.count()).select_from(elements)).scalar_one()


def tagged(tag: str) -> Select[int]:
    """The keys of the elements with this tag, as a subquery."""
    return select(tags.c.element_key).where(tags.c.tag == tag)


def lock(tx: Connection, *conditions: ColumnElement[bool], skip_busy: bool = False) -> list[Element]:
    """Lock elements until the transaction ends. Everyone does so in key order, so none waits in a circle."""
    query = select(elements).where(*conditions).order_by(elements.c.key)
    rows = tx.execute(query.with_for_update(key_share=True, skip_locked=skip_busy)).all()
    return [Element(*row) for row in rows]


def lock_keys(tx: Connection, keys: Iterable[int]) -> dict[int, Element]:
    return {element.key: element for element in lock(tx, among(tx, elements.c.key, keys))}


def create(tx: Connection, ids: Collection[str], settings: str) -> tuple[dict[str, int], list[str]]:
    """The key that each id reaches, and the ids of the elements that had to be made, with these settings."""
    keys, made = _keys(tx, ids), []
    # Creating comes before any lock, and in one order, for the same reason as the locks' order.
    if unknown := sorted(set(ids) - keys.keys()):
        creation = insert(tx, elements).on_conflict_do_nothing().returning(elements.c.id)
        made = list(tx.scalars(creation, [{"id": name, "settings": settings} for name in unknown]))
        keys |= _keys(tx, unknown)
    return keys, made


def lock_or_create(tx: Connection, ids: Sequence[str], settings: str) -> tuple[list[Element], int]:
    """The elements that `ids` reach, in that order and locked, and how many were made."""
    keys, made = create(tx, ids, settings)
    found = lock_keys(tx, keys.values())
    try:
        return [found[keys[name]] for name in ids], len(made)
    except KeyError:
        raise UnavailableError("an element of this request was deleted meanwhile; send it again") from None


def update(tx: Connection, changed: Sequence[Element]) -> None:
    """All but their ids."""
    rows = [(element.key, element.settings, element.parent_key, element.retired_s) for element in changed]
    update_rows(tx, elements, ("key", "settings", "parent_key", "retired_s"), rows)


def retag(tx: Connection, labels: Mapping[int, Iterable[str]]) -> None:
    tx.execute(tags.delete().where(among(tx, tags.c.element_key, labels)))
    insert_rows(tx, tags, ("element_key", "tag"), [(key, tag) for key, own in labels.items() for tag in own])


def rename(tx: Connection, element: Element, new_id: str) -> None:
    """No element has the new id. If it was the former id of one, it no longer reaches that."""
    tx.execute(former_ids.delete().where(former_ids.c.id == new_id))
    tx.execute(elements.update().where(elements.c.key == element.key).values(id=new_id))
    add_former_id(tx, element.id, element.key)


def add_former_id(tx: Connection, former_id: str, key: int) -> None:
    tx.execute(former_ids.insert().values(id=former_id, element_key=key))


def former_ids_of(tx: Connection, keys: Iterable[int]) -> list[tuple[str, int]]:
    query = select(former_ids).where(among(tx, former_ids.c.element_key, keys)).order_by(former_ids.c.id)
    return [(name, key) for name, key in tx.execute(query)]


def delete(tx: Connection, key: int) -> None:
    """With all that belongs to it."""
    tx.execute(elements.delete().where(elements.c.key == key))


def _keys(tx: Connection, ids: Collection[str]) -> dict[str, int]:
    keys = dict(tx.execute(select(elements.c.id, elements.c.key).where(among(tx, elements.c.id, ids))).all())
    if unknown := set(ids) - keys.keys():
        keys.update(tx.execute(select(former_ids).where(among(tx, former_ids.c.id, unknown))).all())
    return keys


def _filters(tx: Connection, tag: str | None, search: str | None) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = []
    if tag is not None:
        conditions.append(elements.c.key.in_(tagged(tag)))
    if search is not None:
        by_tag = select(tags.c.element_key).where(holds(tx, tags.c.tag, search))
        by_former_id = select(former_ids.c.element_key).where(holds(tx, former_ids.c.id, search))
        conditions.append(
            or_(holds(tx, elements.c.id, search), elements.c.key.in_(by_tag.union(by_former_id)))
        )
    return conditions
