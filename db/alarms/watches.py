"""A row for each series that has had a live sample: its no-data timer, and its latest verdict."""

from collections.abc import Iterable, Sequence

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Float,
    ForeignKey,
    Index,
    Table,
    func,
    select,
)

from busyhour.core.alarms.model import Watch
from busyhour.db.dialects import among, insert_rows, update_rows
from busyhour.db.history.series import series
from busyhour.db.network import tree
from busyhour.db.network.elements import Element, elements, lock
from busyhour.db.tables import Key, Name, metadata, owner

watches = Table(
    "watches",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    Column("feed", Name, nullable=False),
    Column("heard_s", BigInteger, nullable=False),
    Column("due_s", BigInteger, nullable=False),
    Column("deadline_s", BigInteger, nullable=False),
    Column("alarm_id", Key, ForeignKey("alarms.id", ondelete="SET NULL")),
    Column("pending_s", BigInteger),
    *(Column(name, Float) for name in ("value", "expected", "lower", "upper", "day_change")),
    Index(None, "alarm_id"),
)


def save(tx: Connection, new: Sequence[Watch], changed: Sequence[Watch]) -> None:
    """Of series whose elements are locked."""
    insert_rows(tx, watches, Watch._fields, new)
    update_rows(tx, watches, Watch._fields, changed)


def delete(tx: Connection, series_keys: Iterable[int]) -> None:
    tx.execute(watches.delete().where(among(tx, watches.c.series_key, series_keys)))


def overdue(now_s: int, *, pending: bool = False) -> ColumnElement[bool]:
    """Past its deadline and in no alarm; with `pending`, also with samples that wait to be judged."""
    is_overdue = (watches.c.deadline_s <= now_s) & watches.c.alarm_id.is_(None)
    return is_overdue & (watches.c.pending_s < now_s) if pending else is_overdue


def missing(feed: str, due_by_s: int) -> ColumnElement[bool]:
    return (watches.c.feed == feed) & (watches.c.due_s <= due_by_s) & watches.c.alarm_id.is_(None)


def in_alarms(tx: Connection, alarm_ids: Iterable[int]) -> ColumnElement[bool]:
    return among(tx, watches.c.alarm_id, alarm_ids)


def below(tx: Connection, element_keys: Iterable[int]) -> ColumnElement[bool]:
    return series.c.element_key.in_(tree.below(among(tx, elements.c.key, element_keys)))


def exist(tx: Connection, condition: ColumnElement[bool]) -> bool:
    return tx.execute(select(watches.c.series_key).where(condition).limit(1)).first() is not None


def count(tx: Connection, feed: str, alarm_id: int | None) -> tuple[int, int]:
    """The series of a feed that are in an alarm, or with None in none, and the elements they belong to."""
    query = select(func.count(), func.count(series.c.element_key.distinct())).join_from(watches, series)
    found = tx.execute(query.where(watches.c.feed == feed, watches.c.alarm_id == alarm_id)).one()
    return found[0], found[1]


def lock_owners(tx: Connection, condition: ColumnElement[bool]) -> list[Element]:
    """Of the watches that meet a condition. One that is being written to is not silent, and is left out."""
    owners = select(series.c.element_key).join(watches).where(condition)
    return lock(tx, elements.c.key.in_(owners), skip_busy=True)
