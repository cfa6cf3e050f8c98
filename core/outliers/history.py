"""The samples that came before others, lined up by the local clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from busyhour.core import robust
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


@dataclass(frozen=True, eq=False)
class Samples:
    """Those to judge, and their view of the past."""

    history: History
    rows: Ints
    columns: Ints
    """One for each row. In a live period one stands for all, so that work on the grid is done once."""

    @classmethod
    def of(cls, history: History, rows: Ints, columns: Ints) -> Self:
        return cls(history, rows, columns[:1] if (columns == columns[0]).all() else columns)

    def take(self, chosen: Ints) -> Self:
        return self.of(self.history, self.rows[chosen], self.columns[chosen % len(self.columns)])

    @property
    def steps_since_accepted(self) -> Ints:
        """How many steps before each sample an accepted change began; very many if none had."""
        history = self.history
        if history.accepted_s is None:
            return np.full(len(self.rows), _NEVER)
        accepted_s = np.asarray(history.accepted_s, np.int64)[self.rows]
        steps = (history.grid.times_s[self.columns] - accepted_s) // (
            history.stride * history.grid.interval_s
        )
        return np.where((accepted_s > 0) & (steps >= 0), steps, _NEVER)

    def steps_before(self, days: int) -> Ints:
        """The columns of every step of so many days before, the oldest first."""
        lags = np.arange(days * self.history.steps_per_day, 0, -1)
        return self.history.columns_before(self.columns, lags * self.history.stride)

    def read(self, columns: Ints) -> Floats:
        """[sample, lag]: the values in these columns, which may be one line for all; NaN at -1."""
        values, rows = self.history.values, self.rows
        if len(columns) == 1 and (np.diff(rows) == 1).all():
            found: Floats = values[rows[0] : rows[-1] + 1].take(columns[0], axis=1, mode="clip")
        else:
            found = values.take(rows[:, None] * values.shape[1] + columns, mode="clip")
        np.copyto(found, np.nan, where=columns < 0)
        return found

    def read_means(self, columns: Ints) -> Floats:
        """Like `read`, but each is the mean of the step that ends there, as far as the sample can see it."""
        history = self.history
        earlier = columns - history.direction * np.arange(min(history.stride, _MOST_POOLED))[:, None, None]
        in_sight = history.direction * (self.columns[:, None] - earlier) <= history.lookback
        earlier[~in_sight | (columns < 0) | (earlier >= history.grid.size)] = -1
        return robust.mean(np.stack([self.read(part) for part in earlier]))
