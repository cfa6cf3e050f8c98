"""What the store adds to a cell's plan: its group, its other metrics, and the date."""

import numpy as np
import pytest
from sqlalchemy import func, select

from busyhour.api.growth import pools
from busyhour.api.jobs import queue
from busyhour.api.jobs.shards import run_shard
from busyhour.core.loss.erlang_b import erlang_b
from busyhour.db import jobs
from busyhour.db.capacity.capacities import capacities, horizons
from tests.capacity.cells import DAY as DAY_SHAPE
from tests.capacity.cells import MIDNIGHT, codes, configure, noisy, refit, store
from tests.support.traffic import DAY, NOON, WEEK, iso, ok, refusal

approx = pytest.approx


def capacity(client, name, **query):
    return ok(client.get(f"/v1/elements/{name}/capacity", params=query))


def listed(client, **query):
    return {line["element"]: line for line in ok(client.get("/v1/capacity", params=query))["items"]}


def tree(client, **children):
    rows = "".join(f"{name},{parent}\n" for parent, names in children.items() for name in names)
    ok(client.post("/v1/inventory", content=f"element,parent\n{rows}"))


@pytest.fixture
def growing(client):
    """Four cells that grow 2% a week, beside a new one and one that clearly doesn't grow."""
    cells = {f"c{n}": noisy(12, 8, 0.02, seed=n) for n in range(4)}
    cells |= {"new": noisy(15, 2, seed=8)[-240:], "flat": noisy(15, 16, seed=9, noise=0.02)}
    store(client, cells | {"alone": cells["new"]})
    configure(client, [*cells, "alone"], channels=30)
    tree(client, net=["east", "west"], east=["c0", "c1", "new"], west=["c2", "c3", "flat"])


def test_a_cell_borrows_growth_as_far_as_its_history_is_short(client, growing):
    new, alone, flat = (capacity(client, name) for name in ("new", "alone", "flat"))
    assert (new["group"], alone["group"]) == ("net", None)
    assert new["growth_per_year"] > 0.8 > 0.4 > alone["growth_per_year"]
    assert new["required_channels"] > alone["required_channels"]
    assert flat["growth_per_year"] == approx(0, abs=0.1)


def test_shards_in_any_order_give_what_one_element_gets(client, growing, monkeypatch):
    monkeypatch.setattr(queue, "SHARD_SERIES", 2)
    monkeypatch.setattr(pools, "FEWEST_CELLS", 4)
    monkeypatch.setattr(pools, "MOST_CELLS", 4)
    ok(client.post("/v1/jobs", json={"kind": "refit"}), 202)
    with client.context.database.glancing() as tx:
        shard_ids = jobs.unclaimed(tx, NOON, limit=100)
    assert [run_shard(client.context, shard_id) for shard_id in reversed(shard_ids)] == [True] * 4
    for name, line in listed(client).items():
        own = capacity(client, name, level=0.9)
        assert (line["run_out_chance"], line["explanation"]) == (own["run_out_chance"], own["explanation"])


def test_a_new_cell_borrows_the_days_that_it_has_not_seen(client):
    week = np.outer([1, 1, 1, 1, 1, 0.3, 0.3], DAY_SHAPE).ravel()
    cells = {f"old{n}": (10 + n) * np.tile(week, 3) for n in range(3)} | {"new": 25 * week[-48:]}
    store(client, cells, end_s=MIDNIGHT - 2 * DAY)
    configure(client, cells, channels=30)
    assert capacity(client, "new")["busy_hour_load"] == approx(7.5, rel=0.02)
    tree(client, offices=cells)
    reply = capacity(client, "new")
    assert (reply["busy_hour_load"], reply["status"]) == (approx(25, rel=0.02), "short")


def test_dead_silent_and_retired_cells_get_no_order(client):
    busy = noisy(25)
    store(client, {"busy": busy, "dead": np.append(busy[:-336], np.zeros(336)), "gone": busy})
    store(client, {"silent": busy}, end_s=MIDNIGHT - 30 * DAY)
    configure(client, ["busy", "dead", "gone", "silent"], channels=30)
    assert refit(client)["total"] == 4
    configure(client, ["gone"], retired_at=iso(NOON - DAY))
    assert refit(client)["total"] == 3
    reasons = {name: line["no_order_reason"] for name, line in listed(client).items()}
    assert reasons == {"busy": None, "dead": "dead", "silent": "silent"}
    whole = ok(client.get("/v1/capacity"))
    assert (whole["totals"]["orders"], sum(whole["counts"].values()), whole["warnings"]) == (1, 3, [])
    assert capacity(client, "gone")["explanation"]["sentence"] == "No order: it was retired on 2026-03-10."
    assert capacity(client, "silent", to=iso(MIDNIGHT - 30 * DAY))["status"] == "short"


