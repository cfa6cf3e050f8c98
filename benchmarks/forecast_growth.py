"""Forecasts of the weekly peak load months ahead, beside "no growth".

python -m benchmarks.forecast_growth traffic.csv [--prefix lte-] [--ahead 13 26]

A week's peak load is its mean traffic in the busiest tenth of the hours of the week, as the last four
weeks before the origin rank them. "No growth" is the peak load of those four weeks.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.forecast_peers import LEVELS, read_series
from busyhour.core.forecasting import fit_model
from busyhour.core.series import Series

FEWEST_WEEKS, ORIGIN_EVERY_WEEKS = 12, 2


def trials(series: Series, ahead_weeks: int) -> Iterator[list[float]]:
    """For each origin: auto and no growth over the actual load, and how the bands held in that week."""
    week = 7 * series.grid.slots_per_day
    for weeks in range(FEWEST_WEEKS, series.grid.size // week - ahead_weeks + 1, ORIGIN_EVERY_WEEKS):
        past = series.part(0, weeks * week)
        future = series.part((weeks + ahead_weeks - 1) * week, (weeks + ahead_weeks) * week)
        usual = np.ma.masked_invalid(past.values[-4 * week :]).reshape(4, week).mean(axis=0).filled(0)
        forecast = fit_model(past).forecast(future.grid)
        peak = (usual >= np.quantile(usual, 0.9)) & ~np.isnan(future.values + forecast.mean)
        if not peak.any():
            continue
        values = future.values[peak]
        load = values.mean()
        yield [
            forecast.mean[peak].mean() / load,
            usual[peak].mean() / load,
            *(
                low[peak].mean() <= load <= high[peak].mean()
                for low, high in map(forecast.mean_interval, LEVELS)
            ),
            *(
                np.mean((low[peak] <= values) & (values <= high[peak]))
                for low, high in map(forecast.interval, LEVELS)
            ),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, help="with the columns element, timestamp and value")
    parser.add_argument("--prefix", default="", help="of the elements to use")
    parser.add_argument("--ahead", type=int, nargs="+", default=[13, 26], help="weeks")
    options = parser.parse_args()
    every = read_series(options.csv, options.prefix).values()
    print(
        "| Weeks ahead | Forecasts | Error of auto | Its bias | Error of no growth | Its bias "
        "| Load in its 80% band | In its 95% band | Peak hours in their 80% band | In their 95% band |\n"
        + "|---" * 10
        + "|"
    )
    for ahead in options.ahead:
        if rows := [trial for series in every for trial in trials(series, ahead)]:
            auto, still, *held = np.array(rows).T
            errors = [f"{np.abs(r - 1).mean():.1%} | {np.median(r) - 1:+.1%}" for r in (auto, still)]
            print(
                f"| {ahead} | {len(rows)} |", " | ".join([*errors, *(f"{h.mean():.0%}" for h in held)]), "|"
            )


if __name__ == "__main__":
    main()
