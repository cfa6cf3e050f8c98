"""What one series' history says about its busiest period, before its growth is known.

The period and its share of the week's traffic are read off the forecast's own model, so that a plan's load is
the forecast's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.capacity.cleaning import without_faults
from busyhour.core.capacity.demands import Demand
from busyhour.core.capacity.hours import as_hours, without_fine_detail
from busyhour.core.capacity.idle import Idle, idle_by_samples
from busyhour.core.capacity.offered import demand, unseen_share
from busyhour.core.capacity.site import Site
from busyhour.core.capacity.variation import busy_scatter, slope_variance
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.forecasting.auto import AutoModel, fit_auto
from busyhour.core.forecasting.history import FEWEST_VALUES, slot_of_week
from busyhour.core.forecasting.shares import UNDECLARED, ceiling_of, pinned_caveats
from busyhour.core.growth import Growth, Prior, WeeklyLevels
from busyhour.core.growth.seasons import YEAR_WEEKS
from busyhour.core.growth.shifts import rebased
from busyhour.core.growth.weeks import PROFILE_WEEKS, by_week
from busyhour.core.kpis import Kpi
from busyhour.core.loss.moments import Noise
from busyhour.core.series import (
    CALLS,
    CARRIED_ERLANG,
    DAY_S,
    HOUR_S,
    OFFERED_ERLANG,
    WEEK_S,
    Calendar,
    Grid,
    Series,
    format_span,
)

CHANNEL_UNITS = (CALLS, CARRIED_ERLANG, OFFERED_ERLANG)
BYTES_PER_PERIOD = 300
"""The most memory that a study takes."""
_SHORT_HISTORY_DAYS = 14
_HEAVY_LOSS = 0.2
_MOST_CORRECTION = 1.05
"""Where offered traffic exceeds carried by more, its week has another shape and is fitted by itself."""
_UNSEEN_DAY_SIGMA = 0.1
"""Of the level, while the history is under a week."""
_A_MONDAY_S = 4 * DAY_S


@dataclass(frozen=True, eq=False)
class Study:
    """It keeps none of the samples, so a whole group's studies fit in memory."""

    demand: Demand
    """Without its growth."""
    peak: float = 0.0
    """The load of the busiest period over the week's mean; 0 if there was never any traffic."""

    def with_growth(self, growth: Growth | None, levels: WeeklyLevels, prior: Prior) -> Demand:
        """`growth` and `levels` are those of the week's mean."""
        found, peak = self.demand, self.peak
        if growth is None or not peak:
            start_s = found.as_of_s - round(found.history_days * DAY_S)
            return replace(found, idle=found.idle or Idle("dead", start_s))
        if found.history_days < 7 and (unseen := np.isnan(levels.weekdays)).any():
            doubt = _UNSEEN_DAY_SIGMA**2 * float(unseen.mean())
            growth = replace(growth, level_variance=growth.level_variance + doubt)
            # It takes its other days from its fleet's week.
            if prior.weekdays is not None and (seen := prior.weekdays[~unseen].max()) > 0:
                day, second = int(prior.weekdays.argmax()), found.busy_hour_clock_s % DAY_S
                if unseen[day]:
                    peak *= float(prior.weekdays[day] / seen)
                    found = replace(
                        found, busy_hour_clock_s=_next_s(day * DAY_S + second, found.as_of_clock_s)
                    )
        unknown = np.full(round((found.as_of_s - levels.end_s) / WEEK_S), np.nan)
        past = np.append(np.exp(levels.logs) * peak, unknown)[-YEAR_WEEKS:]
        # Good and bad weeks are variation too.
        return replace(
            found,
            variation=found.variation + growth.noise_variance,
            growth=growth.scaled(peak),
            past_loads=np.minimum(past, found.ceiling or np.inf),
        )


def study(
    series: Series,
    site: Site,
    *,
    model: AutoModel | None = None,
    shifted_s: int | None = None,
    kpi: Kpi = UNDECLARED,
) -> tuple[Study, Series]:
    """With the series whose growth the study needs.

    `model` spares fitting the series again. `shifted_s` is the start of a level that was accepted.
    """
    _check(series)
    grid, offered = series.grid, rebased(clean_demand(series, site), shifted_s)
    end_s, end_clock_s = _ends_s(grid)
    found = Demand(
        growth=None,
        unit=series.unit,
        timezone=grid.calendar.timezone,
        as_of_s=end_s,
        as_of_clock_s=end_clock_s,
        busy_hour_clock_s=end_clock_s,
        history_days=grid.size * grid.interval_s / DAY_S,
        ceiling=ceiling_of(series, kpi),
        is_floor=kpi.lower_is_worse,
        is_daily=grid.interval_s == DAY_S,
        idle=idle_by_samples(series),
        warnings=(*offered.warnings, *pinned_caveats(series, kpi), *_caveats(series, site)),
    )
    if not np.fmax.reduce(offered.values) > 0:
        return Study(found), offered
    return _with_busy_hour(found, offered, _usual_week(series, offered, model, shifted_s), site), offered


def clean_demand(series: Series, site: Site) -> Series:
    """Without faults or detail finer than five minutes; for channels, in offered Erlangs."""
    series = without_faults(series)
    if series.unit == CALLS:
        series = demand(series, site)
    # Channels may be all busy for seconds, so carried traffic is read only once it is merged.
    return demand(without_fine_detail(series), site)