def test_a_window_over_the_last_weeks_is_no_silence_and_hides_no_death(client):
    busy = noisy(25)
    store(client, {"worked_on": busy, "dead": np.append(busy[:-336], np.zeros(336))})
    configure(client, ["worked_on", "dead"], channels=30, tags=["both"])
    ok(client.post("/v1/windows", json={"tag": "both", "start": NOON - 16 * DAY, "end": NOON}), 201)
    assert [capacity(client, name)["no_order_reason"] for name in ("worked_on", "dead")] == [None, "dead"]


def test_an_old_export_beside_a_live_network_is_planned(client):
    store(client, {"old": noisy(25)}, end_s=MIDNIGHT - 90 * DAY)
    store(client, {"live": noisy(25, 1)})
    tree(client, net=["live"])
    configure(client, ["old"], channels=30)
    reply = capacity(client, "old")
    assert (reply["status"], "old_history" in codes(reply)) == ("short", True)


def test_nothing_is_ordered_for_after_a_retirement(client):
    store(client, {"a": noisy(15, 8, 0.02)})
    configure(client, ["a"], channels=30)
    assert capacity(client, "a")["status"] == "running_out"
    configure(client, ["a"], retired_at=iso(NOON + 4 * WEEK))
    assert capacity(client, "a")["status"] == "sufficient"


def test_each_metric_has_its_own_limit(client):
    store(client, {"a": noisy(60)}, metric="prb", unit="%")
    store(client, {"a": noisy(10_000)}, metric="mb", unit="MB")
    configure(client, ["a"], capacity_limit=80)
    assert capacity(client, "a", metric="prb")["capacity"] == 80
    assert "metric_limits" in refusal(client.get("/v1/elements/a/capacity?metric=mb"))
    assert capacity(client, "a", metric="mb", capacity_limit=9000)["status"] == "short"
    configure(client, ["a"], metric_limits={"mb": 50_000})
    refit(client)
    assert [listed(client, metric=metric)["a"]["capacity"] for metric in ("prb", "mb")] == [80, 50_000]


def test_an_only_metric_takes_the_capacity_limit(client):
    store(client, {"a": noisy(50)}, metric="mb", unit="MB")
    configure(client, ["a"], capacity_limit=80)
    assert capacity(client, "a", metric="mb")["capacity"] == 80


def test_measured_blocking_stands_beside_the_model(client):
    offered = noisy(22)
    store(client, {"sound": offered, "broken": offered, "unclear": offered})
    on_fewer = 100 * erlang_b(22, offered)
    store(client, {"sound": erlang_b(30, offered), "unclear": on_fewer}, metric="blocking", unit="share")
    store(client, {"broken": on_fewer.repeat(4)}, interval_s=900, metric="tch_block", unit="%")
    configure(client, ["sound", "broken", "unclear"], channels=30)
    configure(client, ["broken"], blocking_metric="tch_block")
    sound, broken = capacity(client, "sound"), capacity(client, "broken")
    assert sound["measured_loss"] == approx(sound["modelled_loss"], rel=1e-3) == approx(0.024, abs=0.006)
    assert broken["measured_loss"] > 5 * broken["modelled_loss"]
    assert codes(broken) - codes(sound) == {"loss_disagrees"}
    assert "blocking_not_a_share" in codes(capacity(client, "unclear"))
    refit(client)
    assert "loss_disagrees" in listed(client)["broken"]["warning_codes"]


def test_reading_keeps_one_row_a_series_and_none_for_a_total(client, clock):
    store(client, {"a": noisy(10, 2), "b": noisy(10, 2, seed=1)})
    tree(client, site=["a", "b"])
    configure(client, ["a", "site"], channels=30)
    assert capacity(client, "site")["busy_hour_load"] == approx(20, rel=0.05)
    for day in range(3):
        store(client, {"a": noisy(10, 1)[:24]}, end_s=MIDNIGHT + day * DAY)
        for _ in range(2):
            clock.now_s += 60
            capacity(client, "a")
    assert listed(client)["a"]["age_s"] == 60
    with client.context.database.glancing() as tx:
        assert [tx.scalar(select(func.count()).select_from(table)) for table in (capacities, horizons)] == [
            1,
            1,
        ]
