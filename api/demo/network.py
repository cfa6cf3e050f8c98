"""The demo's voice network: 3 controllers, 33 sites and 99 cells, of which a dozen have a story to tell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from busyhour.core.series import DAY_S, HOUR_S, OFFERED_ERLANG, Calendar, Holidays

TAG = "demo"
CALENDAR = Calendar("Europe/Vienna", Holidays("AT"))
_CHANNELS_PER_TRX = [7, 14, 22, 30, 38, 46, 54, 62, 70, 78]
_CONTROLLERS = {"east": (48.21, 16.37), "south": (47.07, 15.44), "west": (47.8, 13.04)}
_SITES_EACH = 11


@dataclass(frozen=True)
class Disturbance:
    days_ago: int
    hour: int
    """On the local clock; on the day that the demo starts, in hours from then."""
    hours: int
    factor: float
    event: str | None = None
    """The note of a window that declares it, so that it raises no alarm."""

    def span_s(self, demo_start_s: int) -> tuple[int, int]:
        midnight_s = (int(CALENDAR.clock_s(demo_start_s)) // DAY_S - self.days_ago) * DAY_S
        origin_s = int(CALENDAR.instants_s(midnight_s)) if self.days_ago else demo_start_s
        return origin_s + self.hour * HOUR_S, origin_s + (self.hour + self.hours) * HOUR_S


@dataclass(frozen=True)
class Cell:
    name: str
    profile: str
    busy_erlang: float
    """When the demo starts."""
    channels: int
    disturbances: tuple[Disturbance, ...] = ()
    weekly_growth: float = 0.002
    history_hours: int = 30 * 168
    site: str = ""


_STORIES = (
    Cell("demo-office-1", "office", 15, 30, (Disturbance(8, 9, 5, 0),)),
    Cell("demo-office-2", "office", 9, 46),
    Cell("demo-suburb-1", "residential", 14, 30),
    Cell("demo-suburb-2", "residential", 24, 30),
    Cell("demo-new-estate", "residential", 18.3, 30, (Disturbance(5, 13, 7, 0),), weekly_growth=0.012),
    # It takes more than two years to tell a season from growth.
    Cell("demo-ski-resort", "seasonal", 16, 30, weekly_growth=0.001, history_hours=120 * 168),
    Cell(
        "demo-stadium", "venue", 11, 30, (Disturbance(11, 18, 4, 3.5, "Cup final"), Disturbance(3, 19, 3, 3))
    ),
    Cell("demo-motorway", "transit", 10, 22, (Disturbance(0, -4, 168, 0),)),
    Cell("demo-airport", "transit", 28, 46, (Disturbance(0, -3, 48, 0.25),)),
)
_SITE_OUTAGE = "demo-west-07", Disturbance(0, -2, 72, 0)


def _cells() -> Iterator[Cell]:
    """Each cell with a story is the first of a site, and the controllers take turns to have them."""
    random = np.random.default_rng(0)
    for number in range(len(_CONTROLLERS) * _SITES_EACH):
        site = f"demo-{list(_CONTROLLERS)[number % 3]}-{number // 3 + 1:02}"
        story = _STORIES[number : number + 1]
        yield from (replace(cell, site=site) for cell in story)
        for sector in "abc"[len(story) :]:
            channels = int(random.choice([22, 30, 38]))
            yield Cell(
                site + sector,
                ("residential", "transit", "office")[number // 3 % 3],
                busy_erlang=channels * random.uniform(0.36, 0.58),
                channels=channels,
                disturbances=_SITE_OUTAGE[1:] if site == _SITE_OUTAGE[0] else (),
                weekly_growth=random.uniform(0, 0.005),
                history_hours=14 * 168,
                site=site,
            )


CELLS = tuple(_cells())


def inventory() -> Iterator[dict[str, Any]]:
    """The elements, as `POST /v1/inventory` takes them. What they share is set once, at the top."""
    yield {
        "element": "demo-network",
        "kind": "network",
        "timezone": CALENDAR.timezone,
        "holidays": CALENDAR.holidays.country,
        "unit": OFFERED_ERLANG,
        "holding_time_s": 90,
        "channels_per_trx": _CHANNELS_PER_TRX,
        "lead_time": "P6W",
        "upgrades": [
            {"name": "Transceiver", "cost": 1800, "lead_time": "P6W", "channels": 8},
            {"name": "Double transceiver", "cost": 3200, "lead_time": "P10W", "channels": 16},
        ],
    }
    random = np.random.default_rng(1)
    for name, centre in _CONTROLLERS.items():
        yield {"element": f"demo-{name}", "parent": "demo-network", "kind": "controller"}
        for number in range(1, _SITES_EACH + 1):
            latitude, longitude = random.normal(centre, (0.2, 0.4)).round(4).tolist()
            place = {"kind": "site", "latitude": latitude, "longitude": longitude}
            yield {"element": f"demo-{name}-{number:02}", "parent": f"demo-{name}", **place}
    for cell in CELLS:
        settings = {"kind": "cell", "channels": cell.channels, "tags": [TAG, cell.profile]}
        yield {"element": cell.name, "parent": cell.site, **settings}
