"""Values that show a fault rather than demand, and are left out of the fit.

An outage is a zero at a time of the week that usually has traffic. A glitch is a value many times the
usual daily peak, such as a counter's wrap. Tables are those of `Weeks`, with NaN for missing values.
"""

import numpy as np

from busyhour.core.arrays import Bools, Floats
from busyhour.core.forecasting.auto.arithmetic import row_sums
from busyhour.core.forecasting.auto.tuning import TUNING
from busyhour.core.forecasting.auto.weeks import Weeks, by_week, cell_sums, hour_of_slot, hour_sums
from busyhour.core.robust import median, middles
from busyhour.core.series import Series


def outages_and_glitches(series: Series) -> tuple[Bools, Bools]:
    """Which periods hold an outage's zero, and which a glitch."""
    values, none = series.values, np.zeros(series.grid.size, bool)
    if not (values > 0).any():
        return none, none
    weeks = Weeks.of(series.grid)
    table = weeks.table(values)
    if not (table > 0).any():
        return none, none
    in_table = table.ravel()[weeks.places] == values
    counts = not (np.rint(values) - values).any(where=values > 0)
    out, glitch = (
        found.ravel()[weeks.places] & in_table for found in (outages(table, counts), glitches(table))
    )
    return out, glitch


def outages(table: Floats, counts: bool) -> Bools:
    """Whole days of zeros on a weekday that has traffic, and single zeros at hours where they are rare."""
    zero: Bools = table == 0
    if not zero.any():
        return zero
    zeros, busy_from = zero.astype(np.float64), TUNING.busy_count if counts else 0
    totals = row_sums(np.fmax(table, 0))
    totals[row_sums(zeros) + totals == 0] = np.nan
    totals = totals.reshape(-1, 7)
    alive = totals > 0
    live_weeks = alive.any(axis=1)
    working = middles(totals[live_weeks])[1] > busy_from
    dead = (totals == 0) & working
    if _is_intermittent(working, dead[live_weeks], alive):
        return np.zeros_like(zero)
    # Only the hours that have a zero need their medians.
    hour = hour_of_slot(table.shape[1])
    chosen = (hour_sums(zeros) > 0)[hour]
    busy = np.zeros_like(zeros)
    usual = middles(by_week(table[:, chosen])[live_weeks])[1]
    by_week(busy)[:, :, chosen] = (usual > busy_from) & alive[:, :, None]
    busy_zeros = zeros * busy
    rare = (hour_sums(busy_zeros) <= np.maximum(TUNING.rare_zeros * hour_sums(busy), 1))[hour]
    found: Bools = busy_zeros * rare > 0
    found[dead.ravel()] = zero[dead.ravel()]
    return found


def glitches(table: Floats) -> Bools:
    """Values far above the median daily peak, unless their cell has them in most weeks."""
    peaks = np.fmax.reduce(table.T.copy())
    gross: Bools = table > TUNING.glitch_peaks * median(peaks[peaks > 0])
    if gross.any():
        weeks = len(table) // 7
        gross &= np.tile(cell_sums(gross.astype(np.float64)) <= max(weeks // 2, 1), (weeks, 1))
        gross &= np.count_nonzero(gross) <= max(TUNING.rare_glitches * table.size, 1)
    return gross


def _is_intermittent(working: Bools, dead: Bools, alive: Bools) -> bool:
    """Where traffic comes on under half of the weekdays, or only now and then, an empty day is ordinary."""
    usual_dead = TUNING.rare_dead_days * np.count_nonzero(alive) + 7
    return bool(np.count_nonzero(working) < 4 or np.count_nonzero(dead) > usual_dead)
