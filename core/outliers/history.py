"""The samples that came before others, lined up by the local clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.outliers.verdicts import Verdicts
from busyhour.core.series import HOUR_S, Grid

_MOST_POOLED = 12
_NEVER = 2**40


@dataclass(frozen=True, eq=False)
class History:
    """The values of several elements on one grid, of which each sample sees `lookback` slots."""

    grid: Grid
    values: Floats
    lookback: int
    accepted_s: Ints | None = None
    """For each element, when its last accepted change began."""
    direction: int = 1
    """-1 runs time backwards: a sample then sees what came after it."""

    @cached_property
    def stride(self) -> int:
        """The slots in a step of about an hour. Reading one slot a step makes all intervals cost the same."""
        slots = self.grid.slots_per_day
        return next(n for n in range(-(-HOUR_S // self.grid.interval_s), slots + 1) if slots % n == 0)

    @property
    def steps_per_day(self) -> int:
        return self.grid.slots_per_day // self.stride

    def undecided(self, rows: Ints, columns: Ints) -> Verdicts:
        slots, times_s = self.grid.first_slot + columns, self.grid.lattice.times_s
        return Verdicts.undecided(times_s(slots), times_s(slots + 1), self.values[rows, columns])

    def columns_before(self, columns: Ints, lags: Ints) -> Ints:
        """[columns, lags]: where the clock showed that many slots less, or -1 if out of sight."""
        clock_slots, table = self._clock_table
        found = table.take(clock_slots[columns, None] - self.direction * lags, mode="clip")
        age = self.direction * (columns[:, None] - found)
        return np.where((age > 0) & (age <= self.lookback) & (found < self.grid.size), found, -1)

    def steps_since_accepted(self, rows: Ints, columns: Ints) -> Ints:
        """How many steps before each sample an accepted change began; very many if none had."""
        if self.accepted_s is None:
            return np.full(len(rows), _NEVER)
        accepted_s = np.asarray(self.accepted_s, np.int64)[rows]
        age_s = self.grid.times_s[columns] - accepted_s
        return np.where(
            (accepted_s > 0) & (age_s >= 0), age_s // (self.stride * self.grid.interval_s), _NEVER
        )

    def read(self, rows: Ints, columns: Ints) -> Floats:
        """[rows, lags]: the values in the result of `columns_before`, which may be one line for all rows."""
        if len(columns) == 1:
            is_run = len(rows) > 0 and (np.diff(rows) == 1).all()
            found = (
                self.values[rows[0] : rows[-1] + 1].take(columns[0], axis=1, mode="clip")
                if is_run
                else self.values[rows[:, None], np.maximum(columns, 0)]
            )
        else:
            found = self._flat.take(rows[:, None] * self.grid.size + columns, mode="clip")
        np.copyto(found, np.nan, where=columns < 0)
        return found

    @property
    def pooled(self) -> int:
        """How many slots `read_means` averages: those of a step, up to a limit on the cost."""
        return min(self.stride, _MOST_POOLED)

    def read_means(self, rows: Ints, columns: Ints, judged: Ints) -> Floats:
        """Like `read`, but each is a mean of the slots up to it that the `judged` column can see."""
        total, count = np.zeros((2, len(rows), columns.shape[1]))
        for lag in range(self.pooled):
            earlier = np.maximum(columns - self.direction * lag, -1)
            in_sight = self.direction * (judged[:, None] - earlier) <= self.lookback
            in_sight &= (columns >= 0) & (earlier < self.grid.size)
            found = self.read(rows, np.where(in_sight, earlier, -1))
            total += np.fmax(found, 0)
            count += found == found
        return total / np.where(count > 0, count, np.nan)

    @cached_property
    def _flat(self) -> Floats:
        return self.values.ravel()

    @cached_property
    def _clock_table(self) -> tuple[Ints, Ints]:
        """Each column's place in a table from clock time to column, which has -1 at both ends.

        A repeated hour stands for its second pass, even where the grid ends before that.
        """
        grid = self.grid
        columns = np.arange(grid.size + 2 * self.stride)
        clock_slots = (
            grid.calendar.clock_s(grid.lattice.times_s(grid.first_slot + columns)) // grid.interval_s
        )
        clock_slots -= clock_slots.min() - 1
        table = np.full(clock_slots.max() + 2, -1)
        np.maximum.at(table, clock_slots, columns)
        return clock_slots, table


def shared(columns: Ints) -> Ints:
    """Just one column if all are the same, as in a live period, so that work on the grid is done once."""
    return columns[:1] if (columns == columns[0]).all() else columns
