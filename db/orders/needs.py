"""The needs for capacity that are standing, and which receivers have heard of each."""

from collections.abc import Iterable, Mapping

from sqlalchemy import BigInteger, Column, Connection, Double, Index, Table, select

from busyhour.db.dialects import among, insert_rows
from busyhour.db.tables import metadata, owner

needs = Table(
    "order_needs",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    # What was installed or on order when the need arose.
    Column("provided", Double, nullable=False),
    # The receivers up to this id have been told.
    Column("told_to", BigInteger, nullable=False),
    Index(None, "told_to"),
)


def standing(tx: Connection, series_keys: Iterable[int]) -> dict[int, float]:
    query = select(needs.c.series_key, needs.c.provided).where(among(tx, needs.c.series_key, series_keys))
    return dict(tx.execute(query).all())


def add(tx: Connection, provided: Mapping[int, float]) -> None:
    insert_rows(tx, needs, needs.c.keys(), [(key, amount, 0) for key, amount in provided.items()])


def remove(tx: Connection, series_keys: Iterable[int]) -> None:
    tx.execute(needs.delete().where(among(tx, needs.c.series_key, series_keys)))
