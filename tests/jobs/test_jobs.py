import csv
from datetime import time

import pytest

from busyhour.api.forecasting import forecasts
from busyhour.api.jobs import queue, shards
from busyhour.api.jobs.schedule import start_nightly_jobs, tidy_up
from busyhour.api.jobs.shards import run_shard
from tests.support.traffic import DAY, HOUR, NOON, codes, history, iso, ok, post, refusal, stored

CHANNELS = {"=short": 20, "fine": 40, "vast": 120}


@pytest.fixture
def fleet(client, monkeypatch):
    """Three sites to plan, one without settings, and two that have nothing to show; two series to a shard."""
    monkeypatch.setattr(queue, "SHARD_SERIES", 2)
    post(
        client,
        [row for name in CHANNELS for row in history(name, level=10)],
        live=False,
        unit="offered_erlang",
    )
    zeros = [(name, time_s, 0) for name, time_s, _ in history("zeros")]
    post(client, [*history("unset"), *zeros, ("lone", NOON - HOUR, 2)], live=False)
    for name, channels in CHANNELS.items():
        ok(client.patch(f"/v1/elements/{name}", json={"channels": channels, "tags": ["planned"]}))


def start(client, **request):
    return ok(client.post("/v1/jobs", json={"kind": "refit"} | request), 202)["id"]


def progress(client, job_id):
    job = ok(client.get(f"/v1/jobs/{job_id}"))
    return job["state"], job["done"], job["total"]


def finish(client):
    while run_shard(client.context):
        pass


def versions(client, name):
    return [model["version"] for model in ok(client.get(f"/v1/elements/{name}/models"))["items"]]


def test_a_refit_shows_its_progress_and_leaves_models_for_forecasts(client, fleet):
    job_id = start(client)
    assert progress(client, job_id) == ("queued", 0, 6)
    run_shard(client.context)
    assert progress(client, job_id) == ("running", 2, 6)
    finish(client)
    assert progress(client, job_id) == ("succeeded", 6, 6)
    assert ok(client.get("/v1/elements/fine/forecast"))["model"]["version"] == 1
    assert versions(client, "fine") == versions(client, "zeros") == [1]


def test_a_series_that_fails_is_listed_and_stops_no_other(client, fleet, monkeypatch):
    fit = forecasts.fit_without_growth
    monkeypatch.setattr(
        forecasts, "fit_without_growth", lambda s, *how: fit(s, *how) if s.values.any() else 1 / 0
    )
    job_id = start(client)
    finish(client)
    failed = [failure["element"] for failure in ok(client.get(f"/v1/jobs/{job_id}/failures"))["items"]]
    assert "zeros" in failed
    assert ok(client.get(f"/v1/jobs/{job_id}"))["failed"] == len(failed) <= 2
    assert (progress(client, job_id)[0], versions(client, "unset")) == ("succeeded", [1])


def test_the_fleet_is_ranked_from_stored_figures(client, fleet, clock):
    assert codes(ok(client.get("/v1/capacity"))) == ["unplanned_series"]
    assert progress(client, start(client, tag="planned")) == ("queued", 0, 3)
    finish(client)
    clock.now_s += 90
    post(client, [("fine", NOON, 18)])
    ranked = ok(client.get("/v1/capacity?tag=planned"))
    assert [
        (site["element"], site["status"], site["age_s"], site["outdated"]) for site in ranked["items"]
    ] == [
        ("=short", "short", 90, False),
        ("fine", "sufficient", 90, True),
        ("vast", "over_built", 90, False),
    ]
    assert (codes(ranked), ranked["counts"]["short"]) == ([], 1)
    alone = ok(client.get("/v1/elements/=short/capacity"))
    assert ranked["items"][0]["required_channels"] == alone["required_channels"] > 20

    first = ok(client.get("/v1/capacity?limit=1"))
    assert (
        ok(client.get("/v1/capacity", params={"cursor": first["next_cursor"]}))["items"]
        == ranked["items"][1:]
    )
    assert ok(client.get("/v1/capacity?status=over_built"))["items"] == ranked["items"][2:]
    rows = list(csv.DictReader(client.get("/v1/capacity?format=csv&limit=1").text.splitlines()))
    assert [row["element"] for row in rows] == ["'=short", "fine", "vast"]
    assert int(rows[0]["spare_channels"]) == 20 - alone["required_channels"]


