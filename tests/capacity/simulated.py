"""Synthetic cells that are simulated call by call, for the tests and the benchmark of advice.

The planner sees twelve weeks of hourly carried traffic. The truth comes from the load that made the calls.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.stats import gamma

from busyhour.core.arrays import Floats
from busyhour.core.capacity import ChannelHistory, Plan, Scenario, Site, plan
from busyhour.core.loss.erlang_b import offered_for
from busyhour.core.loss.varying import VaryingLoad
from busyhour.core.series import CARRIED_ERLANG, DAY_S, HOUR_S, Grid, Series
from tests.growth.synthetic import MONDAY_S, WEEK
from tests.support.calls import Calls

HOLDING_TIME_S, TARGET = 100.0, 0.01
PAST_HOURS, FUTURE_HOURS = 12 * 168, 26 * 168
CONGESTED, NEAR_LIMIT = (1.1, 1.5), (0.85, 0.95)


@dataclass(frozen=True)
class Cell:
    channels: int
    level: Floats
    """The expected load of the week's busiest hour, as it stands at each hour, past and future."""
    daily_variation: float
    """Each day's load is the level times a gamma variable with this coefficient of variation."""

    @classmethod
    def drawn(
        cls, random: np.random.Generator, use: tuple[float, float], variation: float, walk: float
    ) -> "Cell":
        """`use` is the range of today's load over the Erlang table's; `walk` the level's daily step."""
        channels = int(random.choice([14, 22, 30, 45]))
        years = np.arange(-PAST_HOURS, FUTURE_HOURS) / (365.25 * 24)
        wander = random.normal(0, walk, years.size // 24).cumsum().repeat(24)
        level = (1 + random.uniform(0.2, 0.8)) ** years * np.exp(wander - wander[PAST_HOURS])
        return cls(channels, level * random.uniform(*use) * offered_for(channels, TARGET), variation)

    def history(self, random: np.random.Generator) -> Series:
        loads = self.level[:PAST_HOURS] * np.resize(WEEK, PAST_HOURS)
        loads *= self._daily_factors(random.random(PAST_HOURS // 24)).repeat(24)
        carried = Calls.poisson(loads, HOUR_S, HOLDING_TIME_S, random).carried_on(self.channels)
        return Series(Grid(MONDAY_S, HOUR_S, PAST_HOURS), carried.erlangs(HOUR_S, PAST_HOURS), CARRIED_ERLANG)

    @property
    def site(self) -> Site:
        return Site(ChannelHistory.constant(self.channels), HOLDING_TIME_S, TARGET)

    def busy_hour(self, level: float) -> VaryingLoad:
        return VaryingLoad(level * self._daily_factors(np.arange(0.5, 400) / 400), np.full(400, 1 / 400))

    def needed(self, hours: int) -> int:
        """The channels that the coming hours truly need."""
        return int(self.busy_hour(self.level[PAST_HOURS:][:hours].max()).channels_for(TARGET))

    def run_out_s(self) -> float:
        capacity = brentq(lambda level: self.busy_hour(level).loss(self.channels) - TARGET, 1, self.channels)
        over = np.flatnonzero(self.level[PAST_HOURS:] > capacity)
        return float(MONDAY_S + HOUR_S * (PAST_HOURS + over[0])) if over.size else np.inf

    def _daily_factors(self, chances: Floats) -> Floats:
        shape = 1 / max(self.daily_variation, 1e-4) ** 2
        return np.asarray(gamma.ppf(chances, shape) / shape)


def trials(
    count: int, use: tuple[float, float], variation: float, walk: float
) -> Iterator[tuple[Cell, Plan]]:
    for seed in range(count):
        random = np.random.default_rng(seed)
        cell = Cell.drawn(random, use, variation, walk)
        yield cell, plan(cell.history(random), cell.site, Scenario())


def run_out_side(cell: Cell, found: Plan) -> int:
    """-1 if the cell runs out before the early bound, 1 if after the late one, else 0."""
    day = np.floor(cell.run_out_s() / DAY_S)
    return int(day > (found.dates.late or np.inf)) - int(day < (found.dates.early or np.inf))
