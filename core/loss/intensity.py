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
_MOST_OVERSTATEMENT = 1.2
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
        return self._measured_loads()[0] if self._follows_measurements else self._matched_load

    @cached_property
    def _matched_load(self) -> VaryingLoad:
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
        if not (self._can_be_checked and (scale := self.erlang_per_rate)):
            return None
        if self._follows_measurements:
            losses = [load.loss(channels) for load in self._measured_loads(200)[1:]]
        else:
            losses = list(self._rematched_losses(channels, scale))
        lower, upper = np.quantile(losses, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
        loss = self.load.loss(channels)
        return np.array([np.minimum(lower, loss), np.maximum(upper, loss)])

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        return (*self.sample.warnings, *self._match_warnings(), *self._sample_warnings())

    @property
    def _can_be_checked(self) -> bool:
        values = self.sample.values
        return values is not None and values.size >= _FEWEST_TO_RESAMPLE and self.mean_rate > 0

    @cached_property
    def _overstatement(self) -> float:
        """The curve's loss over that of the measured periods, where those lose one call in a thousand.

        Their noise adds to the periods' loss, so a curve that loses more has a peak that was never measured.
        """
        if self.sample.of == "gaps" or not (self._can_be_checked and self.erlang_per_rate):
            return 1
        matched, measured = self._matched_load, self._measured_loads()[0]
        channels = measured.channels_for(0.001)
        return float(matched.loss(channels)) / max(float(measured.loss(channels)), 1e-300)

    @property
    def _follows_measurements(self) -> bool:
        return self.family == "auto" and self._overstatement > _MOST_OVERSTATEMENT

    def _measured_loads(self, resamples: int = 0) -> list[VaryingLoad]:
        """The periods as they were measured, and then bootstrap samples of them."""
        rates, rows = self.sample.histogram(resamples)
        return [self._as_load(rates, shares, self.erlang_per_rate or 0) for shares in rows]

    def _rematched_losses(self, channels: Ints, scale: float) -> Iterator[Floats]:
        for moments in self.sample.resampled(200 if self.match.misfit is None else 40):
            if moments is None:  # no calls at all, or all at one instant
                yield np.full(channels.size, float(self.sample.of == "gaps"))
            else:
                yield self._as_load(*self._matched(moments, starts=1).curve.levels(8), scale).loss(channels)

    def _as_load(self, rates: Floats, shares: Floats, scale: float) -> VaryingLoad:
        # A load that is set outright has no sampling error in its mean.
        mean = rates @ shares
        return VaryingLoad(
            rates * (self.offered_erlang / mean if self.offered_erlang and mean else scale), shares
        )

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
        if self._overstatement > _MOST_OVERSTATEMENT:
            yield Caveat(
                "poor_match",
                "the curve fits badly, as it does when busy and quiet days are mixed: it loses "
                f"{self._overstatement:.2g} times as many calls as the measured periods would; "
                + (
                    "so the losses are Erlang B's over those periods, weighted by their traffic"
                    if self._follows_measurements
                    else "use the family auto, or narrow with hours and weekdays"
                ),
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
