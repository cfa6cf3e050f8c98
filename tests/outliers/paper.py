"""The test of Eiweck et al. on a synthetic copy of its network: precision and recall for zeros."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from busyhour.core.arrays import Bools, Floats
from busyhour.core.outliers import Detection, Method, judge, review
from busyhour.core.outliers.verdicts import ZERO
from busyhour.core.series import Grid, Series
from tests.outliers.traffic import PAPER_TEST_HOURS, paper_network


def _zeros_flagged(grid: Grid, values: Floats, detection: Detection) -> Bools:
    """The published rules judge in hindsight and know the resorts, as in the paper. `auto` judges live."""
    if detection.method is not Method.AUTO:
        sites = (review(Series(grid, v), replace(detection, seasonal=n < 3)) for n, v in enumerate(values))
        return np.array([verdicts.kind == ZERO for verdicts in sites])
    flagged = np.zeros(values.shape, bool)
    rows, columns = np.nonzero((values == 0) & (np.arange(grid.size) >= grid.size - PAPER_TEST_HOURS))
    flagged[rows, columns] = judge(grid, values, rows, columns, detection).kind == ZERO
    return flagged


def precision_and_recall(detection: Detection, seeds: Iterable[int]) -> tuple[float, float]:
    hits = flags = outages = 0
    for grid, values, outage in map(paper_network, seeds):
        flagged = _zeros_flagged(grid, values, detection)
        hits += int((flagged & outage).sum())
        flags += int(flagged[:, -PAPER_TEST_HOURS:].sum())
        outages += int(outage.sum())
    return hits / flags, hits / outages
