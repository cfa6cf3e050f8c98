"""The default detector: a robust weekly profile, with a band on a log scale."""

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers.history import History, shared
from busyhour.core.outliers.robust import mean, median, ratio
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.verdicts import ZERO, Verdicts, kinds


def judge_live(history: History, rows: Ints, columns: Ints, detection: Detection, into: Verdicts) -> Floats:
    """Judge samples on the weeks before them. Returns the expected mean of the day of each."""
    weeks, steps = -(-detection.days // 7), history.steps_per_day
    lags = np.arange(weeks * 7 * steps, 0, -1) * history.stride
    past = history.read(rows, history.columns_before(shared(columns), lags)).reshape(len(rows), weeks, -1)
    profile = median(past.transpose(0, 2, 1))
    typical = mean(profile)
    offset = np.where(typical > 0, typical / 10, np.nan)
    residuals = np.log((past + offset[:, None, None]) / (profile + offset[:, None])[:, None])
    level = np.nan_to_num(median(np.where(past > 0, residuals, np.nan)[:, -1, -3 * steps :]))
    reach = np.fmax(8 * median(np.abs(residuals).reshape(len(rows), -1)) / detection.sensitivity, 0.7)
    into.warming_up[:] = (np.isfinite(past[:, :, 0]).sum(axis=1) < 2) | np.isnan(offset)
    into.expected[:] = expected = np.where(into.warming_up, np.nan, profile[:, 0] * np.exp(level))
    into.lower[:] = np.maximum((expected + offset) * np.exp(-reach) - offset, 0)
    into.upper[:] = (expected + offset) * np.exp(reach) - offset
    into.score[:] = np.abs(np.log(ratio(into.value + offset, expected + offset))) / reach
    into.quiet[:] = expected < 0.4 * typical
    into.kind[:] = kinds(into.value, into.lower, into.upper)
    into.kind[(into.value == 0) & (expected >= 0.4 * typical)] = ZERO
    into.leaning[:] = np.where(into.score > 0.5, np.where(into.value > expected, 1, -1), 0)
    return typical
