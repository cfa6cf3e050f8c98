"""Live samples, and the alarms that they raise and clear."""

import pytest

from busyhour.core.alarms import verdicts
from tests.support.traffic import DAY, HOUR, NOON, WEEK, alarms, body, history, iso, ok, post, stored, usual


@pytest.fixture
def report(client, clock):
    """Lets hours pass, in each of which `a` reports its usual traffic times a factor."""
    post(client, history("a"), live=False)

    def hours(*factors, at_once=1):
        replies = []
        for first in range(0, len(factors), at_once):
            part = factors[first : first + at_once]
            rows = [
                ("a", clock.now_s + HOUR * n, f * usual(clock.now_s + HOUR * n)) for n, f in enumerate(part)
            ]
            clock.now_s += HOUR * len(part)
            replies.append(post(client, rows))
        return replies

    return hours


def outline(client):
    return [(alarm["kind"], alarm["state"], alarm["start"], alarm["end"]) for alarm in alarms(client)]


def test_an_outage_raises_on_its_first_sample_and_clears_on_recovery(client, report):
    calm, dead = report(1, 0)
    assert (calm["live"], calm["outliers"], dead["alarms_raised"]) == (1, [], 1)
    (flagged,) = dead["outliers"]
    assert (flagged["element"], flagged["kind"]) == ("a", "zero")
    assert flagged["expected"] == pytest.approx(usual(NOON + HOUR), rel=0.1)
    assert outline(client) == [("zero", "raised", iso(NOON + HOUR), None)]
    assert alarms(client)[0]["severity"] == "critical"

    assert sum(reply["alarms_cleared"] for reply in report(0, 1, 1, 1)) == 1
    assert outline(client) == [("zero", "cleared", iso(NOON + HOUR), iso(NOON + 3 * HOUR))]


def test_a_dip_that_reaches_zero_is_one_alarm_through_the_night(client, report):
    report(0.2, 0.2, 0.2)
    assert outline(client) == [("dip", "raised", iso(NOON), None)]
    report(*[0] * 30, at_once=6)
    assert outline(client) == [("zero", "raised", iso(NOON), None)]


def test_a_repeated_upload_raises_nothing_again(client, report, clock):
    report(0)
    again = post(client, [("a", NOON, 0)])
    assert (again["unchanged"], again["live"], len(alarms(client))) == (1, 0, 1)


def test_live_verdicts_equal_those_of_the_analysis(open_client, clock):
    factors = [1, 0, 0, 1, 1, 1, 4, 4, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0.2, 0.2, 0.2, 1, 1, 1]
    client = open_client(detection={"method": "iqr", "baseline": "P28D"})
    ok(client.put("/v1/elements/own", json={"detection": {"method": "auto"}, "timezone": "Asia/Kolkata"}))
    for name, method in (("default", "iqr"), ("own", "auto")):
        clock.now_s, flagged = NOON, []
        post(client, history(name, weeks=6), live=False)
        for factor in factors:
            clock.now_s += HOUR
            flagged += post(client, [(name, clock.now_s - HOUR, factor * usual(clock.now_s - HOUR))])[
                "outliers"
            ]
        analysis = ok(client.get(f"/v1/elements/{name}/outliers", params={"since": iso(NOON)}))
        assert analysis["method"] == method
        assert {"zero", "dip", "peak"} <= {outlier["kind"] for outlier in flagged}
        assert flagged == [outlier | {"element": name} for outlier in analysis["outliers"]]
        raised = [
            (alarm["kind"], alarm["start"], alarm["severity"]) for alarm in alarms(client, element=name)
        ]
        assert raised == [
            (episode["kind"], episode["start"], episode["severity"]) for episode in analysis["episodes"]
        ]


def test_a_fleet_is_judged_in_batches_with_the_same_result(client, clock, monkeypatch):
    monkeypatch.setattr(verdicts, "VALUES_AT_ONCE", 2000)
    names = [f"cell {n}" for n in range(7)]
    post(
        client,
        [row for n, name in enumerate(names) for row in history(name, level=10**n, seed=n)],
        live=False,
    )
    clock.now_s += HOUR
    reply = post(client, [(name, NOON, n % 2 * usual(NOON, 10**n)) for n, name in enumerate(names)][1:])
    assert [outlier["element"] for outlier in reply["outliers"]] == names[2::2]
    assert [alarm["element"] for alarm in alarms(client)] == names[2::2]


