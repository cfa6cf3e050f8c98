"""Connections and transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from busyhour.core.errors import InvalidInputError, UnavailableError

_LOCK_WAIT_S = 30
_OUTAGES = (exc.OperationalError, exc.TimeoutError, psycopg.OperationalError, sqlite3.OperationalError)
_POSTGRES_OPTIONS = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "5"}


class Database:
    """Postgres or SQLite. While it is out of reach or too busy, a transaction raises `UnavailableError`."""

    def __init__(self, url: str) -> None:
        parsed = _parse(url)
        self.is_postgres = parsed.get_backend_name() == "postgresql"
        # Transactions are begun by hand: SQLite's driver would begin them too late to take the write lock.
        self._engine = create_engine(
            parsed,
            isolation_level="AUTOCOMMIT",
            pool_size=16,
            max_overflow=14,
            pool_timeout=_LOCK_WAIT_S,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", _prepare_postgres if self.is_postgres else _prepare_sqlite)

    def glancing(self) -> AbstractContextManager[Connection]:
        """For one read, which needs no transaction."""
        return self._transaction(None)

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees the store as it was at one moment."""
        return self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ" if self.is_postgres else "BEGIN")

    def writing(self, *, commit: bool = True) -> AbstractContextManager[Connection]:
        """A transaction that is stored whole, or on any error not at all."""
        return self._transaction("BEGIN" if self.is_postgres else "BEGIN IMMEDIATE", commit)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: str | None, commit: bool = False) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                if begin:
                    connection.exec_driver_sql(begin)
                yield connection
                if commit:
                    connection.commit()
        except _OUTAGES as error:
            raise UnavailableError("the database is out of reach or too busy; try again shortly") from error


def _parse(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_OPTIONS, **url.query})
    if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InvalidInputError(
        "BUSYHOUR_DATABASE_URL must look like sqlite:///busyhour.db or postgresql://user:password@host/name"
    )


def _prepare_postgres(connection: psycopg.Connection, _: Any) -> None:
    connection.execute(f"SET lock_timeout = '{_LOCK_WAIT_S}s'")
    # No query here gains from compiling. A generic plan may search a fleet's keys anew for each row.
    connection.execute("SET jit = off; SET plan_cache_mode = force_custom_plan")
    connection.commit()


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # SQLite's own lower() knows only ASCII.
    connection.create_function("lower", 1, str.lower, deterministic=True)
    for pragma in (f"busy_timeout = {_LOCK_WAIT_S * 1000}", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
    for attempts_left in reversed(range(1000)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError:
            # When two processes switch a new file to WAL at once, one is refused without a wait.
            if not attempts_left:
                raise
