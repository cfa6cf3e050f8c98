"""What is in the network already, as far as it casts doubt on a change."""

from collections.abc import Collection, Iterable

from sqlalchemy import Connection, or_, select

from busyhour.db.dialects import among
from busyhour.db.history.series import series
from busyhour.db.network.elements import elements, former_ids

_MOST_PARTS = 20


def ids_holding(tx: Connection, parts: Collection[str]) -> list[str]:
    """The ids that hold one of these parts. For many parts it is quicker to give all ids, so it does."""
    query = select(elements.c.id).order_by(elements.c.id)
    if len(parts) <= _MOST_PARTS:
        query = query.where(or_(*(elements.c.id.contains(part, autoescape=True) for part in parts)))
    return list(tx.scalars(query))


def all_ids(tx: Connection) -> list[str]:
    """The former ones too."""
    return list(tx.scalars(select(elements.c.id).union_all(select(former_ids.c.id))))


def top_groups(tx: Connection) -> list[str]:
    child = elements.alias()
    has_children = select(child.c.key).where(child.c.parent_key == elements.c.key).exists()
    query = select(elements.c.id).where(elements.c.parent_key.is_(None), has_children)
    return list(tx.scalars(query.order_by(elements.c.id)))


def with_samples(tx: Connection, keys: Iterable[int]) -> set[int]:
    """Those of these elements that have samples of their own."""
    return set(tx.scalars(select(series.c.element_key).where(among(tx, series.c.element_key, keys))))
