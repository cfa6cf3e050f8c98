from itertools import product

import numpy as np
import pytest
from scipy import stats

from busyhour.core.capacity.sizing import expected_loss
from busyhour.core.growth.tuning import TUNING
from tests.capacity.cells import codes, configure
from tests.orders.networks import TRX, lines, order, plan, set_up
from tests.support.traffic import ok, refusal

DOUBLE = {"name": "Double", "cost": 1700, "channels": 16, "lead_time": "P10W"}


def budget(client, **query):
    return ok(client.get("/v1/budget", params=query))


def lost(own, singles, doubles):
    """From a plan's reply alone: its weekly median and bounds, and the exact loss at each load."""
    weeks, t = own["weeks"], stats.t(TUNING.degrees_of_freedom)
    scales = np.log(np.divide(weeks["upper"], weeks["load"])) / t.ppf(0.95)
    loads = weeks["load"] * np.exp(t.ppf((np.arange(16) + 0.5) / 16)[:, None] * scales)
    channels = 30 + 8 * singles * (np.arange(26) >= 2) + 16 * doubles * (np.arange(26) >= 10)
    return np.mean([row @ expected_loss(channels[:, None], row, own["load_variation"] ** 2) for row in loads])


def test_the_budget_equals_brute_force_and_beats_ranking_by_urgency(client):
    peaks = dict(zip("abcd", np.random.default_rng(1).uniform(20, 40, 4), strict=True))
    set_up(client, peaks, upgrades=[TRX, DOUBLE], lead_time="P2W")
    mixes, plans = list(product(range(6), range(3))), [plan(client, name) for name in peaks]
    saved = np.array([[lost(own, 0, 0) - lost(own, *mix) for mix in mixes] for own in plans])
    picks = np.array(list(product(range(len(mixes)), repeat=4)))
    costs, benefits = (np.array(mixes) @ [1000, 1700])[picks].sum(1), saved[range(4), picks].sum(1)

    for amount in (0, 1700, 2700, 4400, 7000):
        found = budget(client, amount=amount)
        assert found["benefit"] == pytest.approx(benefits[costs <= amount].max(), rel=0.005)
        assert sum(item["cost"] for item in found["items"]) == found["spent"] <= amount
        assert (sum(item["benefit"] for item in found["items"]), found["gap"]) == (
            pytest.approx(found["benefit"]),
            0,
        )
        left, by_urgency = amount, 0
        for name, line in lines(client, orders_only=True).items():
            count = min(-(-line["channels_to_add"] // 8), left // 1000)
            left, by_urgency = (
                left - 1000 * count,
                by_urgency + saved["abcd".index(name), mixes.index((count, 0))],
            )
        assert found["benefit"] >= 0.995 * by_urgency
    assert found["benefit"] > 1.1 * by_urgency

    curve = found["curve"]
    assert curve[0]["amount"] < 7000 < curve[-1]["amount"]
    assert [point["benefit"] for point in curve] == sorted(point["benefit"] for point in curve)
    assert budget(client, amount=curve[4]["amount"])["benefit"] == curve[4]["benefit"]


def test_what_is_on_order_is_not_bought_again_and_what_is_bought_can_be_ordered(client):
    set_up(client)
    everything = budget(client)
    assert [item["element"] for item in everything["items"]] == ["full", "near"]
    assert everything["spent"] == everything["most_useful_amount"] == budget(client, amount=1e15)["spent"]
    order(client, "full", everything["items"][0]["channels"])
    assert [item["element"] for item in budget(client)["items"]] == ["near"]


def test_it_says_why_nothing_is_bought(client):
    assert budget(client, amount=5)["items"] == []
    set_up(client, lead_time="P8W")
    assert codes(budget(client, horizon="P4W")) == {"lead_time_too_long"}
    configure(client, ["north"], upgrades=None)
    assert (codes(found := budget(client, amount=5000)), found["spent"]) == ({"without_catalogue"}, 0)
    assert "amount" in refusal(client.get("/v1/budget?amount=-1"))
    assert "no scenario 9" in refusal(client.get("/v1/budget?scenario=9"), 404)
