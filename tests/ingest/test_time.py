"""Zones, daylight saving and odd stamps, on their way into the store."""

import random

import pytest

from busyhour.api.alarms.silence import watch_for_silence
from tests.formats.test_pm_xml import file, node
from tests.support.traffic import HOUR, NOON, alarms, body, codes, history, ok, post, refusal, stored

REPEATED_HOUR = ["2026-10-25T01:00:00+02:00", "2026-10-25T02:00:00+02:00", "2026-10-25T02:00:00+01:00"]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("with_offsets", [True, False])
def test_both_passes_of_a_repeated_hour_are_kept(client, with_offsets, newest_first):
    stamps = [*REPEATED_HOUR, *(f"2026-10-25T{hour:02}:00:00+01:00" for hour in range(3, 9))]
    rows = [("a", stamp if with_offsets else stamp[:19], value) for value, stamp in enumerate(stamps)]
    reply = post(client, rows[::-1] if newest_first else rows, timezone="Europe/Berlin")
    assert ("ambiguous_time" in codes(reply)) != with_offsets
    assert stored(client, "a") == {stamp: value for value, stamp in enumerate(stamps)}


def test_a_time_that_the_clock_skips_is_named(client):
    rows = [("a", f"2026-03-29T0{hour}:00", 1) for hour in range(5)]
    assert "skips 2026-03-29T02:00" in refusal(
        client.post("/v1/samples?timezone=Europe/Berlin", json=body(rows))
    )


@pytest.mark.parametrize(("zone", "offset"), [("Asia/Kolkata", "+05:30"), ("Asia/Kathmandu", "+05:45")])
def test_the_local_hour_is_on_the_grid(client, zone, offset):
    post(client, [("a", "2026-01-01T10:00", 1), ("a", "2026-01-01T11:00", 2)], timezone=zone)
    post(client, [("a", "2026-01-01T12:00", 3)])
    assert list(stored(client, "a")) == [f"2026-01-01T{hour}:00:00{offset}" for hour in (10, 11, 12)]


@pytest.mark.parametrize("stamp", [1767225600, 1767225600000, "2026010100", 2026010100])
def test_epochs_and_digits_are_the_same_instant(client, stamp):
    post(client, [("a", stamp, 1)], interval="PT1H")
    assert stored(client, "a") == {"2026-01-01T00:00:00Z": 1}


def test_the_order_of_rows_does_not_matter(client):
    rows = history("sorted", weeks=1) + history("shuffled", weeks=1)
    post(client, rows[:168] + random.Random(0).sample(rows[168:], 168))
    assert stored(client, "sorted") == stored(client, "shuffled")


def test_seconds_off_the_grid_snap_and_minutes_do_not(client):
    rows = [("a", NOON + HOUR * hour + jitter_s, hour) for hour, jitter_s in enumerate([3, -2, 0, 41, -7])]
    post(client, rows)
    assert stored(client, "a") == {f"2026-03-11T{12 + hour}:00:00Z": hour for hour in range(5)}
    detail = refusal(client.post("/v1/samples", json=body([("a", "2026-03-11T18:07:00Z", 1)])))
    assert "samples[0]: 2026-03-11T18:07:00Z" in detail


@pytest.mark.parametrize("stray", ["1970-01-01T00:00:00", "2099-01-01T00:00:00"])
def test_a_stamp_from_another_age_is_named(client, stray):
    rows = [*history("a", weeks=1), ("a", stray, 1)]
    assert f"samples[168]: {stray}" in refusal(client.post("/v1/samples", json=body(rows)))
    assert post(client, rows, skip_bad_rows=True)["accepted"] == 168


def test_another_zone_moves_no_sample(client):
    post(client, [("a", "2026-01-01T10:00", 1), ("a", "2026-01-01T11:00", 2)])
    ok(client.patch("/v1/elements/a", json={"timezone": "America/St_Johns"}))
    assert stored(client, "a") == {"2026-01-01T06:30:00-03:30": 1, "2026-01-01T07:30:00-03:30": 2}
    assert codes(post(client, [("a", "2026-01-01T12:00", 3)], timezone="UTC")) == ["other_timezone"]
    assert stored(client, "a")["2026-01-01T08:30:00-03:30"] == 3


def test_holidays_follow_the_region(client):
    post(client, history("a", end_s=1768435200, weeks=3), timezone="Europe/Berlin")  # up to 2026-01-15

    def holidays(region):
        ok(client.patch("/v1/elements/a", json={"holidays": {"country": "DE", "subdivision": region}}))
        fit = ok(client.get("/v1/elements/a/fit?from=2026-01-02&significance=null"))
        return [term for term in fit["coefficients"] if term["day"] == "holiday"]

    assert holidays("BY")
    assert not holidays("BE")
    unknown = {"holidays": {"country": "DE", "subdivision": "XX"}}
    assert "no subdivision 'XX'" in refusal(client.patch("/v1/elements/a", json=unknown))


def test_the_night_that_the_clocks_change_raises_no_alarm(client, clock):
    for minutes in range(0, 240, 15):  # from 00:00 to 05:00 in Berlin on 2026-03-29
        clock.now_s = 1774738800 + 60 * minutes + 900
        watch_for_silence(client.context)
        post(client, [("a", clock.now_s - 900, 5)], timezone="Europe/Berlin", interval="PT15M")
    assert alarms(client) == []
    assert len(stored(client, "a")) == 16


@pytest.mark.parametrize("zone", ["Europe/Vienna", "UTC"])
@pytest.mark.parametrize(("first", "length_s"), [(0, 86400), (1, 86400), (0, 82800)])
def test_daily_performance_files_go_on_after_a_change_of_the_clocks(client, zone, first, length_s):
    days = [
        (86400, "2025-03-30T00:00:00+01:00"),
        (length_s, "2025-03-31T00:00:00+02:00"),
        (86400, "2025-04-01T00:00:00+02:00"),
    ]
    for seconds, end in days[first:]:
        content = file(node(period=f'<granPeriod duration="PT{seconds}S" endTime="{end}"/>'))
        assert (
            ok(client.post("/v1/samples", content=content, params={"counter": "att", "timezone": zone}))[
                "new"
            ]
            == 1
        )
    if zone != "UTC":
        starts = ["2025-03-29T00:00", "2025-03-30T00:00", "2025-03-31T00:00"]
        assert [stamp[:16] for stamp in stored(client, "BSC=1,Cell=1")] == starts[first:]


@pytest.mark.parametrize("days_first", [True, False])
def test_daily_history_is_kept_beside_a_finer_series(client, days_first):
    midnight = NOON - 12 * HOUR
    days = [("a", midnight - n * 24 * HOUR, n) for n in (5, 4, 3)]
    hours = [("a", midnight + n * HOUR, n) for n in range(3)]
    first, second = (days, hours) if days_first else (hours, days)
    post(client, first, live=False)
    preview, done = (post(client, second, live=False, dry_run=is_dry) for is_dry in (True, False))
    assert (preview | {"dry_run": False}, codes(done)) == (done, ["daily_history"])
    assert list(stored(client, "a").values()) == [0, 1, 2]
    assert list(stored(client, "a", metric="traffic:daily").values()) == [5, 4, 3]
    assert post(client, days, live=False)["unchanged"] == 3