def _usual_week(series: Series, offered: Series, model: AutoModel | None, shifted_s: int | None) -> Floats:
    """The demand in each of `offered`'s periods from Monday's first, as a multiple of the week's mean."""
    grid, week = offered.grid, 7 * offered.grid.slots_per_day
    if np.count_nonzero(offered.values >= 0) < FEWEST_VALUES:
        return np.ones(week)
    if grid.interval_s != series.grid.interval_s or any(
        one.code == "interval_changed" for one in offered.warnings
    ):
        return fit_auto(offered).usual_week()
    series = rebased(series, shifted_s)
    if series.unit != CARRIED_ERLANG:
        return (model or fit_auto(series)).usual_week()
    # The calls that were lost make the peaks higher than they were carried.
    recent = slice(-PROFILE_WEEKS * week, None)
    slots, known = slot_of_week(grid)[recent], offered.values[recent] >= 0
    asked, carried = (
        np.bincount(slots, np.where(known, one.values[recent], 0), week) for one in (offered, series)
    )
    ratios: Floats = np.divide(asked, carried, out=np.ones(week), where=carried > 0)
    if ratios.max() > _MOST_CORRECTION or not carried.any():
        return fit_auto(offered).usual_week()
    return (model or fit_auto(series)).usual_week() * ratios * float(carried.sum() / asked.sum())


def _with_busy_hour(found: Demand, offered: Series, usual: Floats, site: Site) -> Study:
    grid, hours, within = offered.grid, offered, 0.0
    if found.unit in CHANNEL_UNITS:
        hours, within = as_hours(offered, _noise_erlang(found.unit, site, grid.interval_s))
    # The usual week is laid out as a row of the table, which ends with the last whole hour.
    width = hours.grid.interval_s // grid.interval_s
    last = grid.index_from(hours.grid.end_s) - 1 if width > 1 else -1
    first_slot = int(grid.weekday[last] * grid.slots_per_day + grid.slot_of_day[last]) + 1
    usual = np.roll(usual, -first_slot).reshape(-1, width).mean(axis=1)
    if not usual.any():
        return Study(found)
    busiest = int(np.where(usual > 0, usual, np.inf).argmin() if found.is_floor else usual.argmax())
    second = (first_slot + busiest * width) * grid.interval_s + int(grid.second_of_day[-1]) % grid.interval_s
    found = replace(found, busy_hour_clock_s=_next_s(second, found.as_of_clock_s))
    if found.unit not in CHANNEL_UNITS or not (
        scatter := busy_scatter(by_week(hours.values[None], hours.grid)[0], usual)
    ):
        return Study(found, float(usual[busiest]))

    unseen, warnings = 0.0, found.warnings
    if found.unit == CARRIED_ERLANG and site.channels:
        unseen = unseen_share(site.channels.before(found.as_of_s), scatter.latest)
    if unseen > _HEAVY_LOSS:
        message = (
            f"about {unseen:.0%} of busy-hour calls are lost, so the offered load is a rough estimate, and "
            "redials inflate it; plan again after adding channels"
        )
        warnings += (Caveat("heavy_congestion", message),)
    # Only the calls that were carried are evidence of the load, so congestion adds to the noise.
    noise = _noise_erlang(found.unit, site, hours.grid.interval_s) / (1 - unseen) / scatter.typical
    if grid.interval_s == HOUR_S:
        within = slope_variance(usual, busiest)
    variation = max(scatter.variance - noise, 0) + within
    return Study(replace(found, variation=variation, warnings=warnings), float(usual[busiest]))


def _next_s(second_of_week: int, clock_s: int) -> int:
    """The first time on the clock, from this one on, at so many seconds after a Monday's midnight."""
    return clock_s + (_A_MONDAY_S + second_of_week - clock_s) % WEEK_S


def _ends_s(grid: Grid) -> tuple[int, int]:
    """The instant, and the time on the local clock."""
    return _shared_ends_s(grid.start_s, grid.interval_s, grid.size, grid.calendar)


@lru_cache(maxsize=256)
def _shared_ends_s(start_s: int, interval_s: int, size: int, calendar: Calendar) -> tuple[int, int]:
    end_s = Grid(start_s, interval_s, size, calendar).end_s
    return end_s, int(calendar.clock_s(end_s))


def _check(series: Series) -> None:
    if series.grid.size < series.grid.slots_per_day:
        raise InvalidInputError(
            f"the history spans {format_span(series.grid.size * series.grid.interval_s)}, which may miss the "
            "busy hour; give at least a day, and four weeks or more for growth"
        )
    if not series.values[-1] >= 0 and np.isnan(series.values).all():
        raise InvalidInputError("the history has no values outside its windows and faults; give some")


def _noise_erlang(unit: str | None, site: Site, interval_s: int) -> float:
    """The variance over the mean that a steady load shows by chance, in periods of this length."""
    if site.holding_time_s is None:
        return 0
    if unit == CALLS:
        return site.holding_time_s / interval_s
    return Noise.of_mean_traffic(site.holding_time_s, interval_s).second


def _caveats(series: Series, site: Site) -> Iterator[Caveat]:
    grid = series.grid
    if grid.size < _SHORT_HISTORY_DAYS * grid.slots_per_day:
        yield Caveat(
            "short_history",
            "under two weeks of history say little of how busy hours vary, and nothing of growth; "
            "give four weeks or more",
        )
    if series.unit not in CHANNEL_UNITS:
        return
    if site.holding_time_s is None:
        yield Caveat(
            "holding_time_unknown",
            "without holding_time_s the sampling noise counts as variation, which may add a channel",
        )
    if grid.interval_s > HOUR_S:
        yield Caveat(
            "interval_too_long",
            f"periods of {format_span(grid.interval_s)} average the busy hour away; unless each value "
            "is already a busy hour's, too few channels are advised",
        )
