"""From a site's history to its plan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from busyhour.core.capacity.busy_hour import periods_per_hour
from busyhour.core.capacity.offered import demand, erlang_per_call
from busyhour.core.capacity.outlook import Outlook, Scenario, outlook
from busyhour.core.capacity.plans import ChannelPlan, Plan, capacity_erlang
from busyhour.core.capacity.site import Site
from busyhour.core.capacity.variation import WEEKLY_FROM_DAYS, busy_variation
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.forecasting import Method, Model, fit_model
from busyhour.core.loss.erlang_b import erlang_b
from busyhour.core.loss.intensity import MAX_ERLANG
from busyhour.core.loss.moments import Noise
from busyhour.core.series import (
    CALLS,
    CARRIED_ERLANG,
    HOUR_S,
    OFFERED_ERLANG,
    WEEK_S,
    Grid,
    Series,
    format_span,
)

_SHORTEST_INTERVAL_S = 300
"""Finer samples show single calls coming and going rather than the load, so they are merged."""
_SLIGHT_LOSS, _HEAVY_LOSS = 0.005, 0.2
_WIDE_BOUND = 1.5


def plan(series: Series, site: Site, scenario: Scenario, model: Model | None = None) -> Plan:
    """Plan channels for calls or Erlangs, and any other unit against the site's capacity limit.

    `model` is one already fitted to `series`. It saves a fit unless congestion sets demand apart from it.
    """
    if series.grid.size < series.grid.slots_per_day:
        raise InvalidInputError(
            f"the history spans {format_span(series.grid.size * series.grid.interval_s)}, which may miss the "
            "busy hour; give at least a day, and four weeks or more for growth"
        )
    if series.unit in (CALLS, CARRIED_ERLANG, OFFERED_ERLANG):
        return _channel_plan(series, site, scenario, model)
    if site.capacity_limit is None:
        raise InvalidInputError(
            f"the series' unit is {quoted(series.unit) if series.unit else 'not set'}; set unit to {CALLS}, "
            f"{OFFERED_ERLANG} or {CARRIED_ERLANG} to plan channels, or set capacity_limit to run out against"
        )
    weekly = _what_if(outlook(model or fit_model(series, Method.AUTO), scenario, 1), scenario)
    warnings = (*series.warnings, *weekly.warnings, *_doubts(weekly))
    if scenario.channels is not None:
        warnings += (Caveat("options_ignored", "channels apply only to a series in calls or Erlangs"),)
    return Plan(series, weekly, site.capacity_limit, warnings)


def _channel_plan(series: Series, site: Site, scenario: Scenario, model: Model | None) -> ChannelPlan:
    channels = _installed(series, site, scenario)
    if series.grid.interval_s < _SHORTEST_INTERVAL_S:
        series, model = _merged(series), None
    offered = demand(series, site)
    if series.unit == CARRIED_ERLANG and not _hardly_differ(offered, series):
        model = fit_model(offered, Method.AUTO)
    width = periods_per_hour(series.grid.interval_s)
    weekly = outlook(model or fit_model(series, Method.AUTO), scenario, width)
    if series.unit == CALLS:
        weekly = weekly.scaled(erlang_per_call(series, site))

    unseen = _measured_loss(series, site, float(weekly.median[0]))
    # Only the calls that were carried are evidence of the load, so congestion adds to the noise.
    noise_erlang = _noise_erlang(series, site) / (1 - unseen)
    variation = busy_variation(offered, width, noise_erlang) + weekly.slope
    variation = round(variation**0.5, 3) ** 2  # so that like sites share a cached capacity
    weekly = _what_if(weekly, scenario)
    warnings = (*offered.warnings, *weekly.warnings, *_doubts(weekly), *_caveats(series, site, unseen))
    if not weekly.median.max() <= MAX_ERLANG:
        raise InvalidInputError(
            f"the busy hour reaches {weekly.median.max():g} E, past the limit of {MAX_ERLANG:g}; "
            "check the unit, holding_time_s and the growth, or shorten the horizon"
        )
    capacity = capacity_erlang(channels, site.target_loss, variation)
    return ChannelPlan(offered, weekly, capacity, warnings, site, channels, variation)


def _hardly_differ(offered: Series, carried: Series) -> bool:
    """Whether no sample was left out, and even the worst lost next to nothing."""
    return not np.any(np.fmin(offered.values, np.inf) > (1 + _SLIGHT_LOSS) * carried.values)


def _installed(series: Series, site: Site, scenario: Scenario) -> int:
    """The channels to plan for. Every missing setting is named at once."""
    channels = scenario.channels or (site.channels.latest if site.channels else 0)
    missing = {
        "channels": not channels or (series.unit == CARRIED_ERLANG and site.channels is None),
        "holding_time_s": series.unit == CALLS and site.holding_time_s is None,
    }
    if names := " and ".join(name for name, is_missing in missing.items() if is_missing):
        raise InvalidInputError(f"a series in {series.unit} can't be planned yet; set the site's {names}")
    return channels


def _what_if(weekly: Outlook, scenario: Scenario) -> Outlook:
    if scenario.growth_per_year is not None:
        weekly = weekly.growing(scenario.growth_per_year)
    return weekly.scaled(scenario.demand_factor)


def _noise_erlang(series: Series, site: Site) -> float:
    """The variance over the mean that a steady load's samples show by chance."""
    if site.holding_time_s is None:
        return 0
    if series.unit == CALLS:
        return erlang_per_call(series, site)
    return Noise.of_mean_traffic(site.holding_time_s, series.grid.interval_s).second


