"""The demo network tells the same story whenever it starts, and keeps reporting."""

import pytest

from busyhour.api.alarms.silence import watch_for_silence
from busyhour.api.demo import feed_demo, set_up_demo
from tests.support.traffic import DAY, HOUR, NOON, alarms, ok, path


@pytest.fixture
def database_url(tmp_path):
    return f"sqlite:///{tmp_path}/busyhour.db"


@pytest.mark.parametrize("start_s", [NOON, NOON + 144 * DAY + 14 * HOUR], ids=["March noon", "August night"])
def test_the_demo_has_its_faults_and_no_others(client, clock, start_s):
    clock.now_s = start_s
    set_up_demo(client.context)
    story = {
        ("demo-office-1", "zero", "cleared"),
        ("demo-new-estate", "zero", "cleared"),
        ("demo-stadium", "peak", "cleared"),
        ("demo-motorway", "zero", "raised"),
        ("demo-airport", "dip", "raised"),
        ("demo-west-07", "zero", "raised"),
        ("demo-lte-05b-L1800", "degraded", "raised"),
        ("demo-lte-06", "degraded", "cleared"),
    }
    incidents = ok(client.get("/v1/incidents"))["items"]
    assert sorted((found["element"], found["kind"], found["state"]) for found in incidents) == sorted(story)
    assert ok(client.get(path("demo-new-estate", "/capacity")))["status"] == "running_out"
    assert ok(client.get(path("demo-ski-resort", "/forecast")))["model"]["choices"]["yearly_terms"]

    for _ in range(3):
        clock.now_s += HOUR
        feed_demo(client.context)
        watch_for_silence(client.context)
    clock.now_s += 3 * DAY
    set_up_demo(client.context)  # a restart
    watch_for_silence(client.context)
    assert alarms(client, kind="no_data") == []
