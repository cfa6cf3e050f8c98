"""A synthetic LTE network with eight KPIs a cell, of any size."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import polars as pl

from busyhour.api.demo.lte import METRICS
from tests.support.lte import lte_periods
from tests.support.servers import Server

TOP = "lte"
_ROWS_AT_ONCE = 500_000
_DEAD = dict.fromkeys(METRICS) | {"volume_gb": 0, "users": 0, "attempts": 0, "availability": 0}


@dataclass(frozen=True)
class LteNetwork:
    """Three cells to a site, and 999 to a region. Period 0 starts at `zero_s`."""

    cells: int
    zero_s: int
    interval_s: int

    def set_up(self, server: Server) -> None:
        upgrades = [{"name": "carrier", "cost": 14_000, "lead_time": "P8W", "bandwidth_mhz": 10}]
        settings = {"metrics": METRICS, "min_throughput_mbps": 12, "upgrades": upgrades}
        server.client.put(f"/v1/elements/{TOP}", json=settings).raise_for_status()
        cell = np.arange(self.cells)
        table = {
            "Cell": [f"c{number}" for number in cell],
            "Site": [f"s{number}" for number in cell // 3],
            "Region": [f"r{number}" for number in cell // 999],
            "Network": TOP,
            "band": "L1800",
            "bandwidth_mhz": 20,
        }
        inventory = pl.DataFrame(table).write_csv()
        server.client.post("/v1/inventory", content=inventory, timeout=600).raise_for_status()

    def periods(self, first: int, end: int, dead_sites: Collection[str] = ()) -> pl.DataFrame:
        times_s = self.zero_s + self.interval_s * np.arange(first, end)
        is_dead = pl.col("site").is_in(list(dead_sites))
        rows = lte_periods(self.cells, times_s, seed=abs(first) * 2 + (first < 0))
        return rows.with_columns(availability=100.0).with_columns(
            pl.when(is_dead).then(value).otherwise(name).alias(name) for name, value in _DEAD.items()
        )

    def write_csv(self, file: BinaryIO, first: int, end: int) -> None:
        step = max(_ROWS_AT_ONCE // self.cells, 1)
        for start in range(first, end, step):
            rows = self.periods(start, min(start + step, end)).drop("site")
            rows.write_csv(file, include_header=start == first)
