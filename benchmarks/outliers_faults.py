"""Faults planted in traffic, and how a detector's episodes compare with them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np
from numpy.random import Generator

from busyhour.core.outliers import Episode, Kind
from busyhour.core.series import DAY_S, HOUR_S, Series

HISTORY_WEEKS = 4
_FACTORS = {Kind.ZERO: 0.0, Kind.DIP: 0.3, Kind.PEAK: 3.0}
_STEADY_RATIO = 1.65
_COLUMNS = {
    "Outages": (Kind.ZERO, None),
    "Dips, steady": (Kind.DIP, True),
    "Peaks, steady": (Kind.PEAK, True),
    "Dips, rough": (Kind.DIP, False),
    "Peaks, rough": (Kind.PEAK, False),
}
HEADINGS = (*_COLUMNS, "Other episodes a week", "Time in them")


@dataclass(frozen=True)
class Fault:
    kind: Kind
    start_s: int
    end_s: int
    steady: bool | None
    """Whether its hours were much the same in each of the weeks before. None for outages."""

    def overlaps(self, episode: Episode) -> bool:
        return self.start_s < episode.end_s and episode.start_s < self.end_s


def first_judged(series: Series) -> int:
    return HISTORY_WEEKS * 7 * series.grid.slots_per_day


def plant(series: Series, random: Generator) -> tuple[Series, list[Fault]]:
    """A fault every five days, at a daytime hour that has had traffic every week. The kinds take turns."""
    grid, values, faults = series.grid, series.values.copy(), []
    kinds = {steady: cycle(map(Kind, random.permutation(list(_FACTORS)))) for steady in (True, False)}
    days_apart = 5 if grid.interval_s < DAY_S else 15
    midnights = first_judged(series) + np.flatnonzero(grid.slot_of_day[first_judged(series) :] == 0)
    weeks_back = 7 * grid.slots_per_day * np.arange(HISTORY_WEEKS + 1)
    for midnight in midnights[random.integers(days_apart) : -1 : days_apart]:
        first = midnight + int(random.integers(9, 18)) * HOUR_S // grid.interval_s
        longest = np.arange(max(3 * HOUR_S // grid.interval_s, 1))
        weeks = series.values[first + longest - weeks_back[:, None]]
        hours = weeks.reshape(len(weeks), min(len(longest), 3), -1).mean(axis=2)
        if (hours > 0).all():
            steady = bool((hours.max(axis=0) < _STEADY_RATIO * hours.min(axis=0)).all())
            kind = next(kinds[steady])
            lasts_h = {Kind.ZERO: int(random.integers(1, 4)), Kind.DIP: 3, Kind.PEAK: 2}[kind]
            end = first + max(lasts_h * HOUR_S // grid.interval_s, 1)
            values[first:end] *= _FACTORS[kind]
            faults.append(
                Fault(kind, grid.time_s(first), grid.time_s(end), None if kind is Kind.ZERO else steady)
            )
    return replace(series, values=values), faults


@dataclass
class Score:
    planted: Counter[tuple[Kind, bool | None]] = field(default_factory=Counter)
    found: Counter[tuple[Kind, bool | None]] = field(default_factory=Counter)
    others_a_week: list[float] = field(default_factory=list)
    other_time: list[float] = field(default_factory=list)

    def add(self, series: Series, faults: list[Fault], episodes: list[Episode]) -> None:
        for fault in faults:
            self.planted[fault.kind, fault.steady] += 1
            self.found[fault.kind, fault.steady] += any(
                fault.overlaps(episode) and fault.kind is episode.kind for episode in episodes
            )
        weeks = series.grid.size / (7 * series.grid.slots_per_day) - HISTORY_WEEKS
        others = sum(not any(fault.overlaps(episode) for fault in faults) for episode in episodes)
        self.others_a_week.append(others / weeks)
        in_episode = series.grid.overlapping((episode.start_s, episode.end_s) for episode in episodes)
        in_fault = series.grid.overlapping((fault.start_s, fault.end_s) for fault in faults)
        self.other_time.append(float((in_episode & ~in_fault)[first_judged(series) :].mean()))

    def cells(self) -> list[str]:
        """Under `HEADINGS`."""
        counts = [(self.found[key], self.planted[key]) for key in _COLUMNS.values()]
        shares = [f"{found}/{planted}" if planted else "" for found, planted in counts]
        return [*shares, f"{np.mean(self.others_a_week):.2f}", f"{np.mean(self.other_time):.1%}"]