def test_only_figures_that_assume_nothing_enter_the_ranking(client, fleet):
    ok(client.get("/v1/elements/fine/capacity?channels=5"))
    ok(client.get("/v1/elements/vast/capacity"))
    assert [site["element"] for site in ok(client.get("/v1/capacity"))["items"]] == ["vast"]


def test_cancelling_keeps_what_is_done_and_drops_the_rest(client, fleet):
    job_id = start(client)
    run_shard(client.context)
    assert ok(client.post(f"/v1/jobs/{job_id}/cancel"))["state"] == "cancelled"
    assert not run_shard(client.context)
    assert progress(client, job_id) == ("cancelled", 2, 6)
    assert (versions(client, "fine"), versions(client, "vast")) == ([1], [])
    assert "succeeded already" in refusal(client.post(f"/v1/jobs/{start(client, tag='none')}/cancel"), 409)


def test_a_shard_that_is_taken_over_counts_once(client, fleet, clock, monkeypatch):
    job_id, fit = start(client, tag="planned"), forecasts.fit_without_growth

    def stall_until_another_has_finished(series, *how):
        monkeypatch.setattr(forecasts, "fit_without_growth", fit)
        clock.now_s += 60
        finish(client)
        return fit(series, *how)

    monkeypatch.setattr(forecasts, "fit_without_growth", stall_until_another_has_finished)
    run_shard(client.context)
    assert progress(client, job_id) == ("succeeded", 3, 3)
    assert [versions(client, name) for name in CHANNELS] == [[1]] * 3


def test_a_shard_that_kills_every_runner_fails_its_job(client, fleet, clock, monkeypatch):
    job_id = start(client)
    monkeypatch.setattr(forecasts, "fit_without_growth", lambda *_: exit(1))
    for _ in range(shards.MAX_CLAIMS):
        with pytest.raises(SystemExit):
            run_shard(client.context)
        clock.now_s += 60
    run_shard(client.context)
    assert "never finished" in ok(client.get(f"/v1/jobs/{job_id}"))["error"]
    assert progress(client, job_id)[0] == "failed"


def test_an_element_deleted_during_a_job_is_passed_over(client, fleet):
    job_id = start(client, tag="planned")
    ok(client.delete("/v1/elements/fine"), 204)
    finish(client)
    assert progress(client, job_id) == ("succeeded", 3, 3)


def test_the_queue_of_jobs_is_bounded(client, fleet):
    for _ in range(queue.MAX_UNFINISHED):
        start(client)
    assert client.post("/v1/jobs", json={"kind": "refit"}).headers["retry-after"]


def test_each_night_has_one_refit_however_many_replicas(open_client, clock):
    replicas = [open_client(nightly_at=time(2), nightly_timezone="Europe/Vienna") for _ in range(2)]
    for clock.now_s in range(NOON, NOON + 2 * DAY, HOUR // 2):
        for replica in replicas:
            start_nightly_jobs(replica.context)
    made = [(job["kind"], job["created_at"]) for job in ok(replicas[0].get("/v1/jobs"))["items"]]
    assert made == [("refit", "2026-03-13T01:00:00Z"), ("refit", "2026-03-12T01:00:00Z")]

    clock.now_s += 100 * DAY
    tidy_up(replicas[0].context)
    assert ok(replicas[0].get("/v1/jobs"))["items"] == []


def test_retention_deletes_old_samples_and_all_old_models_but_the_newest(open_client, clock):
    assert "RETENTION" in refusal(open_client().post("/v1/jobs", json={"kind": "retention"}))
    client = open_client(sample_retention="P20D", model_retention="P7D")
    post(client, history("a"), live=False)
    for _ in range(3):
        ok(client.post("/v1/elements/a/models"), 201)
    clock.now_s += 8 * DAY
    start(client, kind="retention")
    finish(client)
    assert (min(stored(client, "a")), len(stored(client, "a"))) == (iso(NOON - 12 * DAY), 12 * 24)
    assert versions(client, "a") == [3]
