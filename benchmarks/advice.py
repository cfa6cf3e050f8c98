"""The channels advised for the coming week, against what real traffic then did in that week's busiest hour.

python -m benchmarks.advice traffic.csv

Each series, whatever its unit, is scaled to about 20 E at its peak and taken as the offered load.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.forecast_peers import read_series
from busyhour.core.arrays import Floats
from busyhour.core.capacity import DEFAULT_TARGET_LOSS, ChannelPlan, Scenario, Site, plan
from busyhour.core.loss.erlang_b import channels_for, erlang_b
from busyhour.core.series import OFFERED_ERLANG, Series

FEWEST_WEEKS, MOST_WEEKS, PEAK_ERLANG = 6, 12, 20


def weeks(series: Series) -> Iterator[tuple[float, int, int]]:
    """The load that came, the channels advised, and those that Erlang B gives for the same forecast."""
    week = 7 * series.grid.slots_per_day
    for now in range(FEWEST_WEEKS * week, series.grid.size - week, week):
        scale = PEAK_ERLANG / np.nanquantile(series.values[now - 2 * week : now], 0.98)
        loads, site = replace(series, values=scale * series.values, unit=OFFERED_ERLANG), Site()
        found = plan(loads.part(max(now - MOST_WEEKS * week, 0), now), site, Scenario(weeks=1, channels=30))
        assert isinstance(found, ChannelPlan)
        came = loads.values[series.grid.index_from(int(found.outlook.busy_hour_s[0]))]
        if came > 0:
            yield came, found.required, int(channels_for(found.outlook.median[0], site.target_loss))


def in_hindsight(came: Floats, plain: Floats) -> float:
    """The mean channels that meet the target, as Erlang B's plus the same number in every week."""
    added = np.arange(-plain.min(), 200)[:, None]
    enough = erlang_b(plain + added, came) @ came <= DEFAULT_TARGET_LOSS * came.sum()
    return float(plain.mean() + added[enough].min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, help="with the columns element, timestamp and value")
    print("| Series | Weeks | Channels advised | Their loss | By Erlang B | Their loss | Needed |")
    print("|---" * 7 + "|")
    for name, series in read_series(parser.parse_args().csv).items():
        came, *advice = np.array(list(weeks(series))).reshape(-1, 3).T
        if came.size >= 10:
            cells = (f"{n.mean():.1f} | {came @ erlang_b(n, came) / came.sum():.2%} |" for n in advice)
            print(f"| {name} | {came.size} |", *cells, f"{in_hindsight(came, advice[1]):.1f} |")


if __name__ == "__main__":
    main()
