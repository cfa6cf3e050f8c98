import numpy as np
import pytest

from busyhour.core.loss.erlang_b import erlang_b
from tests.capacity.cells import MIDNIGHT, configure, noisy, store
from tests.support.traffic import WEEK, codes, iso, ok, refusal

WORKS = MIDNIGHT - 2 * WEEK


def install(client, element, when_s=WORKS, **terms):
    order = {"element": element, "state": "installed", "installed_at": iso(when_s)} | (
        terms or {"channels": 38}
    )
    return ok(client.post("/v1/orders", json=order), 201)["id"]


def effect(client, order_id):
    reply = ok(client.get(f"/v1/orders/{order_id}/effect"))
    return reply, {measure["name"]: measure for measure in reply["measures"]}


def test_the_effect_is_told_from_a_rise_that_all_cells_had(client):
    rise = np.where(np.arange(6 * 168) < 4 * 168, 1, 1.15)
    offered = {f"c{n}": noisy(26, seed=n, noise=0.01) * rise for n in range(7)}
    channels = {name: np.where((rise > 1) & (name in ("c0", "c1")), 38, 30) for name in offered}
    store(
        client,
        {name: load * (1 - erlang_b(channels[name], load)) for name, load in offered.items()},
        unit="carried_erlang",
    )
    configure(client, offered, channels=30, parent="north")
    order_id = install(client, "c0")
    install(client, "c1")

    reply, measures = effect(client, order_id)
    assert (reply["before"]["days"], reply["after"]["days"], reply["warnings"]) == (28, 14, [])
    assert sorted(reply["similar_cells"]) == ["c2", "c3", "c4", "c5", "c6"]
    avoided = float(erlang_b(30, 29.9) - erlang_b(38, 29.9))
    assert measures["loss"]["effect"] == pytest.approx(-avoided, rel=0.1)
    carried = measures["traffic"]
    assert carried["after"] - carried["before"] > 1.5 * 29.9 * avoided
    assert carried["lower"] < 29.9 * avoided < carried["upper"] < 1.2 * 29.9 * avoided


def test_without_data_or_similar_cells_it_says_so(client):
    store(client, {"alone": noisy(26)})
    configure(client, ["alone"], channels=30)
    proposed = ok(client.post("/v1/orders", json={"element": "alone", "channels": 60}), 201)
    assert "once it is installed" in refusal(client.get(f"/v1/orders/{proposed['id']}/effect"), 409)

    reply, measures = effect(client, install(client, "alone"))
    assert (codes(reply), measures["loss"]["effect"]) == (["few_similar_cells"], None)
    assert measures["loss"]["after"] < measures["loss"]["before"] / 5
    reply, measures = effect(client, install(client, "alone", MIDNIGHT + WEEK, channels=46))
    assert ("few_days" in codes(reply), measures["loss"]["after"]) == (True, None)


def test_a_data_cell_is_compared_by_its_speed(client):
    names = [f"d{n}" for n in range(5)]
    used = {name: noisy(80, seed=n, noise=0.01) for n, name in enumerate(names)}
    speeds = {name: 0.3 * (110 - load) for name, load in used.items()}
    used["d0"][-336:] /= 2
    speeds["d0"][-336:] = 0.6 * (110 - used["d0"][-336:])
    store(client, used, metric="prb", unit="%")
    store(client, speeds, metric="speed", unit="Mbit/s")
    configure(
        client,
        names,
        bandwidth_mhz=10,
        metrics={"prb": {"kind": "utilization"}, "speed": {"kind": "throughput"}},
    )
    _, measures = effect(client, install(client, "d0", bandwidth_mhz=20))
    assert [measures[name]["effect"] for name in ("prb", "speed")] == pytest.approx([-40, 42 - 9], rel=0.03)
