"""What programs may rely on, and the snapshots of it. `python -m tests.contract.promises` renews them."""

import json
import sys
from pathlib import Path

import typer.main

from busyhour.api.app import create_app
from busyhour.api.cli import main
from busyhour.api.context import Context
from busyhour.api.settings import Settings

OPENAPI = Path(__file__).with_name("openapi.json")
NAMES = Path(__file__).with_name("names.txt")


def current_openapi():
    return create_app(Context.of(Settings())).openapi()


def current_names():
    """The settings, commands and flags."""

    def of_command(line, command):
        yield from (f"{line} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
        for name, inner in getattr(command, "commands", {}).items():
            yield f"{line} {name}"
            yield from of_command(f"{line} {name}", inner)

    variables = {f"BUSYHOUR_{name.upper()}" for name in Settings.model_fields}
    return variables | set(of_command("busyhour", typer.main.get_command(main)))


def facts(document):
    """An OpenAPI document as a set of statements, such as `GET /v1/alarms 200.items[].kind is string`."""

    def of_schema(at, schema):
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        if "type" in schema:
            yield f"{at} is {schema['type']}"
        yield from (f"{at} may be {value}" for value in schema.get("enum", ()))
        yield from (f"{at}.{name} is required" for name in schema.get("required", ()))
        inner = [(at, choice) for choice in schema.get("anyOf", ())]
        inner += [(f"{at}.{name}", field) for name, field in schema.get("properties", {}).items()]
        inner += [(f"{at}[]", schema[key]) for key in ("items", "additionalProperties") if schema.get(key)]
        for place, part in inner:
            yield from of_schema(place, part) if isinstance(part, dict) else ()

    found = set()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            found.add(f"{route} is called {operation['operationId']}")
            for parameter in operation.get("parameters", ()):
                at = f"{route} request?{parameter['name']}"
                found.update(of_schema(at, parameter["schema"]))
                found.update([f"{at} is required"] if parameter.get("required") else ())
            bodies = {"request": operation.get("requestBody", {})} | operation["responses"]
            for name, body in bodies.items():
                for content in body.get("content", {}).values() if name[0] in "r2" else ():
                    found.update(of_schema(f"{route} {name}", content.get("schema", {})))
    return found


def breaks(released, current):
    """What was offered and is gone, and what a request that used to work would now lack."""

    def is_demand(fact):
        return " request" in fact and fact.endswith(" is required")

    def concerns_old_requests(demand):
        field = demand.removesuffix(" is required")
        holder = field.partition(" request?")[0] if " request?" in field else field.rpartition(".")[0]
        return any(fact.startswith(f"{holder} is ") for fact in before)

    before, after = facts(released), facts(current)
    gone = {fact for fact in before - after if not is_demand(fact)}
    return sorted(gone | {fact for fact in after - before if is_demand(fact) and concerns_old_requests(fact)})


if __name__ == "__main__":
    document, names = current_openapi(), current_names()
    if OPENAPI.exists():
        gone = sorted(set(NAMES.read_text().splitlines()) - names)
        if broken := breaks(json.loads(OPENAPI.read_text()), document) + gone:
            sys.exit("\n".join(["This would break programs written against a release:", *broken]))
    OPENAPI.write_text(json.dumps(document, indent=1) + "\n")
    NAMES.write_text("".join(f"{name}\n" for name in sorted(names)))
