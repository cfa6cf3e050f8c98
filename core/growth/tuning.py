"""Every number of the growth model that was chosen rather than estimated.

Levels are natural logs of traffic, and a drift is their change in a week: 0.01 is 68% a year.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    odd_sigmas: float = 5
    """A day, a week or a change that lies this far out is an event or a step, and not noise."""
    lag_weeks: int = 6
    """Slopes and steps are read from changes over so many weeks, in which most passing swings are over."""

    usual_drift: float = 0.003
    fleet_drift_sigma: float = 0.007
    """The prior for the drift of a fleet: 17% a year, and mostly between -20% and 70%."""
    cell_drift_sigma: float = 0.003
    """How far a cell's drift lies from its fleet's."""
    clear_sigmas: float = 2.5
    """A slope this many standard errors from its prior widens that prior."""
    drift_per_week_seen: float = 0.0015
    most_weeks_seen: int = 20
    """Steep growth is mostly a ramp-up, so each week of history moves a drift only so far from its prior."""

    usual_step: float = 0.025
    usual_step_weeks: float = 8
    """The prior for the σ of a week's step, and how many weeks of history weigh as much."""
    lasting_share: float = 0.35
    lasting_share_weeks: float = 26
    """The prior for the share of a week's change that lasts, and how many weeks of history weigh as much."""
    swing_steps: float = 3
    """Swings that last some weeks pass for steps, so the level's filter adds this many steps to the noise."""

    least_season_correlation: float = 0.4
    """Years that agree less than this show no season."""
    degrees_of_freedom: float = 6
    """Of Student's t, which the errors follow. Stored plans use it too."""


TUNING = Tuning()
