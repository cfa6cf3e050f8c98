"""Windows that repeat, and the clock that a window keeps to."""

from datetime import datetime

import pytest

from busyhour.core.errors import InvalidInputError
from busyhour.core.series import Calendar
from busyhour.core.series.recurrence import Recurrence
from busyhour.db.history import windows
from busyhour.db.network import elements
from tests.support.traffic import DAY, HOUR, NOON, alarms, codes, history, iso, ok, post, refusal, usual

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
NIGHT = {"start": "2026-03-12T01:00", "end": "2026-03-12T04:00"}


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


def starts(rule, first="2026-03-27T01:00+01:00", days=40):
    vienna, start_s = Calendar("Europe/Vienna"), at(first)
    spans_s = Recurrence.parse(rule).spans_s(start_s, start_s + HOUR, vienna, 0, start_s + days * DAY)
    return [vienna.format_one(start_s)[5:16] for start_s, _ in spans_s]


def test_occurrences_keep_to_the_local_clock_when_it_changes():
    vienna, first = Calendar("Europe/Vienna"), (at("2026-03-28T01:00+01:00"), at("2026-03-28T04:00+01:00"))
    assert Recurrence.parse("FREQ=DAILY;COUNT=3").spans_s(*first, vienna, 0, 2**31) == [
        first,
        (at("2026-03-29T01:00+01:00"), at("2026-03-29T04:00+02:00")),
        (at("2026-03-30T01:00+02:00"), at("2026-03-30T04:00+02:00")),
    ]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("RRULE:FREQ=WEEKLY;INTERVAL=2", ["03-27T01:00", "04-10T01:00", "04-24T01:00"]),
        ("freq=monthly;byday=-1fr", ["03-27T01:00", "04-24T01:00"]),
        ("FREQ=YEARLY;BYDAY=14MO", ["04-06T01:00"]),
        ("FREQ=DAILY;UNTIL=20260328", ["03-27T01:00", "03-28T01:00"]),
        ("FREQ=DAILY;UNTIL=20260328T000000Z", ["03-27T01:00", "03-28T01:00"]),
        ("FREQ=DAILY;UNTIL=20260328T000000", ["03-27T01:00"]),
        ("FREQ=HOURLY;INTERVAL=6;COUNT=2", ["03-27T01:00", "03-27T07:00"]),
    ],
)
def test_rules_are_read_as_rfc_5545_has_them(rule, expected):
    assert starts(rule) == expected


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("daily", "no valid part"),
        ("FREQ=SECONDLY", "FREQ is one of"),
        ("FREQ=DAILY;INTERVAL=0", "INTERVAL=0"),
        ("FREQ=DAILY;FREQ=WEEKLY", "twice"),
        ("FREQ=DAILY\nDTSTART:20260101", "FREQ is one of"),
        ("FREQ=DAILY;UNTIL=20261301", "no date"),
        ("FREQ=DAILY;UNTIL=20200101", "no occurrence"),
        ("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", "no occurrence"),
        ("FREQ=HOURLY;INTERVAL=24;BYHOUR=3", "no occurrence"),
        ("FREQ=MONTHLY;BYDAY=60MO", "no occurrence"),
        ("FREQ=DAILY;BYHOUR=12,13", "run into the next"),
        ("FREQ=DAILY;BYHOUR=" + "1," * 200 + "1", "200 characters"),
    ],
)
def test_an_absurd_rule_is_refused_with_its_cause(rule, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Recurrence.parse(rule).check(NOON, NOON + 2 * HOUR, Calendar(), NOON)


def add(client, **window):
    return ok(client.post("/v1/windows", json=window), 201)


def spans_s(client, name, to_s=NOON + 2 * DAY, **options):
    with client.context.database.reading() as tx:
        key = elements.get(tx, name).key
        return windows.spans_s(tx, [key], NOON, to_s, **options).get(key, [])


def place(client, **zones):
    rows = "".join(f"{name},site,{zone},works\n" for name, zone in zones.items())
    ok(client.post("/v1/inventory", content=f"element,parent,timezone,tags\n{rows}"))


def test_a_repeating_window_hides_each_occurrence_and_nothing_between(client, clock):
    post(client, history("a"), live=False)
    window = add(
        client, element="a", start=iso(NOON - 7 * DAY), end=iso(NOON - 7 * DAY + HOUR), repeat="FREQ=DAILY"
    )
    assert [coming["start"] for coming in window["occurrences"]] == [iso(NOON + n * DAY) for n in range(3)]
    assert ok(client.get("/v1/windows"))["items"] == [window]
    (past,) = ok(client.get("/v1/windows", params={"to": iso(NOON - 5 * DAY)}))["items"]
    assert [held["start"] for held in past["occurrences"]] == [iso(NOON - n * DAY) for n in (7, 6)]
    assert ok(client.get("/v1/windows", params={"from": iso(NOON + HOUR), "to": NOON + DAY}))["items"] == []
    for hour in range(27):
        time_s, clock.now_s = NOON + hour * HOUR, NOON + (hour + 1) * HOUR
        post(client, [("a", time_s, 0 if hour in (0, 24, 26) else usual(time_s))], live=True)
    assert [alarm["start"] for alarm in alarms(client)] == [iso(NOON + 26 * HOUR)]


@pytest.mark.parametrize("subject", [{"tag": "works"}, {"element": "site"}, {}])
def test_times_without_an_offset_are_read_on_the_cells_clock(client, subject):
    place(client, a="Asia/Jakarta", b="Asia/Jakarta")
    window = add(client, **subject, **NIGHT)
    assert (window["start"], window["timezone"], codes(window)) == (
        "2026-03-11T18:00:00Z",
        "Asia/Jakarta",
        [],
    )


@on_sqlite
def test_cells_in_several_zones_each_keep_their_own_clock_unless_one_is_named(client):
    place(client, a="Asia/Jakarta", b="Asia/Jayapura")
    window = add(client, tag="works", repeat="FREQ=DAILY", **NIGHT)
    assert (window["timezone"], codes(window)) == (None, ["mixed_timezones"])
    for name, offset in (("a", "+07:00"), ("b", "+09:00")):
        nights = [
            (at(f"2026-03-{day}T01:00{offset}"), at(f"2026-03-{day}T04:00{offset}")) for day in (12, 13)
        ]
        assert spans_s(client, name) == nights
    assert codes(add(client, tag="works", kind="event", timezone="UTC", **NIGHT)) == []
    assert spans_s(client, "b", kind="event") == [(at("2026-03-12T01:00Z"), at("2026-03-12T04:00Z"))]


@on_sqlite
def test_a_tag_that_matches_nothing_is_warned_of_and_holds_for_cells_that_get_it_later(client):
    assert codes(add(client, tag="works", **NIGHT)) == ["tag_matches_nothing"]
    place(client, a="Asia/Jakarta")
    assert spans_s(client, "a") == [(at("2026-03-12T01:00+07:00"), at("2026-03-12T04:00+07:00"))]


@on_sqlite
def test_mistakes_in_a_rule_are_named(client):
    assert "repeat" in refusal(client.post("/v1/windows", json=NIGHT | {"repeat": "nightly"}))
    whole_year = NIGHT | {"end": "2027-03-12T04:00", "repeat": "FREQ=DAILY"}
    assert "UNTIL" in refusal(client.post("/v1/windows", json=whole_year))
    assert ok(client.get("/v1/windows"))["items"] == []
    assert codes(add(client, **NIGHT, repeat="FREQ=WEEKLY;BYDAY=SU")) == ["start_not_in_rule"]
