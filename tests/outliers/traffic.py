"""Synthetic traffic for the benchmarks and tests of outlier detection."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from busyhour.core.arrays import Bools, Floats
from busyhour.core.series import DAY_S, HOUR_S, Calendar, Grid, Holidays

WEEK = 168
MONDAY_S = 1767571200  # 2026-01-05T00:00Z
AUSTRIA = Calendar("Europe/Vienna", Holidays("AT"))
PAPER_TEST_HOURS = 30 * 24


def grid_of(
    weeks: float, interval_s: int = HOUR_S, calendar: Calendar | None = None, start_s: int = MONDAY_S
) -> Grid:
    return Grid(start_s, interval_s, int(weeks * 7 * DAY_S // interval_s), calendar or Calendar())


def load(grid: Grid, busiest: float = 100.0, night: float = 0.1, rest_day: float = 0.6) -> Floats:
    """A hump from 05:00 to 23:00, lower on weekends and holidays."""
    hour = grid.second_of_day / HOUR_S if grid.interval_s < DAY_S else 14
    hump = np.maximum(np.sin(np.pi * (hour - 5) / 18), 0) ** 0.6
    return busiest * (night + (1 - night) * hump) * np.where(grid.day_class >= 5, rest_day, 1)


def noisy(values: Floats, sigma: float = 0.08, seed: int = 0, correlation: float = 0.5) -> Floats:
    shocks = np.random.default_rng(seed).normal(0, sigma * np.sqrt(1 - correlation**2), values.shape)
    return values * np.exp(lfilter([1], [1, -correlation], shocks))


def erlangs(offered: Floats, random: Generator, calls_per_erlang: float = 40) -> Floats:
    """What a period carries when calls come at random and last an exponential time."""
    return random.gamma(random.poisson(offered * calls_per_erlang), 1 / calls_per_erlang)


def _demand(grid: Grid, random: Generator, busiest: float, night: float, hourly: float) -> Floats:
    """A weekly profile that varies from hour to hour, and by 5% from day to day with heavy tails."""
    days = np.exp(0.04 * random.standard_t(5, grid.day[-1] - grid.day[0] + 1))[grid.day - grid.day[0]]
    profile = load(grid, busiest, night, random.uniform(0.4, 1.1)) * days
    sigma = hourly / np.sqrt(max(grid.interval_s / (3 * HOUR_S), 1))
    return noisy(profile, sigma, int(random.integers(2**32)), 0.5 ** (grid.interval_s / HOUR_S))


def _voice(grid: Grid, random: Generator, busiest: float, season: Floats | float = 1) -> Floats:
    offered = _demand(grid, random, busiest, 10 ** random.uniform(-2.5, -1), 0.07) * season
    return erlangs(offered, random, grid.interval_s / 90)


def _season(grid: Grid, random: Generator) -> Floats:
    """Traffic triples, or falls to a third, within about six weeks."""
    weeks = (grid.times_s - grid.time_s(int(grid.size * random.uniform(0.5, 0.8)))) / (7 * DAY_S)
    return 1 + 2 / (1 + np.exp(random.choice([-1, 1]) * weeks / 1.5))


def _office(grid: Grid, random: Generator) -> Floats:
    is_open = (grid.day_class < 5) & ((abs(grid.second_of_day / HOUR_S - 13) < 6) | (grid.slots_per_day == 1))
    return random.poisson(_demand(grid, random, 150, 0, 0.1) * is_open * grid.interval_s / HOUR_S) * 1.0


SITES: dict[str, Callable[[Grid, Generator], Floats]] = {
    "Voice, 20 E": lambda grid, random: _voice(grid, random, 20),
    "Voice, 2 E": lambda grid, random: _voice(grid, random, 2),
    "Resort": lambda grid, random: _voice(grid, random, 5, _season(grid, random)),
    "Office calls": _office,
    "Smooth data": lambda grid, random: _demand(grid, random, 5000, 0.2, 0.04),
    "Bursty data": lambda grid, random: _demand(grid, random, 500, 0.02, 0.7),
}


def paper_network(seed: int) -> tuple[Grid, Floats, Bools]:
    """The test of Eiweck et al.: 30 BTS for 23 weeks up to July 2009, with 22 daytime hours of outage
    in the last 30 days. Nights are light enough to be idle by chance, and a third of the sites also
    sleep through one night hour in twenty. The first three are in resorts whose season ends.

    Returns the grid, the values, and where the outages are.
    """
    random = np.random.default_rng(seed)
    grid = grid_of(23, calendar=AUSTRIA, start_s=1232492400)
    offered = np.array(
        [
            load(grid, random.uniform(3, 25), 10 ** random.uniform(-3, -1), random.uniform(0.4, 1.1))
            for _ in range(30)
        ]
    )
    offered[:3] *= 1 + 3 / (1 + np.exp((np.arange(grid.size) / WEEK - random.uniform(12, 20, (3, 1))) / 1.5))
    values = erlangs(noisy(offered, 0.1, seed), random)
    night = (grid.slot_of_day < 6) | (grid.slot_of_day == 23)
    values[(random.random(values.shape) < 0.05) & night & (np.arange(30) % 3 == 0)[:, None]] = 0
    by_day = np.flatnonzero(~night)[-30 * 17 :]
    outage = np.zeros(values.shape, bool)
    chosen = random.choice(30 * len(by_day), 22, replace=False)
    outage[chosen % 30, by_day[chosen // 30]] = True
    return grid, np.where(outage, 0, values), outage
