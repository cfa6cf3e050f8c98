"""Whether `run_out_chance` is calibrated, on synthetic networks whose future is known.

python -m benchmarks.run_out_chance [--cells 300] [--seeds 5] [--history-weeks 10]

Cells stand three to a site and 30 to a controller. Growth differs by controller, site and cell. A tenth of
the cells grow steeply, and half of those stop at some time, past or future. Levels wander, and days and hours
vary.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.stats import gamma

from benchmarks.run_out import MONDAY_S, WEEK
from busyhour.core.arrays import Floats
from busyhour.core.capacity import ChannelHistory, Plan, Scenario, Site
from busyhour.core.capacity.planning import demands_of, plan_from
from busyhour.core.loss.erlang_b import offered_for
from busyhour.core.loss.varying import VaryingLoad
from busyhour.core.series import HOUR_S, OFFERED_ERLANG, Grid, Series

HORIZON_WEEKS, HOLDING_TIME_S, TARGET = 26, 90, 0.01
SITE_CELLS, CONTROLLER_CELLS = 3, 30
BINS = (0, 0.05, 0.2, 0.5, 0.8, 1.001)


@dataclass(frozen=True)
class Cell:
    history: Series
    site: Site
    channels: int
    needed: int
    """In the heaviest week of the horizon."""


def synthetic_cell(random: np.random.Generator, growth: float, past_weeks: int) -> Cell:
    """`growth` is a week's, in logs."""
    weeks = np.arange(-past_weeks * 168, HORIZON_WEEKS * 168) / 168
    logs = growth * weeks + random.normal(0, 0.002, weeks.size // 24).cumsum().repeat(24)
    if random.random() < 0.1:
        stop = random.uniform(-past_weeks, HORIZON_WEEKS) if random.random() < 0.5 else np.inf
        logs += random.uniform(0.01, 0.025) * np.minimum(weeks, stop)
    channels, past = int(random.choice([14, 22, 30, 45, 60])), past_weeks * 168
    loads = np.exp(logs - logs[past]) * np.resize(WEEK, weeks.size)
    loads *= random.uniform(0.5, 1) * offered_for(channels, TARGET)
    shape, noise = random.uniform(0.02, 0.1) ** -2, 2 * HOLDING_TIME_S / HOUR_S
    hours = loads[:past] * random.gamma(shape, 1 / shape, past // 24).repeat(24)
    days = gamma.ppf(np.arange(0.5, 100) / 100, shape) / shape
    return Cell(
        Series(Grid(MONDAY_S, HOUR_S, past).shared(), random.gamma(hours / noise, noise), OFFERED_ERLANG),
        Site(ChannelHistory.constant(channels), HOLDING_TIME_S, TARGET),
        channels,
        int(VaryingLoad(loads[past:].max() * days, np.full(100, 0.01)).channels_for(TARGET)),
    )


def network(seed: int, cells: int, past_weeks: int) -> Iterator[list[Cell]]:
    """The cells of each controller."""
    random = np.random.default_rng(seed)
    for _ in range(cells // CONTROLLER_CELLS):
        sites = random.normal(random.normal(0.003, 0.005), 0.002, CONTROLLER_CELLS // SITE_CELLS)
        growths = random.normal(sites.repeat(SITE_CELLS), 0.002)
        yield [synthetic_cell(random, growth, past_weeks) for growth in growths]


def plans(cells: list[Cell], in_group: bool) -> list[Plan]:
    fleet = [(cell.history, cell.site) for cell in cells]
    demands = demands_of(fleet) if in_group else [demands_of([one])[0] for one in fleet]
    return [
        plan_from(found, cell.site, Scenario(HORIZON_WEEKS))
        for found, cell in zip(demands, cells, strict=True)
    ]


def outcomes(groups: list[list[Cell]], in_group: bool) -> Floats:
    """Rows of the chance, and of the channels advised, needed and installed."""
    return np.array(
        [
            (found.run_out_chances[-1], found.required_by_horizon[-1], cell.needed, cell.channels)
            for cells in groups
            for cell, found in zip(cells, plans(cells, in_group), strict=True)
        ]
    ).T


def figures(chance: Floats, advised: Floats, needed: Floats, installed: Floats) -> dict[str, str]:
    told, needs = advised > installed, needed > installed
    found = {
        "Told to expand, and needed it": f"{needs[told].mean():.0%} of {told.sum()}",
        "Needed it, and were told": f"{told[needs].mean():.0%} of {needs.sum()}",
        "The channels advised were enough": f"{np.mean(advised >= needed):.0%}",
        "Mean error of the advice, channels": f"{np.abs(advised - needed).mean():.1f}",
        "Brier score of the chance": f"{np.mean((chance - needs) ** 2):.3f}",
    }
    for low, high in pairwise(BINS):
        within = (low <= chance) & (chance < high)
        found[f"A chance of {low:.0%} to {high:.0%}: its mean, and ran out"] = (
            f"{chance[within].mean():.0%}, {needs[within].mean():.0%} of {within.sum()}"
            if within.any()
            else ""
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=300)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--history-weeks", type=int, default=10)
    options = parser.parse_args()
    groups = [
        cells
        for seed in range(options.seeds)
        for cells in network(seed, options.cells, options.history_weeks)
    ]
    alone, together = (figures(*outcomes(groups, in_group)) for in_group in (False, True))
    print("| | Each cell alone | Borrowing from its group |\n|---|---|---|")
    for name in alone:
        print(f"| {name} | {alone[name]} | {together[name]} |")


if __name__ == "__main__":
    main()
