"""The examples in /docs work. No background work runs here, so no receiver is ever posted to."""

from busyhour.api.context import Context
from busyhour.api.demo import set_up_demo
from busyhour.api.settings import Settings
from busyhour.db import schema
from tests.conftest import client_of
from tests.contract.promises import current_openapi

DOCUMENT = current_openapi()
OPERATIONS = [
    (method.upper(), path, operation)
    for path, operations in DOCUMENT["paths"].items()
    for method, operation in operations.items()
]


def prefilled(parameter):
    """What /docs fills in for a parameter. It passes over the examples of a parameter's schema."""
    named = (example["value"] for example in parameter.get("examples", {}).values())
    return next(named, parameter["schema"].get("default"))


def example_of(body):
    shape = body["schema"]
    shape = shape.get("anyOf", [shape])[0] if "examples" not in shape else shape
    if "$ref" in shape:
        shape = DOCUMENT["components"]["schemas"][shape["$ref"].rpartition("/")[2]]
    named = [example["value"] for example in body.get("examples", {}).values()]
    return next(iter(named or shape.get("examples", ())), body.get("example"))


def test_every_route_is_described_and_its_example_works_on_the_demo(tmp_path):
    def turn(entry):
        """Make things, read them, and delete them, the element last."""
        method, path, _ = entry
        order = ["POST", "GET", "PATCH", "PUT", "DELETE"].index(method)
        return order, "/hub" not in path, method == "DELETE" and path == "/v1/elements/{id}"

    context = Context.of(Settings(database_url=f"sqlite:///{tmp_path}/busyhour.db"))
    schema.migrate(context.database)
    set_up_demo(context)
    with client_of(context) as client:
        for method, path, operation in sorted(OPERATIONS, key=turn):
            assert operation["summary"]
            assert operation["operationId"].isidentifier()
            given = {part["name"]: prefilled(part) for part in operation.get("parameters", ())}
            contents = operation.get("requestBody", {}).get("content", {})
            body = example_of(contents["application/json"]) if contents else None
            assert body is not None or not contents, f"{method} {path} has no example"
            if (method, path) == ("DELETE", "/v1/receivers/{id}"):
                given["id"] = 2  # the hub's subscription was the first
            query = {name: value for name, value in given.items() if name != "id" and value is not None}
            reply = client.request(method, path.format(**given), params=query, json=body)
            assert reply.is_success, (method, path, reply.text)
