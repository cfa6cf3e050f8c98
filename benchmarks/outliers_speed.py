"""What it costs to judge one new sample for each element of a fleet, as an upload of one period does."""

import sys
import time
import tracemalloc

import numpy as np

from busyhour.core.outliers import Detection, Method, find_falls, judge
from busyhour.core.series import HOUR_S
from tests.outliers.traffic import AUSTRIA, SITES, grid_of

_VALUES_AT_ONCE = 2_000_000
"""An upload reads and judges history in batches of this size."""


def cost(
    elements: int, method: Method, interval_s: int = HOUR_S, weeks: int = 0, factor: float = 1
) -> tuple[float, float]:
    """The best of three times in seconds, and the peak of working memory in MB.

    With `weeks` the method is handed that much history, and otherwise just its baseline.
    """
    detection = Detection(method, draws_bands=False)
    noon = grid_of(max(weeks, 24), interval_s, AUSTRIA).size - 60 * HOUR_S // interval_s
    grid = grid_of(1, interval_s, AUSTRIA).part(
        0 if weeks else noon - detection.lookback(interval_s), noon + 1
    )
    random, sites = np.random.default_rng(0), list(SITES.values())
    at_once = _VALUES_AT_ONCE // detection.lookback(interval_s)
    values = np.resize([site(grid, random) for site in sites * 10], (min(at_once, elements), grid.size))
    values[:, -1] *= factor

    def run() -> float:
        began_s = time.process_time()
        for first in range(0, elements, at_once):
            rows = np.arange(min(at_once, elements - first))
            find_falls(judge(grid, values, rows, np.full_like(rows, grid.size - 1), detection))
        return time.process_time() - began_s

    best_s = min(run() for _ in range(3))
    tracemalloc.start()
    run()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return best_s, peak / 1e6


def main(elements: int = 4300) -> None:
    cases = {
        "`auto`": cost(elements, Method.AUTO),
        "`auto`, handed 52 weeks of history": cost(elements, Method.AUTO, weeks=52),
        "`auto`, every sample zero": cost(elements, Method.AUTO, factor=0),
        "`auto`, 15 minutes": cost(elements, Method.AUTO, 900),
        "`auto`, ten times the elements": cost(10 * elements, Method.AUTO),
        "`iqr`": cost(elements, Method.IQR),
        "`six_sigma`": cost(elements, Method.SIX_SIGMA),
    }
    print(f"| One period of {elements:,} elements | Seconds | Working memory, MB |\n|---|---|---|")
    for name, (seconds, megabytes) in cases.items():
        print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
