"""From a sample of arrivals to its intensity curve and its losses, with how far to trust them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtr

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.loss.matching import MOMENTS_NEEDED, Match, Wanted, match_gaps, match_rate
from busyhour.core.loss.moments import NO_NOISE, POISSON, Moments, Noise, gap_moments
from busyhour.core.loss.samples import Sample
from busyhour.core.loss.varying import VaryingLoad
from busyhour.core.series import format_span

MAX_ERLANG = 1e9
_SIGNIFICANCE = 0.05
_FEWEST_TO_RESAMPLE = 8
_SLOW_HOLDING_TIMES = 3
"""Busy channels take about this many holding times to follow a change of rate (to within 5%)."""


@dataclass(frozen=True)
class Intensity:
    """The curve matched to a sample: per interval for counts, per second for gaps, else in Erlangs.

    A holding time turns them into a load; `offered_erlang` sets the mean load outright.
    """

    sample: Sample
    family: Wanted = "auto"
    holding_time_s: float | None = None
    offered_erlang: float | None = None
    linear_moment: int = 2
    """Which moment of gaps a straight line matches."""

    @cached_property
    def noise(self) -> Noise:
        if self.sample.of != "erlangs":
            return POISSON
        if self.holding_time_s is None or self.sample.interval_s is None:
            return NO_NOISE
        return Noise.of_mean_traffic(self.holding_time_s, self.sample.interval_s)

    @cached_property
    def variation_p_value(self) -> float | None:
        """The chance of this much spread at a constant rate, by the dispersion test or Greenwood's."""
        values, moments = self.sample.values, self.sample.moments
        if values is None or values.size < 2 or moments.peakedness is None or self.noise == NO_NOISE:
            return None
        if self.sample.of == "gaps":
            return float(ndtr((2 - moments.relative[1]) * math.sqrt(values.size) / 2))
        return float(chdtrc(values.size - 1, values.size * moments.peakedness / self.noise.second))

    @cached_property
    def match(self) -> Match:
        moments = self.sample.moments
        needed = max(MOMENTS_NEEDED[self.family], 3 if self._by_third_gap_moment else 0)
        if moments.order < needed:
            raise InvalidInputError(
                f"moments.raw has {moments.order} entries, and this match needs {needed}; give more"
            )
        match = self._matched(moments, starts=6)
        if match.given_up and self.family != "auto":
            raise InvalidInputError(
                f"no {self.family} curve has the {match.given_up} moment of these {self.sample.of} "
                f"({self._spread_text}); use the family auto, which takes the nearest curve"
            )
        if self._could_be_constant and match.curve.family != "constant":
            return self._constant_match()
        return match

    @cached_property
    def matched_moments(self) -> Moments:
        """Those that the curve gives to what was measured."""
        levels = self.match.curve.levels()
        return gap_moments(*levels) if self.sample.of == "gaps" else self.noise.added_to(Moments.of(*levels))

    @property
    def mean_rate(self) -> float:
        return 1 / self.sample.moments.mean if self.sample.of == "gaps" else self.sample.moments.mean

    @property
    def erlang_per_rate(self) -> float | None:
        """What turns the curve into a load, if that is known."""
        if self.offered_erlang is not None:
            if self.mean_rate == 0 < self.offered_erlang:
                raise InvalidInputError("a sample without traffic can't be scaled; leave offered_erlang out")
            return self.offered_erlang and self.offered_erlang / self.mean_rate
        if self.sample.of == "erlangs" or (self.sample.of == "counts" and self.sample.interval_s is None):
            return 1.0
        return self.holding_time_s and self.holding_time_s / (self.sample.interval_s or 1)

    @cached_property
    def load(self) -> VaryingLoad:
        if (scale := self.erlang_per_rate) is None:
            raise InvalidInputError("losses need a load; give holding_time_s or offered_erlang")
        if (highest := scale * self.match.curve.highest) > MAX_ERLANG:
            raise InvalidInputError(
                f"the load reaches {highest:g} E, past the limit of {MAX_ERLANG:g}; "
                "check the unit, the interval and holding_time_s"
            )
        rates, shares = self.match.curve.levels()
        return VaryingLoad(scale * rates, shares)

    def loss_interval(self, channels: Ints, level: float) -> Floats | None:
        """Rows of lower and upper confidence bounds, by a block bootstrap; None without enough values."""
        values, scale = self.sample.values, self.erlang_per_rate
        if values is None or values.size < _FEWEST_TO_RESAMPLE or not scale or self.mean_rate == 0:
            return None
        searched = self.match.misfit is not None
        losses = []
        for moments in self.sample.resampled(40 if searched else 200):
            if moments is None:  # no calls at all, or all at one instant
                losses.append(np.full(channels.size, float(self.sample.of == "gaps")))
                continue
            rates, shares = self._matched(moments, starts=1).curve.levels(8)
            # A load that is set outright has no sampling error in its mean.
            factor = self.offered_erlang / (rates @ shares) if self.offered_erlang else scale
            losses.append(VaryingLoad(factor * rates, shares).loss(channels))
        lower, upper = np.quantile(losses, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
        loss = self.load.loss(channels)
        return np.array([np.minimum(lower, loss), np.maximum(upper, loss)])

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        return (*self.sample.warnings, *self._match_warnings(), *self._sample_warnings())

    @property
    def _by_third_gap_moment(self) -> bool:
        return self.sample.of == "gaps" and self.linear_moment == 3

    @property
    def _could_be_constant(self) -> bool:
        return self.family == "auto" and (self.variation_p_value or 0) > _SIGNIFICANCE

    @property
    def _spread_text(self) -> str:
        moments = self.sample.moments
        if self.sample.of == "gaps":
            return f"M_2 = {moments.relative[1]:.4g}, where a constant rate gives 2"
        return (
            f"variance over mean {moments.peakedness or 0:.4g}, where a constant rate gives "
            f"{self.noise.second:.4g}"
        )

    def _constant_match(self) -> Match:
        return match_rate(Moments((self.mean_rate,)), "constant")

    def _matched(self, moments: Moments, starts: int) -> Match:
        if self.sample.of != "gaps":
            return match_rate(self.noise.taken_from(moments), self.family, starts)
        # A sample's third and fourth gap moments are too noisy to follow unasked; given ones are meant.
        all_given = self.sample.values is None and moments.order == 4 and not self._by_third_gap_moment
        family = "two_piece_linear" if self.family == "auto" and all_given else self.family
        return match_gaps(moments, family, self.linear_moment, starts)

    def _match_warnings(self) -> Iterator[Caveat]:
        match = self.match
        if match.given_up:
            yield Caveat(
                "moment_given_up",
                f"no slowly varying rate has the {match.given_up} moment of these {self.sample.of} "
                f"({self._spread_text}); this is the nearest curve that keeps the lower moments",
            )
        elif self._could_be_constant:
            yield Caveat(
                "no_variation_found",
                f"a constant rate gives this much spread by chance (p = {self.variation_p_value:.2f}), "
                "so the curve is constant",
            )
        if (match.misfit or 0) > 0.01:
            yield Caveat(
                "poor_match",
                f"the closest {match.curve.family} curve misses the moments by {match.misfit:.1%}; "
                "compare the observed and matched moments",
            )
        # From here on (a > 20) a line's loss hardly grows, however much more the rate really varies.
        if (
            self.sample.of == "gaps"
            and self.sample.moments.order > 1
            and self.sample.moments.relative[1] > 3.35
        ):
            yield Caveat(
                "match_saturated",
                f"a few long gaps dominate the moments ({self._spread_text}), and they say little about "
                "the busy times, so the loss may be several times higher; send arrivals or counts instead",
            )

    def _sample_warnings(self) -> Iterator[Caveat]:
        sample, holding_time_s = self.sample, self.holding_time_s
        if sample.values is not None and sample.values.size < 30:
            yield Caveat(
                "few_samples",
                f"{sample.values.size} values say little about the higher moments; send 30 or more",
            )
        if sample.of == "erlangs" and holding_time_s is None:
            yield Caveat(
                "holding_time_unknown",
                "without holding_time_s the sampling noise counts as variation of the load, "
                "which overstates the loss",
            )
        if holding_time_s is None and sample.of == "counts" and self.offered_erlang and sample.interval_s:
            holding_time_s = self.offered_erlang / self.mean_rate * sample.interval_s
        if sample.interval_s and holding_time_s and sample.interval_s < _SLOW_HOLDING_TIMES * holding_time_s:
            yield Caveat(
                "interval_too_short",
                f"{format_span(sample.interval_s)} is under {_SLOW_HOLDING_TIMES} holding times of "
                f"{holding_time_s:.4g} s; channels can't follow swings that fast, so the loss may be "
                "overstated: use a longer interval, or check with /v1/erlang/time-dependent",
            )
