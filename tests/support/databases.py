import os
import secrets

import psycopg
from sqlalchemy import make_url

from tests.support.needs import lacking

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
