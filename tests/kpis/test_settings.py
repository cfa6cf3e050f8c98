"""The settings of KPIs, data cells and upgrades."""

import pytest

from tests.support.traffic import codes, ok, path, refusal

CALLS, PRB = {"kind": "count"}, {"kind": "utilization", "unit": "%"}
RULE = {"when": [{"metric": "prb", "above": 70}, {"metric": "speed", "below": 5}], "days": 4, "of_days": 7}
TRX = {"name": "TRX", "cost": 1800, "lead_time": "P6W", "channels": 8}


@pytest.fixture
def tree(client):
    ok(client.post("/v1/inventory", content="element,parent\ns,net\na,s\n"))
    return client


def change(client, element, **settings):
    return client.patch(path(element), json=settings)


def rate(weight):
    return {"kind": "failure_rate", "weight": weight}


def test_declarations_are_merged_by_name_and_stay_inherited_when_sent_back(tree):
    ok(change(tree, "net", metrics={"calls": CALLS, "prb": PRB}))
    ok(change(tree, "s", metrics={"prb": PRB | {"limit": 80}, "drops": rate("calls")}))
    cell = ok(tree.get(path("a")))
    assert cell["metrics"] == {"calls": CALLS, "prb": PRB | {"limit": 80}, "drops": rate("calls")}
    assert (cell["inherited"]["metrics.calls"], cell["inherited"]["metrics.prb"]) == ("net", "s")

    ok(tree.put(path("a"), json=cell | {"metrics": cell["metrics"] | {"users": {"kind": "gauge"}}}))
    ok(change(tree, "s", metrics=None))
    assert ok(tree.get(path("a")))["metrics"] == {"calls": CALLS, "prb": PRB, "users": {"kind": "gauge"}}


def test_what_is_asked_of_cells_is_inherited_and_what_they_have_is_not(tree):
    asked = {"min_throughput_mbps": 5, "congestion_rule": RULE, "upgrades": [TRX]}
    site = ok(change(tree, "s", sector=1, band="L1800", bandwidth_mhz=20, **asked))
    cell = ok(tree.get(path("a")))
    assert {name: cell[name] for name in asked} == asked
    assert [(own["sector"], own["bandwidth_mhz"]) for own in (site, cell)] == [("1", 20), (None, None)]


def test_a_loop_is_refused_even_across_the_tree(tree):
    assert "loop" in refusal(change(tree, "net", metrics={"x": rate("x")}))
    ok(change(tree, "a", metrics={"y": rate("x")}))
    assert "loop" in refusal(change(tree, "net", metrics={"x": rate("y")}))
    assert ok(tree.get(path("net")))["metrics"] == {}


def test_a_unit_that_contradicts_the_declaration_is_named(tree):
    ok(change(tree, "net", metrics={"prb": PRB}))
    assert codes(ok(change(tree, "a", metric_units={"prb": "fraction"}))) == ["unit_conflict"]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_settings_that_cannot_hold_are_refused(tree):
    for settings, cause in (
        ({"metrics": {"x": {"kind": "rate"}}}, "success_rate"),
        ({"metrics": {"x": CALLS | {"weight": "y"}}}, "is summed"),
        ({"metrics": {"x": PRB | {"numerator": "y"}}}, "name another metric as the weight"),
        ({"metrics": {"x": PRB | {"limit": 250}}}, "ends at 100"),
        ({"metrics": {"x": rate("prb"), "prb": PRB}}, "whose kind is utilization"),
        ({"congestion_rule": RULE | {"days": 8}}, "of_days is only 7"),
        ({"congestion_rule": {"when": [{"metric": "prb"}]}}, "give above or below"),
        ({"upgrades": [TRX, TRX]}, "two upgrades are called 'TRX'"),
        ({"upgrades": [TRX | {"bandwidth_mhz": 5}]}, "either channels or bandwidth_mhz"),
    ):
        assert cause in refusal(change(tree, "net", **settings))
