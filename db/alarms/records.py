"""What alarms and incidents have in common: both are raised, acknowledged and cleared, and listed alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Generic, TypeVar

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Index,
    Table,
    Text,
    false,
    func,
    or_,
    select,
    text,
)
from sqlalchemy.schema import SchemaItem

from busyhour.core.alarms.model import Record
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.errors import NotFoundError
from busyhour.core.outliers import Severity
from busyhour.db.dialects import insert_rows, is_postgres, take_turn, update_rows
from busyhour.db.network import tree
from busyhour.db.network.elements import Element, elements, get, tagged
from busyhour.db.tables import Name, numbered_table, owner

OPEN = text("cleared_s IS NULL")


def lock_alarms(tx: Connection) -> None:
    """Whoever changes alarms or incidents takes this turn first, and after it waits for no element's lock."""
    take_turn(tx, "alarms")


def record_table(name: str, *parts: SchemaItem) -> Table:
    return numbered_table(
        name,
        "id",
        owner("element_key", "elements.key", nullable=True),
        Column("metric", Name),
        Column("feed", Name),
        Column("unit", Text),
        Column("kind", Text, nullable=False),
        Column("severity", Text, nullable=False),
        Column("start_s", BigInteger, nullable=False),
        Column("end_s", BigInteger),
        Column("raised_s", BigInteger, nullable=False),
        Column("changed_s", BigInteger, nullable=False),
        Column("cleared_s", BigInteger),
        Column("cleared_by", Text),
        Column("cleared_key", Text),
        Column("clear_reason", Text),
        Column("acknowledged_s", BigInteger),
        Column("acknowledged_by", Text),
        Column("acknowledged_key", Text),
        Column("audience", Text, nullable=False),
        *parts,
        Index(None, "element_key"),
        Index(f"{name}_open_index", "element_key", postgresql_where=OPEN, sqlite_where=OPEN),
    )


@dataclass(frozen=True, kw_only=True)
class Filter:
    element: str | None = None
    under: str | None = None
    tag: str | None = None
    metric: str | None = None
    kind: str | None = None
    severity: str | None = None
    clear_reason: str | None = None
    is_open: bool | None = None
    is_acknowledged: bool | None = None
    from_s: int | None = None
    to_s: int | None = None

    def conditions(self, tx: Connection, table: Table) -> list[ColumnElement[bool]]:
        own = table.c
        equal = {name: getattr(self, name) for name in ("metric", "kind", "severity", "clear_reason")}
        conditions = [own[name] == value for name, value in equal.items() if value is not None]
        if self.element is not None:
            try:
                conditions.append(own.element_key == get(tx, self.element).key)
            except NotFoundError:
                conditions.append(false())
        if self.under is not None:
            conditions.append(own.element_key.in_(tree.under(tx, self.under)))
        if self.tag is not None:
            conditions.append(own.element_key.in_(tagged(self.tag)))
        if self.is_open is not None:
            conditions.append(own.cleared_s.is_(None) if self.is_open else own.cleared_s.is_not(None))
        if self.is_acknowledged is not None:
            conditions.append(own.acknowledged_s.is_not(None) == self.is_acknowledged)
        if self.from_s is not None:
            conditions.append(or_(own.end_s.is_(None), own.end_s > self.from_s))
        if self.to_s is not None:
            conditions.append(own.start_s < self.to_s)
        return conditions


R = TypeVar("R", bound=Record)
Fields = dict[str, Any]


@dataclass(frozen=True)
class Rows(Generic[R]):
    """Reads and writes a `record_table`. `load` and `dump` deal with the columns that are its own."""

    table: Table
    load: Callable[[Fields], R]
    dump: Callable[[R], Fields]

    def where(
        self,
        tx: Connection,
        *conditions: ColumnElement[bool],
        first_by: Sequence[ColumnElement[Any]] = (),
        limit: int | None = None,
        offset: int = 0,
    ) -> list[R]:
        """The newest first, within the order of `first_by`."""
        query = select(self.table, elements).outerjoin(elements).where(*conditions)
        query = query.order_by(*first_by, self.table.c.id.desc()).limit(limit).offset(offset)
        names, split = self.table.c.keys(), len(self.table.c)
        found = []
        for row in tx.execute(query).all():
            own = dict(zip(names, row, strict=False))
            own["element"] = own.pop("element_key") and Element(*row[split:])
            own["severity"] = Severity(own["severity"])
            own["clear_reason"] = own["clear_reason"] and ClearReason(own["clear_reason"])
            found.append(self.load(own))
        return found

    def count_open(self, tx: Connection) -> list[tuple[str, str, int]]:
        """By kind and severity."""
        groups = self.table.c.kind, self.table.c.severity
        counted = tx.execute(select(*groups, func.count()).where(OPEN).group_by(*groups))
        return [(kind, severity, count) for kind, severity, count in counted]

    def new_ids(self, tx: Connection, count: int, after: int) -> Sequence[int]:
        """After `lock_alarms`. `after` is the last that the caller has taken and may not have saved."""
        if is_postgres(tx):
            number = func.nextval(func.pg_get_serial_sequence(self.table.name, "id"))
            return sorted(tx.scalars(select(number).select_from(func.generate_series(1, count))))
        query = "SELECT seq FROM sqlite_sequence WHERE name = ?"
        last = max(after, tx.exec_driver_sql(query, (self.table.name,)).scalar() or 0)
        return range(last + 1, last + count + 1)

    def save(self, tx: Connection, changes: Sequence[tuple[R | None, R]]) -> None:
        """Each as it was before, or None if it is new, and as it is to be."""
        names = [column.name for column in self.table.c if column.server_default is None]

        def row(record: R) -> tuple[Any, ...]:
            own = vars(record) | self.dump(record) | {"element_key": record.key or None}
            return tuple(str(v) if isinstance(v, StrEnum) else v for v in map(own.get, names))

        insert_rows(tx, self.table, names, [row(after) for before, after in changes if before is None])
        update_rows(tx, self.table, names, [row(after) for before, after in changes if before is not None])
