"""The growth of a group, which far ahead is the sum of its cells'."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from busyhour.core.growth.model import Closing, Growth
from busyhour.core.series import WEEK_S

_WEEKS = 270
"""More than any forecast reaches."""


def closings_of(shares: Sequence[tuple[int, float]], leaves_none: bool) -> tuple[Closing, ...]:
    """From when each cell closes, and its share of the group's traffic."""
    left, closings = 1.0, {}
    for since_s, share in sorted(shares):
        # Shares are estimates, and must not leave the cells that stay with nothing.
        closings[since_s] = left = max(left - share, left * 1e-3)
    if closings and leaves_none:
        closings[max(closings)] = 0.0
    return tuple(Closing(*closing) for closing in closings.items())


def summed(total: Growth, cells: Sequence[Growth]) -> Growth:
    """The growth that was fitted to a total, with its centre moved to the sum of its cells'.

    Its variances stay, since only the total shows how far the cells move together.
    """
    if not cells:
        return total
    times_s = total.end_s - WEEK_S // 2 + WEEK_S * np.arange(_WEEKS)
    sums, today, rise = np.zeros(_WEEKS), 0.0, 0.0
    for cell in cells:
        loads = np.exp(cell.log_level(times_s))
        sums += loads * cell.share_open(times_s) if cell.closings else loads
        today, rise = today + loads[0], rise + loads[0] * cell.drift
    line = math.log(today) + rise / today * np.arange(_WEEKS)
    left = total.share_open(times_s)
    logs = np.log(np.divide(sums, left, out=np.exp(line), where=(sums > 0) & (left > 0)))
    return replace(
        total,
        level=math.log(today),
        drift=float(rise / today),
        slope=math.nan,
        season=logs - line,
        is_seasonal=any(cell.has_season for cell in cells),
    )
