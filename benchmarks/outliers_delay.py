"""How soon `auto` finds outages by day and night, steps, lasting falls and slides, on cells and on totals.

Given a CSV of hourly element, timestamp and value, it plants them there; with a column site, also in
the sites' totals. Without one, it uses synthetic voice cells, three to a site.
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.forecast_peers import read_series
from busyhour.core.arrays import Floats
from busyhour.core.outliers import Detection, Kind, advance, find_falls, judge
from busyhour.core.series import Series
from tests.outliers.traffic import SITES, WEEK, grid_of

_HISTORY = 3 * WEEK
_DAY, _NIGHT = range(9, 18), range(1, 5)


@dataclass(frozen=True, eq=False)
class Trial:
    hours: range
    """Of the day, in which it may begin."""
    factors: Floats
    """For each hour of the fault."""
    within: int
    """Hours, by which it must be flagged."""


TRIALS = {
    "Outage by day, in its first hour": Trial(_DAY, np.zeros(1), 1),
    "Outage at night, in its first hour": Trial(_NIGHT, np.zeros(1), 1),
    "Outage at night, within three hours": Trial(_NIGHT, np.zeros(3), 3),
    "Step to 60%, within three hours": Trial(_DAY, np.full(3, 0.6), 3),
    "Fall to 30%, within 36 hours and open after four days": Trial(_DAY, np.full(96, 0.3), 36),
    "Fall to 50%, within 36 hours and open after four days": Trial(_DAY, np.full(96, 0.5), 36),
    "Slide to 30% over two weeks, open at its end": Trial(_DAY, np.linspace(1, 0.3, 2 * WEEK), 2 * WEEK),
}


def is_found(series: Series, trial: Trial, detection: Detection, random: Generator) -> bool | None:
    """None if the series has no place for it. A fault can only begin where there is traffic."""
    grid, length = series.grid, len(trial.factors)
    possible = np.flatnonzero(np.isin(grid.slot_of_day, trial.hours) & (series.values > 0))
    if not (possible := possible[(possible >= _HISTORY) & (possible <= grid.size - length)]).size:
        return None
    columns, values = random.choice(possible) + np.arange(length), series.values.copy()
    values[columns] *= trial.factors
    verdicts = find_falls(judge(grid, values[None], np.zeros_like(columns), columns, detection))
    falls = [episode for episode in advance(None, verdicts) if episode.kind is not Kind.PEAK]
    in_time = (verdicts.flagged & (verdicts.value < verdicts.expected))[: trial.within].any()
    return bool(in_time and falls[-1].is_open)


def _share(network: list[Series], trial: Trial, detection: Detection, count: int) -> str:
    random = np.random.default_rng(0)
    tried = [is_found(network[n % len(network)], trial, detection, random) for n in range(count)]
    found = [outcome for outcome in tried if outcome is not None]
    return f"{np.mean(found):.0%}" if found else ""


def _totals(cells: dict[str, Series], site_of: dict[str, str]) -> list[Series]:
    """The cells of a site must share their grid."""
    sites = defaultdict(list)
    for name, site in site_of.items():
        sites[site].append(cells[name])
    return [replace(own[0], values=np.sum([cell.values for cell in own], axis=0)) for own in sites.values()]


def _network(path: Path | None) -> tuple[dict[str, Series], dict[str, str]]:
    if path:
        table = pl.read_csv(path, infer_schema=False)
        return read_series(path), dict(
            table["element", "site"].unique(maintain_order=True).rows()
        ) if "site" in table else {}
    grid, random = grid_of(8), np.random.default_rng(0)
    cells = {str(n): Series(grid, SITES["Voice, 20 E"](grid, random)) for n in range(60)}
    return cells, {name: str(int(name) // 3) for name in cells}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traffic", nargs="?", type=Path)
    parser.add_argument("--trials", type=int, default=120, help="for each figure")
    arguments = parser.parse_args()
    cells, site_of = _network(arguments.traffic)
    networks = {"Cells": (list(cells.values()), Detection())}
    if site_of:
        networks["Sites"] = (_totals(cells, site_of), Detection(is_total=True))
    print("| Fault found |", " | ".join(networks), "|\n" + "|---" * (len(networks) + 1) + "|")
    for name, trial in TRIALS.items():
        shares = (
            _share(network, trial, detection, arguments.trials) for network, detection in networks.values()
        )
        print(f"| {name} |", " | ".join(shares), "|", flush=True)


if __name__ == "__main__":
    main()
