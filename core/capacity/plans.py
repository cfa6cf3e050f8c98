"""Whether what is installed will last, and what is needed."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity.outlook import Outlook
from busyhour.core.capacity.site import Site
from busyhour.core.errors import Caveat
from busyhour.core.loss.erlang_b import erlang_b, offered_for
from busyhour.core.loss.solving import TOLERANCE, single_root
from busyhour.core.loss.varying import VaryingLoad
from busyhour.core.series import Series

Status = Literal["short", "running_out", "sufficient", "over_built"]

_OVER_BUILT_USE = 2 / 3
"""A site that needs no more than this share of what it has is over-built."""
_WIDEST_MARGIN = 0.02
"""Channels are sized for one standard error more than today's load, or close calls would often fall short.

A wider error needs no wider margin, since averaging the loss over it then adds one.
"""
_NORMAL_NODES = np.arange(-3.6, 5, 0.4)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_NODES**2) / 2) / np.exp(-(_NORMAL_NODES**2) / 2).sum()


class RunOut(NamedTuple):
    """Instants; None for one beyond the horizon."""

    early_s: int | None
    likely_s: int | None
    late_s: int | None


@dataclass(frozen=True, eq=False)
class Plan:
    """Demand against a fixed capacity in the same unit."""

    demand: Series
    outlook: Outlook
    capacity: float
    warnings: tuple[Caveat, ...]

    @cached_property
    def run_out(self) -> RunOut:
        weekly = self.outlook
        early_s, likely_s, late_s = (
            weekly.passes_s(loads, self.capacity) for loads in (weekly.upper, weekly.median, weekly.lower)
        )
        now_s = int(weekly.start_s[0])
        return RunOut(now_s, now_s, late_s) if self._is_short else RunOut(early_s, likely_s, late_s)

    @cached_property
    def status(self) -> Status:
        if self._is_short:
            return "short"
        if self._needs_more or self.run_out.likely_s is not None:
            return "running_out"
        return "over_built" if self._needs_much_less else "sufficient"

    @property
    def urgency(self) -> float:
        """From 0 to 4, a unit for each status; within it, higher if running out sooner, or else fuller."""
        weekly = self.outlook
        if self.status == "short":
            return 3 + self._fullness(weekly.median[0])
        if self.status != "running_out":
            return (self.status == "sufficient") + self._fullness(weekly.median.max())
        if self.run_out.likely_s is None:
            return 2 + self._fullness(weekly.median.max())  # below a half, as the load stays within capacity
        return 2.5 + float((weekly.end_s - self.run_out.likely_s) / (weekly.end_s - weekly.start_s[0])) / 2

    def _fullness(self, load: float) -> float:
        return float(load / (load + self.capacity))

    @property
    def _is_short(self) -> bool:
        return bool(self.outlook.median[0] > self.capacity)

    @property
    def _needs_more(self) -> bool:
        return self.run_out.early_s is not None

    @property
    def _needs_much_less(self) -> bool:
        return bool(self.outlook.upper.max() <= _OVER_BUILT_USE * self.capacity)


@dataclass(frozen=True, eq=False)
class ChannelPlan(Plan):
    """Offered Erlangs against channels, whose capacity is the expected load that loses just the target."""

    site: Site
    channels: int
    variation: float
    """The spread of the busy hour's load about what is expected, from day to day and within the hour."""

    @cached_property
    def losses(self) -> Floats:
        """For each week's busiest hour, over all that the forecast leaves possible."""
        return self._loads.loss(self.channels)

    @cached_property
    def weekly_required(self) -> Ints:
        margin = 1 + min(self.outlook.uncertainty[0] ** 0.5, _WIDEST_MARGIN)
        loads = VaryingLoad(margin * self._loads.offered_erlang, self._loads.time_share)
        return loads.channels_for(self.site.target_loss)

    @cached_property
    def weekly_required_if_median(self) -> Ints:
        """If demand is known to follow the middle of the forecast."""
        return gamma_load(self.outlook.median, self.variation).channels_for(self.site.target_loss)

    @property
    def required_now(self) -> int:
        return int(self.weekly_required[0])

    @property
    def required(self) -> int:
        """Enough for every week."""
        return int(self.weekly_required.max())

    @cached_property
    def _loads(self) -> VaryingLoad:
        uncertainty = self.outlook.uncertainty
        mean_erlang = self.outlook.median * (1 + uncertainty / 3)  # a gamma's mean, from its median
        return gamma_load(mean_erlang, (1 + self.variation) * (1 + uncertainty) - 1)

    @property
    def _is_short(self) -> bool:
        return bool(self.losses[0] > self.site.target_loss * TOLERANCE)

    @property
    def _needs_more(self) -> bool:
        return self.required > self.channels

    @property
    def _needs_much_less(self) -> bool:
        installed, needed = map(self.site.transceivers, (self.channels, max(self.required, 1)))
        if installed is not None and needed is not None:
            return needed < installed
        return self.required <= _OVER_BUILT_USE * self.channels


def gamma_load(mean_erlang: ArrayLike, spread: ArrayLike) -> VaryingLoad:
    """Gamma loads with these means and squared coefficients of variation, as cubes of normal variables."""
    ninth = np.minimum(spread, 8)[..., None] / 9
    roots = np.maximum(1 - ninth + np.sqrt(ninth) * _NORMAL_NODES, 0)
    shape = roots * roots * roots
    levels = shape * (mean_erlang / (shape @ _NORMAL_WEIGHTS))[..., None]
    return VaryingLoad(levels, _NORMAL_WEIGHTS)


@lru_cache(maxsize=8192)
def capacity_erlang(channels: int, target_loss: float, variation: float) -> float:
    """The expected load at which the channels lose just the target.

    >>> round(capacity_erlang(30, 0.02, 0), 2), round(capacity_erlang(30, 0.02, 0.01), 2)
    (21.93, 21.17)
    """
    if variation == 0:
        return float(offered_for(channels, target_loss))
    levels = gamma_load(1.0, variation).offered_erlang
    call_share = levels * _NORMAL_WEIGHTS

    def excess(log_load: float) -> float:
        return math.log(erlang_b(channels, math.exp(log_load) * levels) @ call_share / target_loss + 1e-30)

    # Variation only costs capacity, and no more than if the load were always at its highest level.
    steady = math.log(capacity_erlang(channels, target_loss, 0))
    return math.exp(single_root(excess, steady - math.log(levels[-1]), steady, 1e-6))
