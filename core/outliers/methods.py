"""The two ways in: samples as they arrive, and a whole series in hindsight."""

from collections.abc import Callable

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers import auto, oldnert
from busyhour.core.outliers.heuristics import apply_heuristics
from busyhour.core.outliers.history import History, Samples
from busyhour.core.outliers.settings import Detection, Method
from busyhour.core.outliers.verdicts import Verdicts
from busyhour.core.series import Grid, Series

VALUES_AT_ONCE = 400_000
"""Of history. Batches of this size stay in the processor's cache."""


def judge(
    grid: Grid,
    values: Floats,
    rows: Ints,
    columns: Ints,
    detection: Detection,
    accepted_s: Ints | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> Verdicts:
    """Judge each `values[row, column]` on the `detection.lookback` slots before it, and on nothing else.

    `values` is [elements, slots], with NaN for what is missing or masked. A verdict is the same
    whatever else is on the grid and whichever samples are judged with it.

    `accepted_s` has for each element the start of its last change that is to count as normal, or 0.
    `checkpoint` is called between batches. Lasting falls are flagged by `find_falls`, afterwards.
    """
    history = History(
        grid, np.ascontiguousarray(values, float), detection.lookback(grid.interval_s), accepted_s
    )
    return _judge(history, np.asarray(rows, np.int64), np.asarray(columns, np.int64), detection, checkpoint)


def review(series: Series, detection: Detection, checkpoint: Callable[[], None] = lambda: None) -> Verdicts:
    """Judge every sample of a series, with the benefit of hindsight.

    The published methods put each sample in its own group, unless a baseline is set.
    `auto` judges as it would live, and turns to the weeks after a sample where those before are too few.
    """
    grid, values = series.grid, series.values[None]
    rows, columns = np.zeros(grid.size, np.int64), np.arange(grid.size)
    if detection.method is not Method.AUTO and detection.baseline_days is None:
        verdicts = History(grid, values, 0).undecided(rows, columns)
        day_mean = oldnert.judge_in_hindsight(series, detection, verdicts)
        apply_heuristics(verdicts, grid, columns, day_mean, detection)
        return verdicts
    verdicts = judge(grid, values, rows, columns, detection, checkpoint=checkpoint)
    if detection.method is Method.AUTO:
        early = np.flatnonzero(verdicts.warming_up)
        backwards = History(grid, values, detection.lookback(grid.interval_s), direction=-1)
        again = _judge(backwards, rows[early], early, detection, checkpoint)
        again.fallen_s[:] = np.nan  # Seen backwards, growth would be a fall.
        verdicts.put(early[~again.warming_up], again.take(~again.warming_up))
    return verdicts


def _judge(
    history: History, rows: Ints, columns: Ints, detection: Detection, checkpoint: Callable[[], None]
) -> Verdicts:
    verdicts = history.undecided(rows, columns)
    day_mean = np.empty(len(rows))
    method = auto if detection.method is Method.AUTO else oldnert
    at_once = VALUES_AT_ONCE // (detection.days * history.steps_per_day)
    for first in range(0, len(rows), at_once):
        checkpoint()
        batch = slice(first, first + at_once)
        samples = Samples.of(history, rows[batch], columns[batch])
        day_mean[batch] = method.judge_live(samples, detection, verdicts.take(batch))
    apply_heuristics(verdicts, history.grid, columns, day_mean, detection)
    return verdicts
