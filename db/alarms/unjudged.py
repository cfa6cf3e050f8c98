"""Live samples that are stored but not yet judged. A large upload notes them here, so a crash loses none."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Table, func, select

from busyhour.db.dialects import among, insert_rows
from busyhour.db.history.series import series
from busyhour.db.network.elements import elements
from busyhour.db.tables import Name, metadata, owner

unjudged = Table(
    "unjudged",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    Column("first_slot", BigInteger, nullable=False),
    Column("feed", Name, nullable=False),
    Column("stored_s", BigInteger, nullable=False),
)


class Unjudged(NamedTuple):
    series_key: int
    first_slot: int
    feed: str


def add(tx: Connection, first_slots: Mapping[int, int], feed: str, now_s: int) -> None:
    """By the key of each series, whose element is locked."""
    earlier = {row.series_key: row.first_slot for row in take(tx, first_slots)}
    rows = [(key, min(first, earlier.get(key, first)), feed, now_s) for key, first in first_slots.items()]
    insert_rows(tx, unjudged, unjudged.c.keys(), rows)


def take(tx: Connection, series_keys: Iterable[int]) -> list[Unjudged]:
    """Of series whose elements are locked. They count as judged once the transaction commits."""
    query = unjudged.delete().where(among(tx, unjudged.c.series_key, series_keys))
    return [Unjudged(*row) for row in tx.execute(query.returning(*unjudged.c[Unjudged._fields]))]


def touch(tx: Connection, element_key: int, now_s: int) -> None:
    """Note that someone is still at work on them."""
    own = select(series.c.key).where(series.c.element_key == element_key)
    tx.execute(unjudged.update().where(unjudged.c.series_key.in_(own)).values(stored_s=now_s))


def last_touched_s(tx: Connection) -> int | None:
    touched_s: int | None = tx.scalar(select(func.max(unjudged.c.stored_s)))
    return touched_s


def sizes(tx: Connection, element_keys: Iterable[int] | None) -> list[tuple[int, int]]:
    """The element key and the number of periods of each series, with the cells of a group side by side."""
    query = select(series.c.element_key, series.c.end_slot - unjudged.c.first_slot)
    query = query.select_from(unjudged.join(series).join(elements)).order_by(
        elements.c.parent_key, elements.c.key
    )
    if element_keys is not None:
        query = query.where(among(tx, series.c.element_key, element_keys))
    return [(key, size) for key, size in tx.execute(query)]
