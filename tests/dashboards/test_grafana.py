"""The views, and the dashboard's queries on the real Postgres and Prometheus. Grafana itself is not run."""

import json
import re
import time
from datetime import datetime
from pathlib import Path

import psycopg
import pytest
from psycopg.rows import dict_row

from tests.dashboards.test_gauges import growing
from tests.support.listening import listening
from tests.support.outages import fail, prepare_tree
from tests.support.prometheus import Prometheus
from tests.support.servers import until
from tests.support.traffic import DAY, HOUR, iso, ok, post

DASHBOARD = json.loads((Path(__file__).parents[2] / "docs" / "grafana-dashboard.json").read_text())
CELL = "St. Mary's"
pytestmark = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


@pytest.fixture
def sql(client, clock, database_url):
    """Yesterday at noon, the site north failed. A cell beside it is running out of channels."""
    clock.now_s = int(time.time()) // DAY * DAY - 12 * HOUR
    prepare_tree(client, clock.now_s)
    ok(client.patch("/v1/elements/net", json={"unit": "offered_erlang", "holding_time_s": 90}))
    settings = {"parent": "bsc1", "kind": "cell", "channels": 30, "latitude": 48.2, "longitude": 16.4}
    ok(client.put(f"/v1/elements/{CELL}", json=settings | {"tags": ["city"], "lead_time": "P1W"}))
    post(client, growing(CELL, clock.now_s))
    ok(client.get(f"/v1/elements/{CELL}/capacity"))
    fail(client, clock, "north")
    with psycopg.connect(database_url, row_factory=dict_row, autocommit=True) as connection:
        yield lambda query: connection.execute(query).fetchall()


def assert_agrees(row, reply, **names_in_reply):
    for name, value in row.items():
        shown = reply[names_in_reply.get(name, name)]
        assert value == (datetime.fromisoformat(shown) if isinstance(value, datetime) else shown), name


def test_the_views_agree_with_the_api(client, sql):
    cell = sql("SELECT * FROM inventory WHERE kind = 'cell'")[0]
    assert cell.pop("path") == ["net", "bsc1", CELL]
    assert_agrees(cell, ok(client.get(f"/v1/elements/{CELL}")), element="id")
    assert len(sql("SELECT FROM inventory")) == len(ok(client.get("/v1/elements"))["items"])

    (order,), (incident,) = sql("SELECT * FROM capacity_list"), sql("SELECT * FROM incident_list")
    assert None not in (order["run_out"], order["order_by"], order["run_out_chance"])
    assert_agrees(order, ok(client.get("/v1/capacity"))["items"][0])
    assert_agrees(incident, ok(client.get("/v1/incidents"))["items"][0], started_at="start", ended_at="end")
    ok(client.patch(f"/v1/elements/{CELL}", json={"retired_at": iso(int(time.time()) - 1)}))
    assert sql("SELECT FROM capacity_list") == []


def filled(query, **chosen):
    """With the variables and macros as Grafana's manual says that they are filled in."""
    chosen = {"under": "(all)", "element": CELL, "metric": "traffic"} | chosen
    query = re.sub(r"\$__timeFilter\((.*?)\)", r"\1 BETWEEN now() - interval '7 days' AND now()", query)
    query = re.sub(
        r"\$\{(\w+):sqlstring}", lambda name: "'{}'".format(chosen[name[1]].replace("'", "''")), query
    )
    query = re.sub(r"\$\{(\w+):raw}", lambda name: chosen[name[1]], query)
    # Without a format, Grafana's Prometheus source puts two backslashes before an apostrophe.
    return re.sub(r"\$(\w+)", lambda name: chosen[name[1]].replace("'", r"\\'"), query)


def test_every_query_of_the_dashboard_finds_something(sql, client, tmp_path):
    panels = {panel["title"]: panel["targets"] for panel in DASHBOARD["panels"]}
    targets = [target for own in panels.values() for target in own]
    variables = {v["name"]: v["query"] for v in DASHBOARD["templating"]["list"] if v["type"] == "query"}

    def values(query, **chosen):
        return [next(iter(row.values())) for row in sql(filled(query, **chosen))]

    assert values(variables["under"]) == ["(all)", "net", "bsc1", "bsc2", "far", "north", "south"]
    assert values(variables["element"], under="north") == ["n1", "n2", "n3"]
    assert values(variables["metric"]) == ["traffic"]
    for query in (target["rawSql"] for target in targets if "rawSql" in target):
        assert all(values(query)[:1] or [None]), query
        assert values(query, under="bsc1")[:1], query
    counts = [
        panels[title][0]["rawSql"] for title in ("Open incidents", "Cells affected", "Short or running out")
    ]
    assert [[values(query, under=under)[0] for query in counts] for under in ("bsc1", "n1", "bsc2")] == [
        [1, 3, 1],
        [1, 3, 0],
        [0, 0, 0],
    ]

    ok(client.put("/v1/elements/A0", json={"parent": "bsc1"}))
    assert values(variables["metric"], element="A0") == ["traffic"]
    assert [values(query, element="A0", metric="")[0] for query in counts] == [1, 3, 1]

    with listening(client) as address:
        job = {"job_name": "busyhour", "metrics_path": "/metrics/elements", "params": {"under": ["bsc1"]}}
        job |= {"scrape_interval": "2s", "static_configs": [{"targets": [address]}]}
        with Prometheus(tmp_path, "--scrape.discovery-reload-interval=100ms", scraping=[job]) as prometheus:
            assert len(until(lambda: prometheus.query("busyhour_element_value"))) == 7
            for expression in (target["expr"] for target in targets if "expr" in target):
                (found,) = prometheus.query(filled(expression))
                assert float(found["value"][1]) > 0, expression
