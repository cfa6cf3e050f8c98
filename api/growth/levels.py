"""The weekly levels of stored series, worked out many at a time."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Generic, TypeVar

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.growth import WeeklyLevels, weekly_levels
from busyhour.core.series import Grid, Series

Key = TypeVar("Key", bound=Hashable)
_VALUES_AT_ONCE = 500_000


class Levels(Generic[Key]):
    """Series wait here until enough have come, since those on one grid are done in one pass."""

    def __init__(self) -> None:
        self._waiting: dict[Grid, dict[Key, Floats]] = defaultdict(dict)
        self._done: dict[Key, WeeklyLevels] = {}
        self._held = 0

    def add(self, key: Key, series: Series) -> None:
        self._waiting[series.grid][key] = series.values
        self._held += series.grid.size + 7 * series.grid.slots_per_day
        if self._held > _VALUES_AT_ONCE:
            self.all()

    def all(self) -> dict[Key, WeeklyLevels]:
        for grid, rows in self._waiting.items():
            self._done.update(zip(rows, weekly_levels(np.array([*rows.values()]), grid), strict=True))
        self._waiting.clear()
        self._held = 0
        return self._done
