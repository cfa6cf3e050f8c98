"""From what counters report to what callers asked for."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.capacity.site import ChannelHistory, Site
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.loss.erlang_b import SATURATING_ERLANG_PER_CHANNEL, carried_traffic
from busyhour.core.series import CALLS, CARRIED_ERLANG, OFFERED_ERLANG, Series

_MOST_OVERFULL_SHARE = 0.02
"""More samples than this above the channels mean a wrong setting, and not a glitch of the counter."""


def demand(series: Series, site: Site) -> Series:
    """Offered Erlangs, from carried Erlangs or from calls. A series in any other unit comes back itself."""
    if series.unit == CARRIED_ERLANG:
        if site.channels is None:
            raise InvalidInputError(
                "carried traffic can't be turned into offered without the channels it ran on; set channels"
            )
        return _offered(series, site.channels)
    if series.unit == CALLS:
        return replace(series, values=series.values * erlang_per_call(series, site), unit=OFFERED_ERLANG)
    return series


def erlang_per_call(series: Series, site: Site) -> float:
    if site.holding_time_s is None:
        raise InvalidInputError("calls can't be turned into Erlangs without their length; set holding_time_s")
    return site.holding_time_s / series.grid.interval_s


def _offered(series: Series, history: ChannelHistory) -> Series:
    carried, channels = series.values, history.at(series.grid.times_s)
    offered, saturated = np.empty_like(carried), 0
    for count in {count for _, count in history.changes}:
        then, (carried_table, ratio) = channels == count, _conversion(count)
        readable = np.minimum(carried[then], carried_table[-1])
        offered[then] = readable * np.interp(readable, carried_table, ratio)
        saturated += int(np.count_nonzero(carried[then] > carried_table[-1]))

    warnings, overfull = series.warnings, np.flatnonzero(carried > channels * 1.001)
    if overfull.size:
        worst = overfull[np.argmax(carried[overfull] / channels[overfull])]
        finding = (
            f"{overfull.size:,} samples carry more than the channels can, such as {carried[worst]:g} E on "
            f"{channels[worst]} channels at {series.grid.calendar.format_one(series.grid.time_s(worst))}"
        )
        if overfull.size > _MOST_OVERFULL_SHARE * np.count_nonzero(~np.isnan(carried)):
            raise InvalidInputError(f"{finding}; correct channels, channel_history or the unit")
        offered[overfull] = np.nan
        warnings += (Caveat("carried_above_channels", f"{finding}; they are left out"),)
    if saturated > overfull.size:
        message = (
            f"the channels were all but full in {saturated - overfull.size:,} samples, which hides how much "
            f"was offered; {SATURATING_ERLANG_PER_CHANNEL} E a channel is assumed, and it may be more"
        )
        warnings += (Caveat("saturated", message),)
    return Series(series.grid, offered, OFFERED_ERLANG, warnings)


@lru_cache(maxsize=1024)
def _conversion(channels: int) -> tuple[Floats, Floats]:
    """Carried traffic, and offered over carried. Interpolating is a hundred times faster than solving."""
    knee = channels + np.sqrt(channels) * np.linspace(-6, 6, 200)
    most = SATURATING_ERLANG_PER_CHANNEL * channels
    offered = np.unique(np.concatenate([np.linspace(0, most, 400), knee]).clip(1e-9, most))
    carried = carried_traffic(channels, offered)
    return carried, offered / carried
