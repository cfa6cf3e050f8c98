import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg
from sqlalchemy import make_url

from tests.support.needs import lacking, program
from tests.support.servers import free_port

SERVER_URL = os.environ.get("TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


class Postgres:
    """A throwaway database on the server of TEST_POSTGRES_URL."""

    def __enter__(self):
        self.name = f"busyhour_test_{secrets.token_hex(4)}"
        self.url = make_url(SERVER_URL).set(database=self.name).render_as_string(hide_password=False)
        try:
            self.admin = psycopg.connect(SERVER_URL, autocommit=True, connect_timeout=3)
        except psycopg.OperationalError:
            lacking("Postgres; set TEST_POSTGRES_URL to a server on which it may create databases")
        self.admin.execute(f"CREATE DATABASE {self.name} TEMPLATE template0 ENCODING 'UTF8'")
        return self

    def emptied(self):
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        return self.url

    def __exit__(self, *_):
        with self.admin:
            self.admin.execute(f"DROP DATABASE {self.name} WITH (FORCE)")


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
