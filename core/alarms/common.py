"""What moves a whole network at once, such as a holiday or the weather, is no fault of its cells."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from busyhour.core.alarms.model import OUTAGE
from busyhour.core.alarms.votes import Tally
from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.outliers import Verdicts, find_falls
from busyhour.core.outliers.verdicts import DIP, PEAK
from busyhour.core.series import DAY_S, WEEK_S


@dataclass(frozen=True, eq=False)
class CommonChange:
    """A network's traffic over the expected, where it moved as a whole, and otherwise 1.

    Each row holds from its time until the next, for a day at most. So the cells that report a period before
    their network can be judged in it are judged beside the period before.
    """

    rows: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """The time, the change in that period, and the change in the 24 hours up to it."""

    def at(self, time_s: Ints | Floats) -> Floats:
        """[time, 2]: the change in the period, and in the day."""
        rows = np.vstack([[-np.inf, 1, 1], self.rows])
        found = rows[rows[:, 0].searchsorted(time_s, "right") - 1]
        return np.where((time_s - found[:, 0] <= DAY_S)[:, None], found[:, 1:], 1)

    def bears_on(self, from_s: int) -> bool:
        return bool((self.rows[:, 0] >= from_s).any() or (self.at(np.array([from_s])) != 1).any())

    def revised(self, time_s: Ints, tally: Tally, has_alarm: Bools) -> Self:
        """With these periods judged. Only a change that the network has an alarm for excuses a sample."""
        period, day = tally.period, tally.day
        is_common = has_alarm & ~period.is_partial & (period.change >= OUTAGE) & np.isfinite(period.change)
        is_daily = ((day.direction < 0) | has_alarm & ~day.is_partial) & (day.change >= OUTAGE)
        new = np.column_stack(
            [time_s, np.where(is_common, period.change, 1), np.where(is_daily, day.change, 1)]
        )
        old_s = self.rows[:, 0]
        before = self.rows[(time_s[0] - WEEK_S <= old_s) & (old_s < time_s[0])]
        rows = np.vstack([before, new, self.rows[old_s > time_s[-1]]])
        has_moved = (rows[:, 1:] != 1).any(axis=1)
        return type(self)(rows[has_moved | np.append(False, has_moved[:-1])])

    def first_difference_s(self, other: "CommonChange", time_s: Ints) -> int | None:
        # Sums over the cells in another order differ in their last digits.
        differs = ~np.isclose(self.at(time_s), other.at(time_s), rtol=1e-9).all(axis=1)
        return int(time_s[differs.argmax()]) if differs.any() else None

    def beside(self, verdicts: Verdicts) -> Verdicts:
        """Verdicts on cells or groups of this network, with its change allowed for. A zero stays a zero."""
        period, day = self.at(verdicts.time_s).T
        fell = (verdicts.kind == DIP) & (verdicts.value >= period * verdicts.lower)
        rose = (verdicts.kind == PEAK) & (verdicts.value <= period * verdicts.upper)
        return find_falls(verdicts.excused(fell | rose), day)
