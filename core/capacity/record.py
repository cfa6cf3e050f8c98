"""The record of past advice: plans made at earlier dates, against what the weeks after them needed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.capacity.demands import Demand
from busyhour.core.capacity.site import Site
from busyhour.core.capacity.sizing import required_channels, rounded_variation
from busyhour.core.capacity.studies import CHANNEL_UNITS, Study, study
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.growth import USUAL, WeeklyLevels, fit_growth, prior_from, weekly_levels_of
from busyhour.core.loss.intensity import MAX_ERLANG
from busyhour.core.series import WEEK_S, Series

FEWEST_WEEKS = 4
"""Of history before an origin. Errors are taken over as many weeks, and origins lie as far apart or more."""
MOST_ORIGINS = 6
_FEWEST_TO_JUDGE = 20
_TOLERANCE = 0.07
"""How far the share of plans that were enough may fall short of their assurance."""
_MUCH_OVER_BUILD = 0.3


class Past(NamedTuple):
    history: Series
    site: Site
    older: WeeklyLevels | None = None
    """From daily samples before the history."""


class Trial(NamedTuple):
    """One plan. Amounts are channels, or else loads."""

    assurance: float
    advised: float
    needed: float
    error: float
    """The absolute log of the forecast over the load, in the horizon's last weeks."""
    no_growth_error: float


@dataclass(frozen=True)
class Record:
    """Means over the plans; None without any."""

    plans: int
    assurance: float | None = None
    enough_share: float | None = None
    mean_over_build: float | None = None
    error: float | None = None
    no_growth_error: float | None = None

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Record":
        if not trials:
            return cls(0)
        assurance, advised, needed, error, no_growth = np.array(trials).T
        columns = assurance, advised >= needed, advised / needed - 1, error, no_growth
        return cls(len(trials), *(round(float(column.mean()), 6) for column in columns))

    def caveats(self) -> Iterator[Caveat]:
        """Where it is long enough to tell, and off."""
        if self.assurance is None or self.enough_share is None or self.mean_over_build is None:
            return
        by_chance = 2 * math.sqrt(self.assurance * (1 - self.assurance) / self.plans)
        found = f"{self.enough_share:.0%} of past plans were enough, where {self.assurance:.0%} was promised"
        if self.enough_share < self.assurance - max(_TOLERANCE, by_chance):
            yield Caveat("advice_too_bold", f"only {found}; raise assurance, or give growth_per_year")
        elif self.plans < _FEWEST_TO_JUDGE:
            yield Caveat("short_record", f"{self.plans} plans are too few to judge the advice by")
        elif self.enough_share > self.assurance + _TOLERANCE and self.mean_over_build > _MUCH_OVER_BUILD:
            message = f"{found}, with {self.mean_over_build:.0%} to spare; a lower assurance would do"
            yield Caveat("advice_too_cautious", message)


def origins_s(start_s: int, end_s: int, weeks: int) -> list[int]:
    """Evenly spread and oldest first. The last one's horizon ends with the history."""
    room = (end_s - start_s) // WEEK_S - weeks - FEWEST_WEEKS
    apart = max(room // (MOST_ORIGINS - 1), FEWEST_WEEKS)
    return [end_s - (weeks + back) * WEEK_S for back in range(0, room + 1, apart)[:MOST_ORIGINS]][::-1]


def trials(pool: Sequence[Past], origin_s: int, weeks: int) -> list[Trial | None]:
    """For each cell of a pool. None if it had too little history, or no traffic then or afterwards."""
    studies = [_study_until(past, origin_s) for past in pool]
    levels = [own for _, own in studies]
    prior = prior_from(levels)
    return [
        _trial(past, found.with_growth(growth, own, prior), origin_s, weeks) if found else None
        for past, (found, own), growth in zip(pool, studies, fit_growth(levels, prior), strict=True)
    ]


def _study_until(past: Past, end_s: int) -> tuple[Study | None, WeeklyLevels]:
    grid = past.history.grid
    if end_s - grid.start_s < FEWEST_WEEKS * WEEK_S or end_s - grid.end_s > WEEK_S / 2:
        return None, WeeklyLevels.none()
    try:
        found, offered = study(past.history.part(0, grid.index_from(end_s)), past.site)
    except InvalidInputError:  # it lacks settings, or values
        return None, WeeklyLevels.none()
    levels = weekly_levels_of(offered)
    return found, levels.extended(past.older.until(end_s)) if past.older else levels


def _trial(past: Past, then: Demand, origin_s: int, weeks: int) -> Trial | None:
    found, levels = _study_until(past, origin_s + weeks * WEEK_S)
    if (
        then.idle
        or found is None
        or (later := found.with_growth(fit_growth([levels])[0], levels, USUAL)).idle
    ):
        return None
    outlook, loads, last = then.outlook(weeks), later.past_loads[-weeks:], slice(-FEWEST_WEEKS, None)
    forecast, actual, before = (
        float(robust.mean(column[last])) for column in (outlook.quantile(0.5), loads, then.past_loads)
    )
    if not (actual > 0 and before > 0):
        return None
    advised = _amount(then, float(outlook.peak_quantile(past.site.assurance)[-1]), past.site)
    errors = (abs(math.log(min(guess, then.ceiling or math.inf) / actual)) for guess in (forecast, before))
    return Trial(past.site.assurance, advised, _amount(later, _heaviest(loads), past.site), *errors)


def _heaviest(loads: Floats) -> float:
    """The load that two weeks of three reached, as one heavy week may be luck."""
    return float(np.fmax.reduce(robust.median(sliding_window_view(loads, min(loads.size, 3)), axis=1)))


def _amount(demand: Demand, load: float, site: Site) -> float:
    if demand.unit not in CHANNEL_UNITS:
        return min(load, demand.ceiling or math.inf)
    loads = np.array([min(load, MAX_ERLANG)])
    return float(required_channels(loads, site.target_loss, rounded_variation(demand.variation))[0])
