"""The databases that operators run, and those that can't work."""

import secrets
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url
from typer.testing import CliRunner

from busyhour.api.cli import main
from busyhour.api.jobs.schedule import tidy_up
from busyhour.api.jobs.shards import run_shard
from tests.support.databases import Postgres, pgbouncer
from tests.support.outages import prepare, report
from tests.support.servers import free_port
from tests.support.traffic import HOUR, NOON, alarms, body, ok, post, refusal, stored, usual

on_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
NAMES = list("abcdef")


def works_for_four_clients_at_once(client, clock):
    def collect(number):
        for time_s in range(NOON, NOON + 8 * HOUR, HOUR):
            news.append(post(client, [(name, time_s, float(usual(time_s))) for name in NAMES])["new"])
            ok(client.get(f"/v1/elements/{NAMES[number]}/forecast"))

    news = []
    prepare(client, NAMES, NOON)
    clock.now_s += 8 * HOUR
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(collect, range(4)))
    assert sum(news) == 8 * len(NAMES)
    report(client, clock, 0)
    assert [alarm["element"] for alarm in alarms(client)] == ["a"]
    job = ok(client.post("/v1/jobs", json={"kind": "refit"}), 202)
    run_shard(client.context)
    assert ok(client.get(f"/v1/jobs/{job['id']}"))["state"] == "succeeded"
    tidy_up(client.context)
    ok(client.get("/readyz"))


@on_postgres
def test_behind_pgbouncer_in_transaction_mode(database_url, open_client, clock):
    with pgbouncer(database_url) as url:
        client = open_client(database_url=url)
        works_for_four_clients_at_once(client, clock)
        client.context.database.close()
        with psycopg.connect(url) as stranger:
            assert stranger.execute("SHOW plan_cache_mode").fetchone() == ("auto",), (
                "a setting was left behind"
            )


@on_postgres
def test_with_another_default_isolation(database_url, postgres, open_client, clock):
    postgres.set_default("default_transaction_isolation", "repeatable read")
    works_for_four_clients_at_once(open_client(), clock)


@on_postgres
def test_through_a_failover_to_read_only_and_back(client, postgres):
    prepare(client, "a", NOON)
    ok(client.patch("/v1/elements/a", json={"unit": "offered_erlang", "channels": 300}))
    postgres.set_default("default_transaction_read_only", "on")
    postgres.end_sessions()
    for reply in (client.post("/v1/samples", json=body([("a", NOON, 1)])), client.get("/readyz")):
        assert "read-only" in refusal(reply, 503)
        assert reply.headers["retry-after"]
    with ThreadPoolExecutor(4) as pool:  # reading goes on, and leaves sessions that stay read-only
        assert all(pool.map(stored, [client] * 8, "a" * 8))
    assert ok(client.get("/v1/elements/a/capacity"))["channels"] == 300
    postgres.set_default("default_transaction_read_only", "off")
    assert post(client, [("a", NOON, 1)])["new"] == 1
    ok(client.get("/readyz"))


def complaint(url):
    result = CliRunner().invoke(main, ["migrate"], env={"BUSYHOUR_DATABASE_URL": url}, catch_exceptions=False)
    (line,) = result.output.splitlines()
    assert result.exit_code == 1
    assert "try again" not in line
    return line


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_an_encoding_that_loses_names_is_refused(encoding):
    with Postgres(encoding) as database:
        assert f"encoding is {encoding}, and names need UTF8; make one with" in complaint(database.url)


@on_postgres
def test_a_role_that_cannot_create_tables_is_told_what_to_grant(database_url, postgres):
    role, password = f"{postgres.name}_guest", secrets.token_hex()
    postgres.admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD '{password}'")
    try:
        line = complaint(make_url(database_url).set(username=role, password=password).render_as_string(False))
    finally:
        postgres.admin.execute(f"DROP ROLE {role}")
    assert "GRANT CREATE ON SCHEMA public" in line
    assert password not in line


@pytest.mark.parametrize(
    "theirs",
    [
        "CREATE TABLE alembic_version AS SELECT 'ae1027a6acf' AS version_num",
        "CREATE TABLE alembic_version AS SELECT '0001' AS version_num",
        "CREATE TABLE jobs AS SELECT 1 AS id",
    ],
)
def test_another_programs_database_is_refused(database_url, theirs):
    is_file = database_url.startswith("sqlite")
    opened = sqlite3.connect(make_url(database_url).database) if is_file else psycopg.connect(database_url)
    with closing(opened):
        opened.execute(theirs)
        opened.commit()
    line = complaint(database_url)
    assert "another program's" in line
    assert "a database of its own" in line


@on_postgres
def test_a_postgres_that_cannot_be_used_is_explained(database_url, postgres):
    def at(**parts):
        return make_url(database_url).set(**parts).render_as_string(False)

    assert 'database "no_such" does not exist' in complaint(at(database="no_such"))
    assert "refused" in complaint(at(host="127.0.0.1", port=free_port()))
    with pgbouncer(database_url, "statement") as url:
        assert "pool_mode = transaction" in complaint(url)
    postgres.set_default("default_transaction_read_only", "on")
    assert "at the primary" in complaint(database_url)


def test_a_sqlite_that_cannot_be_used_is_explained(tmp_path, monkeypatch):
    (tmp_path / "cells.csv").write_text("element,timestamp,value\n" * 50)
    assert "not a database" in complaint(f"sqlite:///{tmp_path}/cells.csv")
    assert "a folder that exists" in complaint(f"sqlite:///{tmp_path}/missing/busyhour.db")
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    assert "needs 3.35 or later" in complaint(f"sqlite:///{tmp_path}/busyhour.db")
