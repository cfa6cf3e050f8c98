"""Forecasts of the weekly peak load months ahead, beside "no growth".

python -m benchmarks.forecast_growth traffic.csv [--prefix lte-] [--ahead 13 26]

"No growth" is the same measure over the last four weeks before the origin.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.forecast_peers import LEVELS, read_series
from busyhour.core.arrays import Floats
from busyhour.core.forecasting import fit_model
from busyhour.core.series import Series

FEWEST_WEEKS, ORIGIN_EVERY_WEEKS = 12, 2

Measure = Callable[[Floats], float]
"""Of one week's values."""


def busy_hour(_: Floats) -> Measure:
    """The mean of a week's seven days at the time of day when that is highest."""
    return lambda week: float(_mean(week.reshape(7, -1)).max())


def busiest_tenth(weeks: Floats) -> Measure:
    """The mean in the tenth of the week that was busiest in these weeks."""
    usual = _mean(weeks)
    return lambda week: float(_mean(week[usual >= np.quantile(usual, 0.9)]))


PEAKS: dict[str, Callable[[Floats], Measure]] = {
    "The week's busy hour": busy_hour,
    "Busiest tenth, ranked on earlier weeks": lambda past: busiest_tenth(past[-12:-4]),
    # Ranking on the very weeks that it averages lifts "no growth" by their luck.
    "Busiest tenth, ranked on the last four": lambda past: busiest_tenth(past[-4:]),
}


def _mean(values: Floats) -> Floats:
    return np.ma.filled(np.ma.masked_invalid(values).mean(axis=0), 0)


def trials(series: Series, ahead_weeks: int) -> Iterator[tuple[str, list[float]]]:
    """For each origin and measure: auto and no growth over the actual load, and which bands held it."""
    week = 7 * series.grid.slots_per_day
    for weeks in range(FEWEST_WEEKS, series.grid.size // week - ahead_weeks + 1, ORIGIN_EVERY_WEEKS):
        past = series.part(0, weeks * week)
        future = series.part((weeks + ahead_weeks - 1) * week, (weeks + ahead_weeks) * week)
        forecast, earlier = fit_model(past).forecast(future.grid), past.values.reshape(-1, week)
        for name, peak in PEAKS.items():
            measure = peak(earlier)
            if load := measure(future.values):
                still = float(np.mean([measure(values) for values in earlier[-4:]]))
                bands = map(forecast.mean_interval, LEVELS)
                held = [measure(lower) <= load <= measure(upper) for lower, upper in bands]
                yield name, [measure(forecast.mean) / load, still / load, *held]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, help="with the columns element, timestamp and value")
    parser.add_argument("--prefix", default="", help="of the elements to use")
    parser.add_argument("--ahead", type=int, nargs="+", default=[13, 26], help="weeks")
    options = parser.parse_args()
    every = read_series(options.csv, options.prefix).values()
    print(
        "| Weeks ahead | Peak load | Forecasts | Error of `auto` | Its bias | Error of no growth | Its bias "
        "| 80% band holds | 95% band holds |\n" + "|---" * 9 + "|"
    )
    for ahead in options.ahead:
        found = [trial for series in every for trial in trials(series, ahead)]
        for peak in PEAKS:
            if rows := [row for name, row in found if name == peak]:
                auto, still, *held = np.array(rows).T
                errors = [f"{np.abs(r - 1).mean():.1%} | {np.median(r) - 1:+.0%}" for r in (auto, still)]
                cells = [str(ahead), peak, str(len(rows)), *errors, *(f"{h.mean():.0%}" for h in held)]
                print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
