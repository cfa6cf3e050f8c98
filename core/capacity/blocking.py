"""The blocking that a cell measured, beside what Erlang's formula gives for the same hours."""

from dataclasses import dataclass

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.capacity.site import ChannelHistory
from busyhour.core.errors import Caveat
from busyhour.core.forecasting.shares import FULL
from busyhour.core.kpis.units import is_share
from busyhour.core.loss.erlang_b import erlang_b
from busyhour.core.series import DAY_S, HOUR_S, Series

RECENT_S = 28 * DAY_S
_BUSY_SHARE = 0.1
_TOLERATED_FACTOR = 2
"""Losses agree within this factor, or within the target divided by it."""


@dataclass(frozen=True)
class Blocking:
    """Shares of the calls in the busiest tenth of the last 28 days' hours."""

    measured: float | None = None
    modelled: float | None = None
    warnings: tuple[Caveat, ...] = ()


def compare_blocking(
    offered: Series, channels: ChannelHistory, target_loss: float, blocking: Series
) -> Blocking:
    """`blocking` is in percent if its unit says so, and otherwise a fraction. Its interval may be any."""
    shares = blocking.values / (FULL if is_share(blocking.unit) else 1)
    if (most := np.fmax.reduce(shares)) > 1:
        message = (
            f"the measured blocking reaches {most:g} of all calls; if it is in percent, set its unit to %"
        )
        return Blocking(warnings=(Caveat("blocking_not_a_share", message),))
    span_s = max(offered.grid.interval_s, blocking.grid.interval_s, HOUR_S)
    start_s = offered.grid.end_s - RECENT_S
    start_s -= (start_s - blocking.grid.start_s) % blocking.grid.interval_s

    def means(series: Series, values: Floats) -> Floats:
        spans = (series.grid.times_s + series.grid.interval_s // 2 - start_s) // span_s
        used, size = (spans >= 0) & (values >= 0), RECENT_S // span_s + 1
        counts = np.bincount(spans[used], minlength=size)[:size]
        return np.asarray(
            np.bincount(spans[used], values[used], size)[:size] / np.where(counts, counts, np.nan)
        )

    offered = offered.part(offered.grid.index_from(start_s), offered.grid.size)
    losses = erlang_b(channels.at(offered.grid.times_s), np.fmax(offered.values, 0))
    load, lost, measured = (
        means(offered, offered.values),
        means(offered, offered.values * losses),
        means(blocking, shares),
    )
    both = np.flatnonzero((load > 0) & (measured >= 0))
    if not both.size:
        return Blocking()
    busy = both[load[both].argsort()[-int(_BUSY_SHARE * both.size) - 1 :]]
    seen, modelled = (
        float(measured[busy] @ load[busy] / load[busy].sum()),
        float(lost[busy].sum() / load[busy].sum()),
    )
    lower, higher = sorted((seen, modelled))
    if higher <= max(_TOLERATED_FACTOR * lower, lower + target_loss / _TOLERATED_FACTOR):
        return Blocking(seen, modelled)
    causes = (
        "channels may be out of service or shared with data, or calls come in bursts"
        if seen > modelled
        else "there may be more channels than are set, half-rate codecs, or a queue"
    )
    message = (
        f"the busy hours measured {seen:.2%} of calls blocked where the model gives {modelled:.2%}; {causes}"
    )
    return Blocking(seen, modelled, (Caveat("loss_disagrees", message),))