def test_old_history_and_backfills_raise_and_clear_nothing(client, clock):
    rows = [
        (name, time_s, 0 if NOON - 3 * DAY <= time_s < NOON - 2 * DAY else v)
        for name, time_s, v in history("a")
    ]
    assert post(client, rows)["live"] == 25
    assert alarms(client) == []
    clock.now_s += 3 * HOUR
    post(client, [("a", NOON + 2 * HOUR, 0)])
    late = [("a", NOON - WEEK, 0), ("a", NOON, usual(NOON)), ("a", NOON + HOUR, usual(NOON))]
    assert post(client, late)["live"] == 2
    assert outline(client) == [("zero", "raised", iso(NOON + 2 * HOUR), None)]


def test_the_option_live_overrides_the_window(client, clock):
    post(client, history("a"), live=False)
    clock.now_s += HOUR
    assert post(client, [("a", NOON, 0)], live=False)["alarms_raised"] == 0
    clock.now_s += 30 * DAY
    assert post(client, [("a", NOON + HOUR, 0)])["alarms_raised"] == 0
    assert post(client, [("a", NOON + 2 * HOUR, 0)], live=True)["alarms_raised"] == 1


def test_a_new_element_says_that_it_is_warming_up(client):
    reply = post(client, [("a", NOON - 1, 5)], interval="PT1S")
    assert (reply["live"], reply["warming_up"], reply["flagged"]) == (1, 1, 0)


def test_samples_and_their_alarms_commit_together(client, clock, report, monkeypatch):
    def fail(*_):
        raise RuntimeError

    clock.now_s += HOUR
    with monkeypatch.context() as patch:
        patch.setattr("busyhour.db.notifications.outbox.add", fail)
        assert client.post("/v1/samples", json=body([("a", NOON, 0)])).status_code == 500
    assert (stored(client, "a", **{"from": NOON}), alarms(client)) == ({}, [])
    assert report(0)[0]["alarms_raised"] == 1


def test_a_lasting_shift_is_one_alarm_and_then_normal(client, report):
    report(*[2.5] * 24 * 21, at_once=24)
    assert [(kind, state) for kind, state, *_ in outline(client)] == [("peak", "cleared")]


def test_a_dead_cell_is_never_learned_as_normal(client, report):
    report(*[0] * 24 * 49, at_once=24)
    assert outline(client) == [("zero", "raised", iso(NOON), None)]


def test_the_same_outage_a_week_later_is_flagged_after_a_refit(client, report):
    report(0, 0, 0, *[1] * 165, at_once=24)
    ok(client.post("/v1/elements/a/models"), 201)
    report(0, 0, 0, 1, 1, 1)
    assert outline(client) == [
        ("zero", "cleared", iso(at_s), iso(at_s + 3 * HOUR)) for at_s in (NOON, NOON + WEEK)
    ]


def test_a_flat_series_flags_only_a_huge_change(client, clock):
    post(client, [(name, time_s, 50) for name, time_s, _ in history("a")], live=False)
    clock.now_s += 2 * HOUR
    assert post(client, [("a", NOON, 50.5)])["flagged"] == 0
    assert post(client, [("a", NOON + HOUR, 5000)])["outliers"][0]["kind"] == "peak"


@pytest.mark.parametrize("subject", [{"element": "a"}, {"tag": "north"}, {}])
def test_a_window_silences_its_elements(client, report, subject):
    ok(client.patch("/v1/elements/a", json={"tags": ["north"]}))
    ok(client.post("/v1/windows", json={"start": iso(NOON), "end": iso(NOON + 2 * HOUR), **subject}), 201)
    ok(client.post("/v1/windows", json={"start": iso(NOON), "end": iso(NOON + DAY), "tag": "south"}), 201)
    assert [reply["flagged"] for reply in report(0, 0, 0)] == [0, 0, 1]


def test_operators_acknowledge_clear_and_filter(client, report):
    report(0)
    (alarm,) = alarms(
        client, state="raised", acknowledged=False, kind="zero", severity="critical", element="a"
    )
    url = f"/v1/alarms/{alarm['id']}"
    assert (
        ok(client.post(f"{url}/acknowledge", json={"by": "night shift"}))["acknowledged_by"] == "night shift"
    )
    report(0)
    assert ok(client.post(f"{url}/acknowledge"))["acknowledged_by"] == "night shift"
    assert alarms(client, acknowledged=False) == alarms(client, to=iso(NOON)) == alarms(client, tag="x") == []
    assert not ok(client.post(f"{url}/unacknowledge"))["acknowledged"]
    assert ok(client.post(f"{url}/clear"))["state"] == "cleared"
    report(0)
    assert [alarm["state"] for alarm in alarms(client)] == ["cleared", "raised"]
