import json
import re

import pytest
from fastapi.routing import iter_route_contexts

from busyhour.api.access import keys as key_ring
from busyhour.api.access.keys import KeyScope, adopt_configured_key, create_key
from busyhour.api.monitoring.logs import _JsonFormatter
from busyhour.core.errors import InvalidInputError
from busyhour.db import keys
from tests.support.traffic import ok, refusal

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
PUBLIC = {"/", "/docs", "/docs/oauth2-redirect", "/openapi.json", "/healthz", "/readyz"}
ANALYSES = re.compile(
    r"/v1/(fit|forecast|(incidents/)?backtest|outliers|intensity|capacity|throughput|erlang/.*)"
)


@pytest.fixture(autouse=True)
def no_delay(monkeypatch):
    monkeypatch.setattr(key_ring, "REREAD_S", 0)


def bearer(client, scope):
    return {"authorization": f"Bearer {create_key(client.context, f'{scope} key', KeyScope(scope))}"}


def test_no_route_escapes_the_check(client):
    callers = [{}, {"authorization": "Bearer bh_wrong"}, *(bearer(client, scope) for scope in KeyScope)]
    routes = [
        (method, route.path)
        for route in iter_route_contexts(client.app.routes)
        for method in route.methods or ()
        if route.path not in PUBLIC
    ]
    assert len(routes) > 50
    for method, path in routes:
        if "/receivers" in path or "/hub" in path:
            expected = [401, 401, 403, 403, None]
        elif method == "GET" or ANALYSES.fullmatch(path):
            expected = [401, 401, None, None, None]
        else:
            expected = [401, 401, 403, None, None]
        got = [client.request(method, path.format(id=1), headers=headers).status_code for headers in callers]
        assert [status if status in (401, 403) else None for status in got] == expected, (method, path)
    for path in ("/docs", "/openapi.json", "/healthz", "/readyz"):
        assert client.get(path).status_code == 200


def test_keys_are_stored_hashed_and_revoking_the_last_opens_nothing(client):
    headers = bearer(client, "admin")
    ok(client.get("/v1/elements", headers=headers))
    with client.context.database.writing() as tx:
        (key,) = keys.every(tx)
        keys.revoke(tx, key.id, 1)
    assert headers["authorization"][-20:] not in repr(key)
    assert client.get("/v1/elements", headers=headers).status_code == 401
    assert client.get("/v1/elements").headers["www-authenticate"] == "Bearer"


def test_the_first_key_may_come_from_a_secret_file(open_client, tmp_path):
    (tmp_path / "key").write_text("0123456789abcdef0123456789abcdef\n")
    client = open_client(api_key_file=tmp_path / "key")
    adopt_configured_key(client.context)
    adopt_configured_key(client.context)
    refusal(client.get("/v1/receivers"), 401)
    ok(client.get("/v1/receivers", headers={"authorization": "Bearer 0123456789abcdef0123456789abcdef"}))
    with pytest.raises(InvalidInputError, match="20 or more"):
        adopt_configured_key(open_client(api_key="secret").context)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"origin": "http://localhost", "sec-fetch-site": "same-origin"}, 200),
        ({"origin": "https://planning.example", "sec-fetch-site": "cross-site"}, 200),
        ({"origin": "https://other.example"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://localhost:3000", "sec-fetch-site": "same-site"}, 403),
        ({"origin": "http://rebound.example", "host": "rebound.example"}, 403),
    ],
)
def test_while_open_another_sites_page_cannot_write(open_client, headers, status):
    client = open_client(cors_origins="https://planning.example")
    assert client.put("/v1/elements/a", json={}, headers=headers).status_code == status
    assert len(ok(client.get("/v1/elements"))["items"]) == (status == 200)


def test_only_listed_origins_pass_a_preflight(open_client):
    client = open_client(cors_origins="https://a.example, https://b.example")
    bearer(client, "read")
    asked = {"access-control-request-method": "POST", "access-control-request-headers": "authorization"}
    for origin, allowed in (("https://b.example", "https://b.example"), ("https://c.example", None)):
        reply = client.options("/v1/forecast", headers={"origin": origin, **asked})
        assert reply.headers.get("access-control-allow-origin") == allowed


def test_a_settings_document_has_a_size_limit(client):
    assert "limit" in refusal(client.put("/v1/elements/a", content=b" " * 2**21), 413)


@pytest.mark.parametrize("stripped_by_proxy", [True, False])
def test_a_path_prefix(open_client, stripped_by_proxy):
    client, base = open_client(root_path="/traffic"), "" if stripped_by_proxy else "/traffic"
    headers = bearer(client, "write")
    assert ok(client.put(f"{base}/v1/elements/a%2Fb", json={}, headers=headers))["id"] == "a/b"
    refusal(client.get(f"{base}/v1/receivers", headers=headers), 403)
    links = re.findall(r"""["'](/[^"']+)["']""", client.get(f"{base}/docs").text)
    assert "/traffic/openapi.json" in links
    for link in (link for link in links if "oauth2" not in link):
        assert client.get(base + link.removeprefix("/traffic")).status_code == 200


def test_logs_have_request_ids_and_no_secrets(client, caplog):
    caplog.set_level("INFO", "busyhour")
    caplog.handler.setFormatter(_JsonFormatter())
    headers = bearer(client, "read")
    given = client.get("/v1/elements/a%0Afake", headers=headers | {"x-request-id": "order-17"})
    made = client.get("/v1/elements", headers=headers | {"x-request-id": "not\tusable"})
    lines = [json.loads(line) for line in caplog.text.splitlines()]
    assert [(line["request_id"], line["status"], line["key"]) for line in lines] == [
        ("order-17", 404, "read key"),
        (made.headers["x-request-id"], 200, "read key"),
    ]
    assert given.headers["x-request-id"] == "order-17"
    assert headers["authorization"][-20:] not in caplog.text


def test_metric_labels_hold_no_users_text(client):
    for name in ("secret-1", "secret-2"):
        ok(client.put(f"/v1/elements/{name}", json={}))
        client.request(name.upper().replace("-", ""), f"/{name}")
    text = client.get("/metrics").text
    assert 'busyhour_requests_total{method="PUT",route="/v1/elements/{id}",status="200"} 2.0' in text
    assert "busyhour_elements 2.0" in text
    assert "secret" not in text.lower()
