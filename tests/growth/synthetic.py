"""Synthetic cells whose future is known, for the tests and the benchmark of growth."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import gamma

from busyhour.core.arrays import Floats
from busyhour.core.capacity import ChannelHistory, Scenario, Site, plan_from
from busyhour.core.capacity.planning import demands_of
from busyhour.core.loss.erlang_b import offered_for
from busyhour.core.loss.varying import VaryingLoad
from busyhour.core.series import HOUR_S, OFFERED_ERLANG, Grid, Series

MONDAY_S = 1767571200
HOLDING_TIME_S, TARGET = 90, 0.01
POOL_CELLS = 25

_HOUR = np.arange(24)
_DAY = 0.06 + 0.75 * np.exp(-(((_HOUR - 11) / 3) ** 2)) + 0.93 * np.exp(-(((_HOUR - 18) / 3) ** 2))
WEEK = np.outer([0.96, 0.97, 0.98, 0.98, 1, 0.8, 0.7], _DAY / _DAY.max()).ravel()


@dataclass(frozen=True)
class Kind:
    """Drifts and steps are a week's, in logs."""

    drift: float = 0.003
    drift_sigma: float = 0.002
    """From cell to cell."""
    step: float = 0.01
    variation: float = 0.05
    """Each hour's load is what is expected times a gamma variable with this coefficient of variation."""
    season: float = 0.0
    """The amplitude of a yearly sine."""
    past_weeks: int = 20


KINDS = {
    "Calm": Kind(),
    "Wandering": Kind(step=0.03),
    "Bursty": Kind(variation=0.5),
    "Fast-growing": Kind(drift=0.015),
    "Mixed growth": Kind(drift=0.006, drift_sigma=0.008),
    "Seasonal": Kind(season=0.25, past_weeks=110),
}


@dataclass(frozen=True)
class Cell:
    history: Series
    site: Site
    needed: int
    """In the heaviest week of the horizon."""


def synthetic_cell(random: np.random.Generator, kind: Kind, weeks: int) -> Cell:
    days, past = np.arange(-7 * kind.past_weeks, 7 * weeks) / 7, 7 * kind.past_weeks
    logs = random.normal(kind.drift, kind.drift_sigma) * days
    logs += random.normal(0, kind.step / 7**0.5, days.size).cumsum()
    logs += kind.season * np.sin(2 * np.pi * (days / 52.18 + random.random()))
    channels = int(random.choice([22, 30, 45, 60]))
    shape, noise = kind.variation**-2, 2 * HOLDING_TIME_S / HOUR_S
    today = random.uniform(0.6, 1) * offered_for(channels, TARGET) / (1 + kind.variation)
    levels = today * np.exp(logs - logs[past])
    hours = levels[:past].repeat(24) * np.resize(WEEK, 24 * past) * random.gamma(shape, 1 / shape, 24 * past)
    heaviest = levels[past + 4 :: 7].max()  # Friday is the busiest day
    spread = gamma.ppf(np.arange(0.5, 200) / 200, shape) / shape
    return Cell(
        Series(
            Grid(MONDAY_S, HOUR_S, 24 * past).shared(), random.gamma(hours / noise, noise), OFFERED_ERLANG
        ),
        Site(ChannelHistory.constant(channels), HOLDING_TIME_S, TARGET),
        int(VaryingLoad(heaviest * spread, np.full(200, 1 / 200)).channels_for(TARGET)),
    )


def outcomes(kind: Kind, cells: int, *, pooled: bool, weeks: int = 26, seed: int = 0) -> Floats:
    """Rows of the chance of running out, and of the channels advised, needed and installed."""
    random, rows = np.random.default_rng(seed), []
    size = POOL_CELLS if pooled else 1
    for _ in range(cells // size):
        pool = [synthetic_cell(random, kind, weeks) for _ in range(size)]
        for cell, demand in zip(pool, demands_of([(one.history, one.site) for one in pool]), strict=True):
            plan = plan_from(demand, cell.site, Scenario(weeks))
            assert plan.installed
            rows.append(
                (plan.run_out_chances[-1], plan.required_by_horizon[-1], cell.needed, plan.installed.channels)
            )
    return np.array(rows).T
