"""The command line, as an operator uses it."""

import json
import signal
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import pytest

from tests.support.databases import Postgres, postgres_program
from tests.support.outages import prepare, report
from tests.support.servers import ForkedServer, Server, busyhour, until
from tests.support.traffic import NOON, body, history, ok, refusal


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/busyhour.db"


def test_without_a_key_it_listens_only_on_loopback(sqlite_url):
    refused = busyhour(sqlite_url, "serve", "--host", "0.0.0.0", "--port", "0")
    assert refused.returncode == 1
    assert "busyhour keys create" in refused.stderr


def test_a_bad_setting_is_named_in_one_line(sqlite_url):
    refused = busyhour(sqlite_url, "migrate", live_window="a day")
    (line,) = refused.stderr.splitlines()
    assert (refused.returncode, line.split(":")[1]) == (1, " BUSYHOUR_LIVE_WINDOW")


def test_keys_made_and_revoked_hold_at_once_and_stay_out_of_the_log(sqlite_url):
    with ForkedServer(sqlite_url) as server:
        assert ok(server.client.get("/v1/elements"))["items"] == []
        key = busyhour(sqlite_url, "keys", "create", "collector", "--scope", "write").stdout.strip()
        headers = {"authorization": f"Bearer {key}"}
        refusal(server.client.get("/v1/elements"), 401)
        ok(server.client.put("/v1/elements/a", json={}, headers=headers))
        assert busyhour(sqlite_url, "keys", "revoke", "1").returncode == 0
        refusal(server.client.get("/v1/elements", headers=headers), 401)
        assert key not in server.output
        assert "collector" in [json.loads(line).get("key") for line in server.output.splitlines()]


def test_a_request_under_way_is_finished_before_the_server_stops(sqlite_url):
    text, begun, told_to_stop = json.dumps(body(history("a"))).encode(), Event(), Event()

    def slowly():
        yield text[:100]
        begun.set()
        told_to_stop.wait(60)
        yield text[100:]

    with Server(sqlite_url) as server, ThreadPoolExecutor() as pool:
        upload = pool.submit(server.client.post, "/v1/samples", content=slowly())
        begun.wait(60)
        ok(server.client.get("/healthz"))  # by now the server has taken the upload's headers too
        server.process.send_signal(signal.SIGTERM)
        until(lambda: not server.answers())
        told_to_stop.set()
        assert ok(upload.result())["new"] == len(history("a"))
        server.process.wait(60)
        assert '"level": "error"' not in server.output


def test_a_backup_of_a_running_service_restores_whole(open_client, client, clock, database_url, tmp_path):
    def everything(source):
        tails = ("elements", "elements/a/samples", "elements/a/forecast", "elements/a/models", "alarms")
        return [ok(source.get(f"/v1/{tail}")) for tail in tails]

    prepare(client, "a", NOON)
    report(client, clock, 0)
    before, backup = everything(client), tmp_path / "backup"
    if database_url.startswith("sqlite"):
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as connection:
            connection.execute("VACUUM INTO ?", [str(backup)])
        assert everything(open_client(database_url=f"sqlite:///{backup}")) == before
        return
    with Postgres() as empty:
        subprocess.run([postgres_program("pg_dump"), "-Fc", "-f", backup, database_url], check=True)
        subprocess.run([postgres_program("pg_restore"), "--no-owner", "-d", empty.url, backup], check=True)
        restored = open_client(database_url=empty.url)
        assert everything(restored) == before
        assert report(restored, clock, 0, ["new"], hours=2)["new"] == 2
        restored.context.database.close()
