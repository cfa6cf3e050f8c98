"""Synthetic traffic, and short ways to post and read it."""

from datetime import UTC, datetime
from urllib.parse import quote

import numpy as np

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
NOON = 1773230400  # Wednesday 2026-03-11 12:00 UTC


class Clock:
    def __init__(self):
        self.now_s = NOON

    def __call__(self):
        return self.now_s


def iso(time_s):
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def usual(time_s, level=100):
    """A daily wave from a tenth of the level at 02:00 UTC to nearly twice it at 14:00."""
    return level * (1 - 0.9 * np.cos(2 * np.pi * (np.asarray(time_s) / HOUR - 2) / 24))


def history(element, end_s=NOON, weeks=5, level=100, interval_s=HOUR, seed=0):
    times_s = np.arange(end_s - weeks * WEEK, end_s, interval_s)
    values = usual(times_s, level) * np.random.default_rng(seed).lognormal(0, 0.04, times_s.size)
    return [
        (element, time_s, round(value, 3))
        for time_s, value in zip(times_s.tolist(), values.tolist(), strict=True)
    ]


def body(rows):
    return {
        "samples": [
            {"element": element, "timestamp": stamp, "value": value} for element, stamp, value in rows
        ]
    }


def ok(reply, status=200):
    assert reply.status_code == status, reply.text
    return reply.json() if reply.content else None


def refusal(reply, status=422):
    assert reply.headers["content-type"] == "application/problem+json"
    return ok(reply, status)["detail"]


def post(client, rows, **options):
    return ok(client.post("/v1/samples", json=body(rows), params=options))


def path(element, tail=""):
    return f"/v1/elements/{quote(element, safe='')}{tail}"


def stored(client, element, **query):
    """The samples by their timestamps, without the gaps."""
    reply = ok(client.get(path(element, "/samples"), params=query))
    return {
        stamp: value
        for stamp, value in zip(reply["timestamps"], reply["values"], strict=True)
        if value is not None
    }


def alarms(client, **query):
    """The oldest first."""
    return ok(client.get("/v1/alarms", params={"limit": 1000} | query))["items"][::-1]


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]
