"""What is on order counts in plans, and the order list follows settings and orders at once."""

import pytest

from busyhour.api.capacity import keeping
from busyhour.api.jobs import shards
from tests.capacity.cells import codes, configure, days_until, refit
from tests.orders.networks import TRX, lines, move, order, plan, set_up
from tests.support.traffic import ok


@pytest.fixture(autouse=True)
def network(client):
    set_up(client)


def flags(line):
    return {code for code in line["warning_codes"] if code.startswith("order_")}


def test_what_is_on_order_is_never_advised_again(client):
    before = lines(client)["full"]
    needed, proposal = before["channels_to_add"], before["proposal"]
    count = -(-needed // 8)
    assert (before["status"], before["cost"], proposal["channels"]) == ("short", 1000 * count, 30 + 8 * count)

    made = ok(client.post("/v1/orders", json=proposal), 201)
    line = lines(client)["full"]
    assert (line["channels_to_add"], line["on_order"], line["proposal"]) == (needed, 0, None)
    assert [(one["id"], one["state"]) for one in line["orders"]] == [(made["id"], "proposed")]

    move(client, made, "approved")
    for line in (lines(client)["full"], lines(client, horizon="P13W")["full"], plan(client, "full")):
        assert (line["status"], line["channels_to_add"], line["on_order"]) == ("sufficient", 0, 8 * count)
    refit(client)
    assert lines(client)["full"]["channels_to_add"] == 0

    move(client, made, "cancelled")
    assert lines(client)["full"] == before


def test_an_order_counts_from_its_due_date_and_is_flagged_if_late_or_too_small(client):
    required = lines(client)["full"]["required_channels"]
    late = order(client, "full", required, weeks=5)
    line, capacities = lines(client)["full"], plan(client, "full")["weeks"]["capacity"]
    assert (line["status"], line["channels_to_add"], flags(line)) == ("short", 0, {"order_late"})
    assert capacities[0] == capacities[4] < capacities[5] == capacities[-1]

    ok(client.patch(f"/v1/orders/{late['id']}", json={"channels": required - 2, "due": late["created_at"]}))
    line = lines(client)["full"]
    assert (line["channels_to_add"], flags(line)) == (2, {"order_too_small"})
    assert line["proposal"]["channels"] == required - 2 + 8

    order(client, "near", 60, weeks=-2)
    assert flags(lines(client)["near"]) == {"order_late"}
    move(client, late, "installed")
    line = lines(client)["full"]
    assert (line["channels"], line["on_order"], line["channels_to_add"], flags(line)) == (
        required - 2,
        0,
        2,
        set(),
    )


def test_a_line_is_priced_with_the_cheapest_upgrades_that_come_in_time(client):
    large = {"name": "Large", "cost": 1, "channels": 64}
    for lead_time, name in (("P6W", "Large"), ("P7W", "TRX")):
        configure(client, ["north"], lead_time="P6W", upgrades=[TRX, large | {"lead_time": lead_time}])
        assert [one["upgrade"] for one in lines(client)["full"]["upgrades"]] == [name]


def test_a_line_follows_its_settings_without_a_refit(client):
    configure(client, ["full"], channels=lines(client)["full"]["required_channels"])
    line = lines(client)["full"]
    assert (line["status"], line["channels_to_add"], line["outdated"]) == ("sufficient", 0, False)

    configure(client, ["north"], target_loss=1e-7)
    for name, line in lines(client).items():
        assert line["channels_to_add"] == plan(client, name)["channels_to_add"] > 0
    configure(client, ["calm"], channels=None)
    assert "calm" not in lines(client)


def test_a_reader_is_told_of_lines_that_are_still_behind(client, monkeypatch):
    monkeypatch.setattr(keeping, "_ELEMENTS_AT_ONCE", 1)
    monkeypatch.setattr(keeping, "_BATCHES_FOR_A_READER", 2)
    configure(client, ["north"], assurance=0.9)
    assert [codes(ok(client.get("/v1/capacity"))) for _ in "12"] == [{"lines_pending"}, set()]


def test_a_refit_does_not_undo_an_order_that_came_while_it_ran(client, monkeypatch):
    def refit_and_order(*arguments, refit=shards._refit):
        outcome = refit(*arguments)
        order(client, "full", 70)
        lines(client)
        return outcome

    monkeypatch.setattr(shards, "_refit", refit_and_order)
    refit(client)
    assert lines(client)["full"]["on_order"] == 40


def test_whatever_must_be_ordered_within_the_horizon_is_listed(client):
    configure(client, ["near"], channels=32)
    needed_days = days_until(plan(client, "near", horizon="P1Y"), "needed_by")
    assert needed_days > 35
    assert "near" not in lines(client, horizon="P4W", orders_only=True)

    configure(client, ["near"], lead_time=f"P{needed_days + 3}D")
    line, own = lines(client, horizon="P4W", orders_only=True)["near"], plan(client, "near", horizon="P4W")
    assert (line["status"], days_until(line, "order_by")) == ("running_out", -3)
    assert (own["channels_to_add"], len(own["weeks"]["load"])) == (line["channels_to_add"], 4)
    assert line["channels_to_add"] > 0
