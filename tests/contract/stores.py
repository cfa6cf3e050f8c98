"""Small databases as each released schema left them, with the replies that they gave then.

`python -m tests.contract.stores` adds the one of the newest schema. Those that exist are never rewritten.
"""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from busyhour.api.access.keys import adopt_configured_key
from busyhour.api.context import Context
from busyhour.api.jobs.shards import run_shard
from busyhour.api.settings import Settings
from busyhour.db import schema
from tests.conftest import client_of
from tests.support.outages import report
from tests.support.traffic import DAY, HOUR, NOON, Clock, history, iso, ok, post
from tests.throughput.cells import METRICS, cell, upload

FOLDER = Path(__file__).with_name("stores")
KEY = "the-key-of-the-stored-database"
AUTHORIZED = {"authorization": f"Bearer {KEY}"}
CALLS = "start,duration_s\n2026-03-10T10:10:00Z,600\n2026-03-10T10:55:00Z,900\n"
SETTINGS = {
    "timezone": "Europe/Vienna",
    "holidays": {"country": "AT", "dates": ["2026-02-17"]},
    "unit": "carried_erlang",
    "channels": 30,
    "holding_time_s": 90,
    "tags": ["city"],
    "detection": {"baseline": "P28D"},
}
READ = (
    "elements elements/a/samples?from=2026-03-10 elements/trunk/samples?metric=calls elements/a/models "
    "alarms windows jobs receivers receivers/1/deliveries capacity capacity?horizon=P1Y incidents changes "
    "elements/former elements/site/samples?from=2026-03-10 elements/link/samples map "
    "orders scenarios elements/lte capacity?scenario=1 budget?amount=9000"
)


def fill(client, clock):
    """Something in every table that outlives a request."""
    ok(client.put("/v1/elements/a", json=SETTINGS))
    ok(client.patch("/v1/elements/a", json={"channels": 38, "channels_since": iso(NOON - 9 * DAY)}))
    ok(client.post("/v1/receivers", json={"url": "http://127.0.0.1:9/hook", "tags": ["city"]}), 201)
    ok(client.post("/v1/windows", json={"tag": "city", "start": NOON - 3 * DAY, "end": NOON - 2 * DAY}), 201)
    post(client, history("a", level=10), live=False)
    ok(client.post("/v1/samples?element=trunk", content=CALLS))
    ok(client.post("/v1/inventory", content="element,parent,lat,lon\na,site,48.2,16.4\nformer,site,,\n"))
    ok(client.post("/v1/elements/former/rename", json={"id": "renamed"}))
    post(client, [("link", NOON - n * HOUR, 100 - n) for n in (3, 2, 1)], cumulative=True, live=False)
    report(client, clock, 0)
    ok(client.post("/v1/incidents/1/notes", json={"text": "The fibre is cut."}))
    for method in ("gaussian", "seasonal_naive"):
        ok(client.post("/v1/elements/a/models", json={"method": method}), 201)
    fill_with_plans(client)
    ok(client.post("/v1/jobs", json={"kind": "refit", "tag": "city"}), 202)
    run_shard(client.context)


def fill_with_plans(client):
    """A data cell, an order, a scenario and a window that repeats."""
    upgrades = [{"name": "carrier", "cost": 9000, "bandwidth_mhz": 10}]
    radio = {"sector": "A", "band": "L800", "bandwidth_mhz": 10, "min_throughput_mbps": 10}
    ok(
        client.put(
            "/v1/elements/lte", json=radio | {"metrics": METRICS, "upgrades": upgrades, "tags": ["city"]}
        )
    )
    upload(client, {"lte": cell(0.9)}, NOON)
    order = {
        "element": "a",
        "channels": 46,
        "state": "approved",
        "due": iso(NOON + 30 * DAY),
        "reference": "PO-1",
    }
    ok(client.post("/v1/orders", json=order, headers={"Idempotency-Key": "first"}), 201)
    ok(client.post("/v1/scenarios", json={"name": "Campaign", "changes": [{"demand_factor": 1.2}]}), 201)
    nightly = {"start": NOON + 13 * HOUR, "end": NOON + 14 * HOUR, "repeat": "FREQ=DAILY"}
    ok(client.post("/v1/windows", json=nightly | {"element": "link"}), 201)


def add_newest():
    with tempfile.TemporaryDirectory() as folder:
        clock, file = Clock(), Path(folder, "store.db")
        context = Context.of(Settings(database_url=f"sqlite:///{file}", api_key=KEY), clock)
        schema.migrate(context.database)
        adopt_configured_key(context)
        with client_of(context) as client:
            client.context = context
            client.headers.update(AUTHORIZED)
            fill(client, clock)
            paths = [*READ.split(), *(f"elements/a/forecast?horizon=P1D&model={n}" for n in (1, 2, 3))]
            replies = {path: ok(client.get(f"/v1/{path}")) for path in paths}
        with closing(sqlite3.connect(file)) as connection:
            (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
        FOLDER.mkdir(exist_ok=True)
        for suffix, content in (("db", file.read_bytes()), ("json", json.dumps(replies).encode())):
            with gzip.open(FOLDER / f"{revision}.{suffix}.gz", "xb") as packed:
                packed.write(content)


if __name__ == "__main__":
    add_newest()
