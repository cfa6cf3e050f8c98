"""A program written against a release keeps working."""

import copy
import json

import pytest

from tests.contract.promises import NAMES, OPENAPI, breaks, current_names, facts

RENEW = "something new is on offer: run `python -m tests.contract.promises` to add it to the snapshot"


@pytest.fixture(scope="module")
def released():
    return json.loads(OPENAPI.read_text())


def test_every_route_and_field_of_the_snapshot_is_still_there(api, released):
    assert breaks(released, api.app.openapi()) == []
    assert facts(api.app.openapi()) == facts(released), RENEW


def test_every_setting_and_flag_of_the_snapshot_is_still_there():
    names = set(NAMES.read_text().splitlines())
    assert names - current_names() == set()
    assert current_names() == names, RENEW


def test_the_guard_tells_a_break_from_an_addition(released):
    changed = copy.deepcopy(released)
    schemas = changed["components"]["schemas"]
    schemas["JobRequest"]["properties"]["when"] = {"type": "object", "required": ["hour"]}
    assert breaks(released, changed) == []
    schemas["JobRequest"]["required"].append("tag")
    del schemas["Erased"]["properties"]["deleted"]
    assert breaks(released, changed) == [
        "DELETE /v1/elements/{id}/samples 200.deleted is integer",
        "POST /v1/jobs request.tag is required",
    ]
