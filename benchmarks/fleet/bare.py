"""The peers: what each database does by itself, with a row for each sample."""

import csv
import io
import sqlite3
import subprocess
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psycopg

_TABLE = "CREATE TABLE plain (element text, at timestamptz, value float8, PRIMARY KEY (element, at))"
_ON_CONFLICT = "ON CONFLICT (element, at) DO UPDATE SET value = excluded.value"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _rows(period: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(period.decode())))[1:]


@dataclass(frozen=True)
class BarePostgres:
    url: str

    def load_s(self, path: Path) -> float:
        command = ["psql", "-qX", "-v", "ON_ERROR_STOP=1", self.url, "-c", _TABLE]
        command += ["-c", rf"\copy plain FROM '{path}' CSV HEADER"]
        return seconds(lambda: subprocess.run(command, check=True))

    def upsert_s(self, period: bytes) -> float:
        columns = [list(column) for column in zip(*_rows(period), strict=True)]
        rows = "unnest(%s::text[], %s::timestamptz[], %s::float8[])"
        with psycopg.connect(self.url, autocommit=True) as connection:
            return seconds(
                lambda: connection.execute(f"INSERT INTO plain SELECT * FROM {rows} {_ON_CONFLICT}", columns)
            )

    def read_s(self) -> float:
        """The service's own packed history, in one binary query: the fastest way there is to read it."""
        with psycopg.connect(self.url) as connection, connection.cursor(binary=True) as cursor:
            query = "SELECT packed FROM sample_blocks"
            return seconds(lambda: np.frombuffer(b"".join(row[0] for row in cursor.execute(query))))

    def settle(self) -> None:
        """So that no measurement pays for the one before."""
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute("VACUUM ANALYZE")
            connection.execute("CHECKPOINT")

    def stored_bytes(self) -> int:
        with psycopg.connect(self.url) as connection:
            query = "SELECT sum(pg_total_relation_size(name)) FROM unnest(%s::text[]) AS name"
            return int(connection.execute(query, [["elements", "series", "sample_blocks"]]).fetchone()[0])


@dataclass(frozen=True)
class BareSqlite:
    url: str

    def load_s(self, path: Path) -> float:
        with closing(self._plain()) as connection, path.open() as file:
            connection.execute(f"{_TABLE} WITHOUT ROWID")
            rows = csv.reader(file)
            next(rows)
            return seconds(lambda: self._commit(connection, "INSERT INTO plain VALUES (?, ?, ?)", rows))

    def upsert_s(self, period: bytes) -> float:
        statement, rows = f"INSERT INTO plain VALUES (?, ?, ?) {_ON_CONFLICT}", _rows(period)
        with closing(self._plain()) as connection:
            return seconds(lambda: self._commit(connection, statement, rows))

    def read_s(self) -> float:
        with closing(sqlite3.connect(self._path)) as connection:
            query = "SELECT packed FROM sample_blocks"
            return seconds(lambda: np.frombuffer(b"".join(row[0] for row in connection.execute(query))))

    def settle(self) -> None:
        with closing(sqlite3.connect(self._path)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def stored_bytes(self) -> int:
        return Path(self._path).stat().st_size

    @property
    def _path(self) -> str:
        return self.url.removeprefix("sqlite:///")

    def _plain(self) -> sqlite3.Connection:
        connection = sqlite3.connect(f"{self._path}.plain")
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        return connection

    @staticmethod
    def _commit(connection: sqlite3.Connection, statement: str, rows: object) -> None:
        with connection:
            connection.executemany(statement, rows)
