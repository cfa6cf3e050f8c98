"""The elements whose settings or orders have changed since their lines of the order list were worked out."""

from collections.abc import Iterable

from sqlalchemy import Connection, Table, select

from busyhour.db.capacity.capacities import capacities
from busyhour.db.dialects import among, insert
from busyhour.db.history.series import series
from busyhour.db.tables import metadata, owner

pending = Table("pending_lines", metadata, owner("element_key", "elements.key", primary_key=True))


def add(tx: Connection, element_keys: Iterable[int]) -> None:
    """Those that have a line. They are locked, as they are for `remove`, so no change is missed."""
    chosen = (
        select(series.c.element_key).join(capacities).where(among(tx, series.c.element_key, element_keys))
    )
    tx.execute(insert(tx, pending).from_select(["element_key"], chosen).on_conflict_do_nothing())


def keys(tx: Connection, limit: int | None = None) -> list[int]:
    return list(tx.scalars(select(pending.c.element_key).order_by(pending.c.element_key).limit(limit)))


def remove(tx: Connection, element_keys: Iterable[int]) -> list[int]:
    """Those that were still pending."""
    removal = pending.delete().where(among(tx, pending.c.element_key, element_keys))
    return list(tx.scalars(removal.returning(pending.c.element_key)))
