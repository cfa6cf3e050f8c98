"""Shrinking a series' drift and steps toward its fleet's, and the fleet's toward what is usual.

    fleet's drift ~ N(usual drift, fleet σ²),      series' drift ~ N(fleet's drift, cell σ²)

A slope over n weeks is a noisy view of the drift, with a variance of step / n. Either prior widens where
a slope is clearly beyond it, which gives it heavy tails.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.growth.evidence import Evidence, evidence_of, mean_path
from busyhour.core.growth.tuning import TUNING
from busyhour.core.growth.weeks import WeeklyLevels
from busyhour.core.series import WEEK_S


class Prior(NamedTuple):
    """What is expected of a series before its own weeks are seen."""

    drift: float
    drift_variance: float
    """Of the series' drift about that."""
    shared_variance: float = 0.0
    """Of that drift itself, where it is a fleet's."""
    shared_luck: float = 0.0
    """What the fleet's median slope has beyond its drift. Each of its series has had that luck too."""
    step_variance: float | None = None
    """The median of its fleet."""
    weekdays: Floats | None = None
    """Its fleet's profile, from Monday on."""

    @property
    def is_pooled(self) -> bool:
        return self.weekdays is not None


USUAL = Prior(TUNING.usual_drift, TUNING.fleet_drift_sigma**2 + TUNING.cell_drift_sigma**2)
"""For traffic without a fleet."""
STEADY = USUAL._replace(drift=0.0)
"""For what doesn't grow with demand, such as a success rate."""


class Variances(NamedTuple):
    step: Floats
    noise: Floats
    slope: Floats
    """Of the slope as an estimate of the drift."""


def prior_from(fleet: Sequence[WeeklyLevels], usual: Prior = USUAL) -> Prior:
    """For any series of this fleet. Those that stopped long before the others lend nothing."""
    newest_s = max((own.end_s for own in fleet if own.logs.size), default=0)
    fleet = [own for own in fleet if own.logs.size and newest_s - own.end_s <= TUNING.lag_weeks * WEEK_S]
    if len(fleet) < 2:
        return usual
    profiles = np.array([own.weekdays for own in fleet])
    weekdays = robust.median(np.where(np.isnan(profiles).any(axis=1)[:, None], np.nan, profiles))
    found = evidence_of(fleet)
    step = float(robust.median(found.step_variance))
    prior = usual._replace(step_variance=None if np.isnan(step) else step, weekdays=weekdays)
    sloped = found.slope == found.slope
    if np.count_nonzero(sloped) < 2:
        return prior
    slope, weeks = robust.median(found.slope[sloped]), robust.median(found.weeks[sloped])
    # What the series have in common is not averaged out, so the slope is as unsure as that of their mean.
    error = variances(evidence_of([mean_path(found)]), usual).slope[0]
    drift, variance = shrunk(slope, error, weeks, usual.drift, TUNING.fleet_drift_sigma**2)
    return Prior(
        float(drift),
        TUNING.cell_drift_sigma**2,
        float(variance),
        float(slope - drift),
        prior.step_variance,
        weekdays,
    )


def variances(found: Evidence, prior: Prior) -> Variances:
    """The step's is a geometric mean of the series' own, its fleet's and the usual one."""
    own = np.log(found.step_variance)
    if prior.step_variance is not None:
        own = (own + np.log(prior.step_variance)) / 2
    trust = np.where(own == own, found.weeks / (found.weeks + TUNING.usual_step_weeks), 0)
    step = np.exp(trust * np.nan_to_num(own) + (1 - trust) * np.log(TUNING.usual_step**2))
    noise = np.fmax(
        (found.change_variance - np.minimum(step, found.step_variance)) / 2, found.sampling_variance
    )
    weeks = np.maximum(found.weeks, 1)
    return Variances(step, noise, step / np.maximum(weeks - 2, 1) + 12 * noise / weeks**3)


def shrunk(
    slope: Floats, error: Floats, weeks: Floats, mean: float, variance: float, luck: float = 0.0
) -> tuple[Floats, Floats]:
    """The posterior mean and variance of a drift. Without a slope they are the prior's."""
    apart = np.nan_to_num(slope - mean - luck)
    most = TUNING.drift_per_week_seen * np.minimum(weeks, TUNING.most_weeks_seen)
    credible = np.clip(apart, -most, most)
    widened = variance + np.maximum(credible**2 - TUNING.clear_sigmas**2 * error, 0)
    gain = np.where(slope == slope, widened / (widened + error), 0)
    pull = gain * (apart + gain * luck)  # a slope that is believed in full owes nothing to its fleet's luck
    # Where the slope and the prior disagree either may prove right, and so may a rise that was cut.
    doubt = gain * (1 - gain) * credible**2 + np.clip(pull - most, 0, most / 2) ** 2
    return mean + np.clip(pull, -most, most), (1 - gain) * widened + doubt
