"""A call-by-call loss system, as the truth that the formulas are measured against."""

import heapq
from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Bools, Floats


@dataclass(frozen=True)
class Calls:
    start_s: Floats
    duration_s: Floats

    @classmethod
    def poisson(
        cls, offered_erlang: Floats, period_s: float, holding_time_s: float, random: np.random.Generator
    ) -> "Calls":
        """Poisson arrivals at each period's load in turn, with exponential holding times."""
        counts = random.poisson(offered_erlang * period_s / holding_time_s)
        start = np.repeat(np.arange(counts.size), counts) + random.random(counts.sum())
        return cls(np.sort(start) * period_s, random.exponential(holding_time_s, start.size))

    def lost_on(self, channels: int) -> Bools:
        """Which calls find every channel busy."""
        free_at, lost = [0.0] * channels, []
        for start_s, end_s in zip(
            self.start_s.tolist(), (self.start_s + self.duration_s).tolist(), strict=True
        ):
            lost.append(blocked := free_at[0] > start_s)
            if not blocked:
                heapq.heapreplace(free_at, end_s)
        return np.array(lost)

    def carried_on(self, channels: int) -> "Calls":
        served = ~self.lost_on(channels)
        return Calls(self.start_s[served], self.duration_s[served])

    def erlangs(self, period_s: float, periods: int) -> Floats:
        """The mean number of calls in progress in each period, as a traffic counter reports it."""
        edges_s = np.arange(periods + 1) * period_s

        def seconds_since(events_s: Floats) -> Floats:
            before = events_s.searchsorted(edges_s)
            return before * edges_s - np.append(0, events_s.cumsum())[before]

        held_s = seconds_since(self.start_s) - seconds_since(np.sort(self.start_s + self.duration_s))
        return np.diff(held_s).clip(0) / period_s
