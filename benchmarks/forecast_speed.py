"""The time to fit a synthetic hourly series, beside statsforecast and statsmodels, on one thread.

python -m benchmarks.forecast_speed
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.forecast_peers import FORECASTERS
from busyhour.core.arrays import Floats
from busyhour.core.forecasting import Method, fit_model
from busyhour.core.series import HOUR_S, Calendar, Grid, Series, Span

FLEET_HOURS = 3864
WEEK = Span(days=7)
_MONDAY_S = 1767567600


class Timing(NamedTuple):
    """CPU time for one series."""

    ours_s: float
    peer_s: float

    @property
    def speedup(self) -> float:
        return self.peer_s / self.ours_s


def fleet(count: int, hours: int) -> list[Series]:
    """Growing cells with bursty noise, days that vary, and a few gaps and outages."""
    random, grid = np.random.default_rng(0), Grid(_MONDAY_S, HOUR_S, hours, Calendar("Europe/Vienna"))
    day = 0.05 + np.exp(-(((grid.slot_of_day - 11) / 4) ** 2)) + np.exp(-(((grid.slot_of_day - 18) / 3) ** 2))
    cells = []
    for _ in range(count):
        level = random.uniform(3, 40) * np.exp(random.uniform(0, 0.004) * np.arange(hours) / 24)
        level *= random.lognormal(0, 0.06, hours // 24 + 2)[grid.day - grid.day[0]]
        values = level * day * np.where(grid.weekday > 4, 0.7, 1) * random.gamma(20, 1 / 20, hours)
        values[random.random(hours) < 0.003] = np.nan
        values[random.random(hours) < 0.0002] = 0
        cells.append(Series(grid, values))
    return cells


def auto_beside_mstl(hours: int = FLEET_HOURS) -> Timing:
    """Fit, and forecast a week's mean, median and two bands."""
    cells = fleet(100, hours)
    week = cells[0].grid.following(WEEK)
    return Timing(
        _each_s(lambda cell: FORECASTERS["auto"](cell, week), cells),
        _each_s(lambda cell: FORECASTERS["mstl"](cell, week), cells[:3]),
    )


def gaussian_beside_statsmodels(hours: int = FLEET_HOURS) -> Timing:
    """Ours lays out its design and eliminates terms; statsmodels fits a ready design once. Both predict."""
    from statsmodels.api import OLS

    cells = fleet(30, hours)
    week = cells[0].grid.following(WEEK)
    design, week_design = _full_design(cells[0].grid), _full_design(week)

    def peer(cell: Series) -> object:
        return OLS(cell.values, design, missing="drop").fit().get_prediction(week_design).conf_int(obs=True)

    def ours(cell: Series) -> object:
        return fit_model(cell, Method.GAUSSIAN).forecast(week).interval(0.95)

    return Timing(_each_s(ours, cells), _each_s(peer, cells[:10]))


def _full_design(grid: Grid) -> Floats:
    angles = np.outer(grid.slot_of_day, np.arange(1, 13)) * (2 * np.pi / 24)
    waves = np.column_stack([np.ones(grid.size), np.sin(angles[:, :-1]), np.cos(angles)])
    return np.hstack([waves, *(waves * (grid.weekday == day)[:, None] for day in (0, 1, 3, 4, 5, 6))])


def _each_s(work: Callable[[Series], object], cells: Sequence[Series]) -> float:
    """The mean over the series of each one's best of three, after a first call has loaded the libraries."""

    def once_s(cell: Series) -> float:
        start = time.process_time()
        work(cell)
        return time.process_time() - start

    work(cells[0])
    with threadpool_limits(1):
        return float(np.min([[once_s(cell) for cell in cells] for _ in range(3)], axis=0).mean())


def main() -> None:
    print("| Work | Peer | Ours, ms | Peer, ms | Times faster |\n" + "|---" * 5 + "|")
    for work, peer, timing in (
        ("`auto` fit and one-week forecast, 3,864 hours", "statsforecast MSTL", auto_beside_mstl()),
        ("The same, six weeks", "statsforecast MSTL", auto_beside_mstl(6 * 168)),
        ("`gaussian` fit with elimination, 3,864 hours", "statsmodels OLS", gaussian_beside_statsmodels()),
    ):
        times = f"{1000 * timing.ours_s:.2f} | {1000 * timing.peer_s:.0f}"
        print(f"| {work} | {peer} | {times} | {timing.speedup:.0f} |", flush=True)


if __name__ == "__main__":
    main()
