"""A seeded synthetic LTE network whose future is known.

Its cells don't follow the fitted line. Each is a processor-sharing queue that admits a limited number of
users, whose rate falls as the interference from its neighbours rises with the load.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tests.throughput.cells import METRICS, upload

BANDS = {"L800": (10, 1.8), "L1800": (20, 2.2)}
"""The bandwidth in MHz, and the usual Mbit/s per MHz."""
CELLS_A_SITE, SITES_A_REGION = 6, 50


@dataclass(frozen=True)
class Network:
    inventory: pl.DataFrame
    hours: dict[str, dict[str, np.ndarray]]
    """Each cell's metrics."""
    busy_utilization: np.ndarray
    busy_speed: np.ndarray
    """Cells by coming weeks: the truth in each week's busiest hour, without the noise of single hours."""

    def store(self, client, end_s, **settings):
        client.put("/v1/elements/net", json={"metrics": METRICS, **settings}).raise_for_status()
        client.post("/v1/inventory", content=self.inventory.write_csv()).raise_for_status()
        cells = list(self.hours.items())
        for first in range(0, len(cells), 500):
            upload(client, dict(cells[first : first + 500]), end_s)


def queue(demand, most_users):
    """The utilization, and a user's share of the rate, when `demand` times the rate is offered."""
    empty = busy = users = 0
    for present in range(int(most_users.max()) + 1):
        weight = demand**present * (present <= most_users)
        empty, busy, users = (
            empty + weight * (present == 0),
            busy + weight * (present > 0),
            users + present * weight,
        )
    return busy / (empty + busy), busy / users


def network(seed, cells, past_weeks=12, coming_weeks=26, busyness=0.45):
    random, number, weeks = np.random.default_rng(seed), np.arange(cells), past_weeks + coming_weeks
    band = np.array(list(BANDS))[number % 2]
    width, per_mhz = np.array([BANDS[name] for name in band]).T
    is_poor = random.random(cells) < 0.05
    rate = (width * per_mhz * random.lognormal(0, 0.35, cells) * np.where(is_poor, 0.3, 1))[:, None]
    most_users, interference = random.integers(12, 40, (cells, 1)), random.uniform(0, 0.3, (cells, 1))

    # The log of demand is a random walk. Its drift is the network's, plus the sector's and the cell's own.
    drift = (
        random.normal(0.005, 0.002)
        + random.normal(0, 0.003, cells)[number // 2]
        + random.normal(0, 0.001, cells)
    )
    walk = np.cumsum(drift[:, None] + random.normal(0, 0.015, (cells, weeks)), axis=1)
    level = busyness * random.lognormal(0, 0.4, (cells, 1)) * np.exp(walk - walk[:, [past_weeks - 1]])
    hour = np.arange(168 * past_weeks)
    from_peak = (hour - random.choice([12, 19, 20, 21], (cells, 1)) + 12) % 24 - 12
    weekdays = random.uniform(0.88, 1, (cells, 7))
    shape = (0.12 + 0.88 * np.exp(-(from_peak**2) / 40)) * (weekdays / weekdays.max(axis=1)[:, None])[
        :, hour // 24 % 7
    ]

    def served(demand):
        utilization, share = queue(demand, most_users)
        return utilization, rate * (1 - interference * utilization) * share

    load, speed = served(level[:, hour // 168] * shape * random.lognormal(0, 0.06, shape.shape))
    speed *= np.exp(0.11 / np.sqrt(np.maximum(load, 0.05)) * random.normal(size=load.shape))
    volume = 0.45 * load * rate * random.lognormal(0, 0.08, load.shape)

    site = number // CELLS_A_SITE
    ids = [f"s{s}-{n % CELLS_A_SITE // 2 + 1}-{name}" for n, s, name in zip(number, site, band, strict=True)]
    groups = {f"r{s // SITES_A_REGION}": "net" for s in site} | {
        f"s{s}": f"r{s // SITES_A_REGION}" for s in site
    }
    radio = {"sector": number % CELLS_A_SITE // 2 + 1, "band": band, "bandwidth_mhz": width}
    tables = [
        pl.DataFrame({"element": list(groups), "parent": list(groups.values())}),
        pl.DataFrame({"element": ids, "parent": [f"s{s}" for s in site], **radio}),
    ]
    return Network(
        pl.concat(tables, how="diagonal"),
        {name: {"volume": volume[n], "prb": 100 * load[n], "speed": speed[n]} for n, name in enumerate(ids)},
        *served(level[:, past_weeks:]),
    )
