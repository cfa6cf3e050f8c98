"""The needs for capacity that are standing, and which receivers have heard of each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Double, Index, Table, select

from busyhour.db.dialects import among, insert_rows
from busyhour.db.tables import metadata, owner

needs = Table(
    "order_needs",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    Column("provided", Double, nullable=False),
    Column("eased_s", BigInteger),
    Column("told_to", BigInteger, nullable=False),
    Index(None, "told_to"),
)


class Row(NamedTuple):
    series_key: int
    provided: float
    eased_s: int | None
    told_to: int
    """The receivers up to this id have been told."""


def of(tx: Connection, series_keys: Iterable[int]) -> dict[int, Row]:
    query = select(needs).where(among(tx, needs.c.series_key, series_keys))
    return {row[0]: Row(*row) for row in tx.execute(query)}


def replace(tx: Connection, series_keys: Sequence[int], rows: Sequence[Row]) -> None:
    """Their elements are locked."""
    tx.execute(needs.delete().where(among(tx, needs.c.series_key, series_keys)))
    insert_rows(tx, needs, Row._fields, rows)


def untold(tx: Connection, receiver_id: int, limit: int) -> list[int]:
    """The keys of series whose need is pressing, and not known to all receivers up to this one."""
    query = select(needs.c.series_key).where(needs.c.told_to < receiver_id, needs.c.eased_s.is_(None))
    return list(tx.scalars(query.order_by(needs.c.series_key).limit(limit)))
