"""The demo's LTE region: 6 sites of 3 sectors, whose 39 cells report eight KPIs each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from busyhour.api.demo.network import TAG, Cell, Disturbance
from busyhour.api.demo.traffic import traffic
from busyhour.core.arrays import Floats
from busyhour.core.series import HOUR_S, Grid

REGION = "demo-lte"
METRICS = {
    "volume_gb": {"kind": "traffic", "unit": "GB"},
    "prb": {"kind": "utilization", "unit": "%"},
    "throughput_mbps": {"kind": "throughput", "unit": "Mbit/s", "weight": "volume_gb"},
    "users": {"kind": "gauge"},
    "attempts": {"kind": "count"},
    "setup_success": {"kind": "success_rate", "unit": "%", "weight": "attempts"},
    "drop_rate": {"kind": "failure_rate", "unit": "%", "weight": "attempts"},
    "availability": {"kind": "availability", "unit": "%"},
}
_UPGRADES = [
    {"name": "10 MHz carrier", "cost": 14_000, "lead_time": "P8W", "bandwidth_mhz": 10},
    {"name": "20 MHz carrier", "cost": 22_000, "lead_time": "P12W", "bandwidth_mhz": 20},
]
_SITES, _CENTRE = 6, (48.31, 14.29)
_BANDWIDTHS_MHZ = {"L800": 10, "L1800": 20, "L2600": 20}
_SLEEPING_BAND, _SLEEPING_HOURS = "L2600", range(1, 5)


@dataclass(frozen=True)
class LteCell(Cell):
    """`busy_erlang` is the busy hour's demand, in percent of what the cell can carry."""

    sector: str = ""
    band: str = ""
    mbps_per_mhz: float = 2.0
    setup_failures: float = 0.002
    drops: float = 0.002
    sickness: tuple[Disturbance, ...] = ()
    """Its failures and drops grow by the factor."""


_STORIES: dict[str, dict[str, Any]] = {
    # Full, while the other carrier of its sector has room
    "demo-lte-01a-L1800": {"busy_erlang": 104},
    "demo-lte-01a-L800": {"busy_erlang": 22},
    # A whole sector is full
    "demo-lte-02b-L1800": {"busy_erlang": 102},
    "demo-lte-02b-L800": {"busy_erlang": 97},
    # Slow in a few months
    "demo-lte-03a-L1800": {"busy_erlang": 80, "weekly_growth": 0.011},
    "demo-lte-03a-L800": {"busy_erlang": 68, "weekly_growth": 0.011},
    # Slow though lightly loaded, and it has always dropped calls
    "demo-lte-04c-L800": {"busy_erlang": 25, "mbps_per_mhz": 0.33, "drops": 0.018, "setup_failures": 0.012},
    "demo-lte-05b-L1800": {"sickness": (Disturbance(0, -3, 72, 40),)},
    "demo-lte-06c-L1800": {"busy_erlang": 12},
}
_SICK_SITE = "demo-lte-06", Disturbance(2, 10, 5, 20)


def _cells() -> Iterator[LteCell]:
    random = np.random.default_rng(2)
    for number in range(1, _SITES + 1):
        site = f"{REGION}-{number:02}"
        for sector, band in ((sector, band) for sector in "abc" for band in _BANDWIDTHS_MHZ):
            if band == _SLEEPING_BAND and number != 5:
                continue
            name = f"{site}{sector}-{band}"
            usual: dict[str, Any] = {
                "busy_erlang": random.uniform(28, 52),
                "weekly_growth": random.uniform(0.003, 0.007),
                "mbps_per_mhz": random.uniform(1.7, 2.3),
                "setup_failures": random.uniform(0.001, 0.004),
                "drops": random.uniform(0.001, 0.004),
                "sickness": _SICK_SITE[1:] if site == _SICK_SITE[0] else (),
            }
            place: dict[str, Any] = {"site": site, "sector": sector.upper(), "band": band}
            own = usual | _STORIES.get(name, {}) | place
            yield LteCell(name, "residential", channels=0, history_hours=11 * 168, **own)


CELLS = tuple(_cells())


def inventory() -> Iterator[dict[str, Any]]:
    yield {
        "element": REGION,
        "parent": "demo-network",
        "kind": "region",
        "metrics": METRICS,
        "min_throughput_mbps": 5,
        "upgrades": _UPGRADES,
    }
    random = np.random.default_rng(3)
    for site in dict.fromkeys(cell.site for cell in CELLS):
        latitude, longitude = random.normal(_CENTRE, (0.04, 0.07)).round(4).tolist()
        yield {
            "element": site,
            "parent": REGION,
            "kind": "site",
            "latitude": latitude,
            "longitude": longitude,
        }
    for cell in CELLS:
        radio = {"sector": cell.sector, "band": cell.band, "bandwidth_mhz": _BANDWIDTHS_MHZ[cell.band]}
        yield {"element": cell.name, "parent": cell.site, "kind": "cell", "tags": [TAG, "lte"], **radio}


def kpis(cell: LteCell, grid: Grid) -> dict[str, Floats]:
    """A longer grid from the same start gives the same values, and more."""
    streams = (np.random.default_rng([*cell.name.encode(), n]) for n in range(2, 10))
    is_asleep = (cell.band == _SLEEPING_BAND) & np.isin(grid.second_of_day // HOUR_S, _SLEEPING_HOURS)
    demand, bandwidth_mhz = np.where(is_asleep, 0, traffic(cell, grid) / 100), _BANDWIDTHS_MHZ[cell.band]
    sickness = np.ones(grid.size)
    for spell in cell.sickness:
        sickness[grid.overlapping([spell.span_s(grid.start_s + cell.history_hours * HOUR_S)])] = spell.factor

    utilization, rate_mbps = np.minimum(demand, 0.99), cell.mbps_per_mhz * bandwidth_mhz
    speed = rate_mbps * (1.1 - utilization) * next(streams).lognormal(0, 0.15, grid.size)
    attempts = next(streams).poisson(400 * bandwidth_mhz * demand)
    failed, dropped = (
        next(streams).binomial(attempts, share * sickness) / np.where(attempts > 0, attempts, np.nan)
        for share in (cell.setup_failures, cell.drops)
    )
    return {
        "volume_gb": utilization * rate_mbps * HOUR_S / 8000 * next(streams).lognormal(0, 0.04, grid.size),
        "prb": 100 * utilization,
        "throughput_mbps": np.where(is_asleep, np.nan, speed),
        "users": 4 * bandwidth_mhz * demand * next(streams).lognormal(0, 0.05, grid.size),
        "attempts": attempts.astype(float),
        "setup_success": 100 * (1 - failed),
        "drop_rate": 100 * dropped,
        "availability": np.where(is_asleep, 0.0, 100.0),
    }
