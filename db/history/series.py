"""The series of an element, one per metric: where their samples lie, and which version they are at."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Text,
    UniqueConstraint,
    case,
    select,
)

from busyhour.core.series import Lattice
from busyhour.db.dialects import among, insert_rows, update_rows
from busyhour.db.network.elements import Element, elements, lock, tagged
from busyhour.db.tables import Name, numbered_table, owner

series = numbered_table(
    "series",
    "key",
    owner("element_key", "elements.key"),
    Column("metric", Name, nullable=False),
    Column("interval_s", BigInteger, nullable=False),
    Column("phase_s", BigInteger, nullable=False),
    Column("day_zone", Text, nullable=False),
    Column("first_slot", BigInteger, nullable=False),
    Column("end_slot", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),
    UniqueConstraint("element_key", "metric"),
)


class Version(NamedTuple):
    """All that it takes to tell whether a result is still current."""

    key: int
    revision: int


class StoredSeries(NamedTuple):
    """A series has at least one sample: one in `first_slot`, and one just before `end_slot`."""

    key: int
    element_key: int
    metric: str
    interval_s: int
    phase_s: int
    day_zone: str
    first_slot: int
    end_slot: int
    revision: int
    """Rises whenever a result computed from the series would change."""

    @property
    def lattice(self) -> Lattice:
        return Lattice(self.interval_s, self.phase_s, self.day_zone)

    @property
    def version(self) -> Version:
        return Version(self.key, self.revision)


def of_elements(tx: Connection, element_keys: Iterable[int], metric: str | None = None) -> list[StoredSeries]:
    query = select(series).where(among(tx, series.c.element_key, element_keys)).order_by(series.c.key)
    if metric is not None:
        query = query.where(series.c.metric == metric)
    return list(map(StoredSeries._make, tx.execute(query).all()))


def with_elements(tx: Connection, keys: Iterable[int]) -> list[tuple[StoredSeries, Element]]:
    query = (
        select(series, elements).join(elements).where(among(tx, series.c.key, keys)).order_by(series.c.key)
    )
    return [
        (StoredSeries(*row[: len(series.c)]), Element(*row[len(series.c) :])) for row in tx.execute(query)
    ]


def lock_owners(tx: Connection, keys: Sequence[int]) -> None:
    lock(tx, elements.c.key.in_(select(series.c.element_key).where(among(tx, series.c.key, keys))))


def chosen(metric: str | None, tag: str | None) -> list[ColumnElement[bool]]:
    """The conditions for the series of a metric and a tag, each where given."""
    of_tag = [] if tag is None else [series.c.element_key.in_(tagged(tag))]
    return [*of_tag] if metric is None else [*of_tag, series.c.metric == metric]


def keys(tx: Connection, *, tag: str | None, metric: str | None) -> list[int]:
    return list(tx.scalars(select(series.c.key).where(*chosen(metric, tag)).order_by(series.c.key)))


def create(tx: Connection, metric: str, lattices: dict[int, Lattice]) -> list[StoredSeries]:
    """New series by element key. The caller goes on to give each its samples and `set_extents`."""
    rows = [(key, metric, at.interval_s, at.phase_s, at.day_zone, 0, 0, 0) for key, at in lattices.items()]
    insert_rows(tx, series, StoredSeries._fields[1:], rows)
    return of_elements(tx, lattices, metric) if rows else []


def set_extents(tx: Connection, changed: Sequence[tuple[StoredSeries, int, int]]) -> None:
    """Record that the samples changed, and now run from a first slot up to an end slot."""
    rows = [(stored.key, first, end, stored.revision + 1) for stored, first, end in changed]
    update_rows(tx, series, ("key", "first_slot", "end_slot", "revision"), rows)


def extend_alike(tx: Connection, keys: Sequence[int], first: int, end: int) -> None:
    """`set_extents` in one statement, for series that all got samples from `first` up to `end`."""
    own, was_empty = series.c, series.c.first_slot == series.c.end_slot
    changes = {
        own.first_slot: case((was_empty | (own.first_slot > first), first), else_=own.first_slot),
        own.end_slot: case((was_empty | (own.end_slot < end), end), else_=own.end_slot),
        own.revision: own.revision + 1,
    }
    tx.execute(series.update().where(among(tx, own.key, keys)).values(changes))


def outdate(tx: Connection, *conditions: ColumnElement[bool]) -> None:
    """Mark the results of the elements that meet these conditions as no longer current."""
    locked = among(tx, series.c.element_key, [element.key for element in lock(tx, *conditions)])
    tx.execute(series.update().where(locked).values(revision=series.c.revision + 1))


def outdate_elements(tx: Connection, element_keys: Iterable[int]) -> None:
    outdate(tx, among(tx, elements.c.key, element_keys))


def delete(tx: Connection, key: int) -> None:
    tx.execute(series.delete().where(series.c.key == key))
