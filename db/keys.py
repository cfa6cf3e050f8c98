"""API keys, of which only a hash is kept."""

from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Text, select

from busyhour.core.errors import NotFoundError
from busyhour.db.dialects import insert
from busyhour.db.tables import numbered_table

keys = numbered_table(
    "api_keys",
    "id",
    Column("name", Text, nullable=False),
    Column("scope", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_s", BigInteger, nullable=False),
    Column("revoked_s", BigInteger),
)


class Key(NamedTuple):
    id: int
    name: str
    scope: str
    digest: str
    created_s: int
    revoked_s: int | None


def add(tx: Connection, name: str, scope: str, digest: str, now_s: int) -> None:
    """A key that is already known stays as it is, revoked or not."""
    creation = insert(tx, keys).values(name=name, scope=scope, digest=digest, created_s=now_s)
    tx.execute(creation.on_conflict_do_nothing())


def every(tx: Connection) -> list[Key]:
    return [Key(*row) for row in tx.execute(select(keys).order_by(keys.c.id))]


def revoke(tx: Connection, key_id: int, now_s: int) -> None:
    change = keys.update().where(keys.c.id == key_id, keys.c.revoked_s.is_(None))
    if not tx.execute(change.values(revoked_s=now_s)).rowcount:
        raise NotFoundError(f"no key in use has the id {key_id}; `busyhour keys list` shows them")
