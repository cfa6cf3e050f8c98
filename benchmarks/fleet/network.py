"""A synthetic network: its carried traffic as CSV, and each site's settings."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
import polars as pl

from busyhour.api.network.settings import ElementSettings
from busyhour.core.arrays import Floats, Ints
from busyhour.core.loss.erlang_b import carried_traffic, offered_for
from busyhour.core.series import CARRIED_ERLANG, HOUR_S, Grid
from busyhour.db import Database, dialects
from busyhour.db.network import elements
from tests.outliers.traffic import AUSTRIA, load

HOURS = 3864
LIVE_HOURS = 12
_CHANNELS = np.array([14, 22, 30, 45, 60, 92])
_SITES_AT_ONCE = 430
SHARED_SETTINGS = {"timezone": AUSTRIA.timezone, "holidays": {"country": "AT"}, "unit": CARRIED_ERLANG}


@dataclass(frozen=True)
class Network:
    """Hour 0 is the first after the history, and lies `LIVE_HOURS` before now.

    Today's busy hours fill from 30% to 120% of what the channels take at 1% loss.
    """

    sites: int
    zero_s: int = field(default_factory=lambda: (int(time.time()) // HOUR_S - LIVE_HOURS) * HOUR_S)

    @staticmethod
    def name(site: int) -> str:
        return f"bts{site:05}"

    def write_csv(self, file: BinaryIO, first: int, end: int, outages: float = 0.0002) -> None:
        grid = Grid(self.zero_s + first * HOUR_S, HOUR_S, end - first, AUSTRIA)
        stamps = pl.Series(np.datetime_as_string(grid.times_s.astype("datetime64[s]"), timezone="UTC"))
        for sites in self._parts():
            random = np.random.default_rng([sites[0], first + 10 * HOURS])
            values = self._carried(sites, grid, random)
            values[random.random(values.shape) < outages] = 0
            names = pl.Series([self.name(site) for site in sites])
            row, column = np.divmod(np.arange(values.size), grid.size)
            table = {"element": names[row], "timestamp": stamps[column], "value": values.ravel()}
            pl.DataFrame(table).write_csv(file, include_header=sites[0] == 0, float_precision=3)

    def inventory(self) -> bytes:
        """Three cells to a site and a thousand to a controller, each with settings of its own."""
        cell = np.arange(self.sites)
        table = {
            "Cell": [self.name(number) for number in cell],
            "Site": [f"site{number:05}" for number in cell // 3],
            "BSC": [f"bsc{number:02}" for number in cell // 999],
            "Network": "network",
            "Channels": _CHANNELS[cell % _CHANNELS.size],
            "Holding time": 90 + cell / self.sites,
            "Lat": 46 + cell // 3 % 120 / 40,
            "Lon": 10 + cell // 360 / 20,
        }
        return pl.DataFrame(table).write_csv().encode()

    def configure(self, database: Database) -> None:
        """No two sites have the same settings, so that none is spared work by another's."""
        with database.writing() as tx:
            rows = [(found.key, self._settings(int(found.id[3:]))) for found in elements.lock(tx)]
            dialects.update_rows(tx, elements.elements, ("key", "settings"), rows)

    def _settings(self, site: int) -> str:
        settings = {
            **SHARED_SETTINGS,
            "channels": int(_CHANNELS[site % _CHANNELS.size]),
            "holding_time_s": 90 + site / self.sites,
        }
        return ElementSettings.model_validate(settings).to_stored()

    def _parts(self) -> Iterator[Ints]:
        for first in range(0, self.sites, _SITES_AT_ONCE):
            yield np.arange(first, min(first + _SITES_AT_ONCE, self.sites))

    def _carried(self, sites: Ints, grid: Grid, random: np.random.Generator) -> Floats:
        use, growth = np.random.default_rng(sites[0]).uniform([0.3, 1], [1.2, 1.5], (sites.size, 2)).T
        channels, day = _CHANNELS[sites % _CHANNELS.size], grid.day - grid.day[0]
        offered = (use * offered_for(channels, 0.01))[:, None] * load(grid, 1, 0.03)
        offered *= growth[:, None] ** ((grid.times_s - self.zero_s) / (8766 * HOUR_S))
        offered *= random.gamma(300, 1 / 300, (sites.size, day[-1] + 1))[:, day]
        offered = random.gamma(offered * 20, 1 / 20)
        for count in _CHANNELS:
            table = np.linspace(0, 3 * count, 500)
            offered[channels == count] = np.interp(
                offered[channels == count], table, carried_traffic(count, table)
            )
        return offered
