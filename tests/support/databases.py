import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
from sqlalchemy import make_url

from busyhour.db import Database, schema
from tests.support.needs import lacking, program
from tests.support.servers import Process, free_port, until

SERVER_URL = os.environ.get("TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


_PUBLIC = "SELECT {} FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind LIKE '{}'"
_SHAPE = _PUBLIC.format("array_agg((oid, relname, relnatts, relchecks)::text ORDER BY oid)", "%")


def migrate(url):
    database = Database(url)
    schema.migrate(database)
    database.close()


class Postgres:
    """A throwaway database on the server of TEST_POSTGRES_URL.

    Migrating takes longer than most tests, so the migrated schema is put aside between them and used again.
    """

    def __init__(self, encoding="UTF8", template="template0"):
        self._template = template
        self._made_as = "ENCODING 'UTF8'" if encoding == "UTF8" else f"ENCODING '{encoding}' LOCALE 'C'"
        self._migrated_shape = self._reset = None

    def __enter__(self):
        self.name = f"busyhour_test_{secrets.token_hex(4)}"
        self.url = make_url(SERVER_URL).set(database=self.name).render_as_string(hide_password=False)
        try:
            self.admin = psycopg.connect(SERVER_URL, autocommit=True, connect_timeout=3)
        except psycopg.OperationalError:
            lacking("Postgres; set TEST_POSTGRES_URL to a server on which it may create databases")
        self.admin.execute(f"CREATE DATABASE {self.name} TEMPLATE {self._template} {self._made_as}")
        return self

    def emptied(self):
        self.admin.execute(f"ALTER DATABASE {self.name} RESET ALL")
        self.set_default("synchronous_commit", "off")
        with psycopg.connect(self.url, autocommit=True) as connection:
            if self._migrated_shape and self._migrated_shape == connection.execute(_SHAPE).fetchone():
                connection.execute("ALTER SCHEMA public RENAME TO aside; CREATE SCHEMA public")
            else:
                connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        return self.url

    def migrate_if_empty(self):
        with psycopg.connect(self.url, autocommit=True) as connection:
            if connection.execute(_SHAPE).fetchone()[0]:
                return
            if connection.execute("SELECT to_regnamespace('aside')").fetchone()[0]:
                connection.execute(f"DROP SCHEMA public; ALTER SCHEMA aside RENAME TO public; {self._reset}")
            else:
                migrate(self.url)
                self._migrated_shape = connection.execute(_SHAPE).fetchone()
                self._reset = _restoring_sql(connection)

    def set_default(self, setting, value):
        """For the sessions that begin from now on."""
        self.admin.execute(f"ALTER DATABASE {self.name} SET {setting} = '{value}'")

    def end_sessions(self):
        ending = "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = %s"
        self.admin.execute(ending, [self.name])

    def __exit__(self, *_):
        with self.admin:
            self.admin.execute(f"DROP DATABASE {self.name} WITH (FORCE)")


def _restoring_sql(connection):
    """Statements that bring the tables' rows and numbering back to what they are now."""
    tables = [name for (name,) in connection.execute(_PUBLIC.format("relname", "r"))]
    deletions = ", ".join(f'd{n} AS (DELETE FROM "{table}")' for n, table in enumerate(tables))
    statements = [f"WITH {deletions} SELECT", _PUBLIC.format("setval(oid::regclass, 1, false)", "S")]
    for table in tables:
        if rows := connection.execute(f'SELECT quote_literal(json_agg(t)) FROM "{table}" t').fetchone()[0]:
            statements.append(
                f'INSERT INTO "{table}" SELECT * FROM json_populate_recordset(NULL::"{table}", {rows})'
            )
    return "; ".join(statements)


def postgres_program(name):
    """Debian keeps the server's programs off the PATH."""
    return program(name, *map(str, sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), reverse=True)))


class OwnPostgres:
    """A server of the test's own, which it may stop."""

    def __enter__(self):
        self._control, self._port = postgres_program("pg_ctl"), free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self._folder = tempfile.mkdtemp()
        self._user = "nobody" if os.geteuid() == 0 else None  # Postgres refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "-o", "--username=postgres --auth=trust --encoding=UTF8 --no-locale --no-sync")
        self.start()
        return self

    def start(self):
        self._run("start", "-l", "log", "-o", f"-h 127.0.0.1 -p {self._port} -k ''")

    def stop(self):
        self._run("stop", "-m", "immediate")

    def __exit__(self, *_):
        if Path(self._folder, "data", "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self._folder)

    def _run(self, *arguments):
        command = [self._control, "--silent", "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, timeout=120)


@contextmanager
def pgbouncer(database_url, pool_mode="transaction"):
    """The same database's URL through a PgBouncer, whose few sessions all callers share in turn."""
    direct, port = make_url(database_url), free_port()
    target = {"host": direct.host, "port": direct.port, "user": direct.username, "password": direct.password}
    url = direct.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)

    def answers():
        with suppress(psycopg.OperationalError), psycopg.connect(url):
            return True

    with tempfile.NamedTemporaryFile("w", suffix=".ini") as settings:
        settings.write(
            "[databases]\n* = "
            + " ".join(f"{name}={value}" for name, value in target.items() if value)
            + "\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = {pool_mode}\ndefault_pool_size = 3\nserver_round_robin = 1\n"
        )
        settings.flush()
        as_user = ["--user", "nobody"] if os.geteuid() == 0 else []  # it refuses to run as root
        with Process([program("pgbouncer", "/usr/sbin/pgbouncer"), *as_user, settings.name]):
            until(answers)
            yield url
