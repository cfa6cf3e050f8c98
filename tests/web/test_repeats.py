import pytest

from busyhour.api.web.paths import TMF642, takes_files
from tests.support.traffic import ok, refusal

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def takes_a_list(schema):
    return schema.get("type") == "array" or any(map(takes_a_list, schema.get("anyOf", ())))


def test_on_no_route_does_the_last_of_two_values_win(client, api):
    tried = 0
    for path, operations in api.app.openapi()["paths"].items():
        for method, operation in operations.items():
            options = [option for option in operation.get("parameters", ()) if option["in"] == "query"]
            for name in (option["name"] for option in options if not takes_a_list(option["schema"])):
                if path.startswith(TMF642) and name not in ("fields", "offset", "limit"):
                    continue  # a filter, of which either value matches
                twice = [(name, "first"), (name, "second")]
                body = "time,value\n" if takes_files(path) else "{}"
                reply = client.request(method, path.format(id=1), params=twice, content=body)
                assert reply.status_code in (400, 422), (path, name)
                assert f"{name}: takes one value, not both 'first' and 'second'" in reply.text, (path, name)
                tried += 1
    assert tried > 200


def test_a_list_may_be_repeated_and_so_may_one_value(client):
    ok(client.get("/v1/jobs?limit=5&limit=5"))
    assert "no element" in refusal(client.get("/v1/elements/a/forecast?levels=0.5&levels=0.9"), 404)