def _measured_loss(series: Series, site: Site, offered_erlang: float) -> float:
    """The share of the busy hour's traffic that the latest samples didn't see."""
    if series.unit != CARRIED_ERLANG or site.channels is None or offered_erlang < 1e-9:
        return 0
    return float(erlang_b(site.channels.at(series.grid.end_s - 1), offered_erlang))


def _doubts(weekly: Outlook) -> Iterator[Caveat]:
    likely, most = weekly.median.max(), weekly.upper.max()
    if most > _WIDE_BOUND * likely:
        yield Caveat(
            "uncertain_forecast",
            f"the busiest hour is forecast at {likely:.4g} but may reach {most:.4g}, and the plan allows "
            "for that; to narrow it, give more history, a shorter horizon or growth_per_year",
        )


def _caveats(series: Series, site: Site, loss: float) -> Iterator[Caveat]:
    if series.grid.size < WEEKLY_FROM_DAYS * series.grid.slots_per_day:
        yield Caveat(
            "short_history",
            "under two weeks of history say little of how busy hours vary, and nothing of growth; "
            "give four weeks or more",
        )
    if site.channels and (now := int(site.channels.at(series.grid.end_s + WEEK_S))) != site.channels.latest:
        yield Caveat(
            "later_channels",
            f"the site's channels are taken as {site.channels.latest} from the start, though it has {now} "
            f"until {series.grid.calendar.format_one(site.channels.changes[-1][0])}",
        )
    if site.holding_time_s is None:
        yield Caveat(
            "holding_time_unknown",
            "without holding_time_s the sampling noise counts as variation, which may add a channel",
        )
    if series.grid.interval_s > HOUR_S:
        yield Caveat(
            "interval_too_long",
            f"periods of {format_span(series.grid.interval_s)} average the busy hour away; unless each value "
            "is already a busy hour's, too few channels are advised",
        )
    if loss > _HEAVY_LOSS:
        yield Caveat(
            "heavy_congestion",
            f"about {loss:.0%} of busy-hour calls are lost, so the offered load is a rough estimate, and "
            "redials inflate it; plan again after adding channels",
        )


def _merged(series: Series) -> Series:
    """The same traffic in periods of five minutes or a little more. One that is half missing is missing."""
    grid = series.grid
    least = -(-_SHORTEST_INTERVAL_S // grid.interval_s)
    factor = next(k for k in range(least, grid.slots_per_day + 1) if grid.slots_per_day % k == 0)
    first = -int(grid.slot_of_day[0]) % factor
    size = max(grid.size - first, 0) // factor
    parts = series.values[first : first + size * factor].reshape(size, factor)
    known = np.count_nonzero(~np.isnan(parts), axis=1)
    means = np.nansum(parts, axis=1) / np.where(2 * known > factor, known, np.nan)
    merged = Grid(grid.time_s(first), grid.interval_s * factor, size, grid.calendar)
    return replace(series, grid=merged, values=means * factor if series.unit == CALLS else means)
