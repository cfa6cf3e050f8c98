"""Today's level, by a Kalman filter that tells events from steps.

A week far from the level is a step if the next week bears it out, and else an event, which is left out.
The last week has no next: a rise is a step if it is twice that far and else gets the usual gain, while a fall
waits for a second week, so that a holiday frees no channels.
"""

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.growth.tuning import TUNING

_MEMORY_WEEKS = 13
"""Older weeks have next to no weight."""


def filtered_level(logs: Floats, drift: Floats, step: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of each row's level in its last week. `step` and `noise` are variances."""
    weeks = logs[:, -_MEMORY_WEEKS:].T
    weeks = weeks + drift * np.arange(len(weeks))[::-1, None]  # as if each were the last week
    level = weeks[np.argmax(weeks == weeks, axis=0), np.arange(len(logs))]
    variance = np.full(len(logs), 1e6)
    for index, week in enumerate(weeks):
        variance = variance + step
        surprise, limit = week - level, TUNING.odd_sigmas * np.sqrt(variance + noise)
        used = np.abs(surprise) <= limit
        if not used.all():
            if index + 1 < len(weeks):
                is_step = ~used & ((weeks[index + 1] - level) * np.sign(surprise) > limit)
            else:
                is_step, used = surprise > 2 * limit, used | (surprise > 0)
            variance, used = np.where(is_step, variance + surprise**2, variance), used | is_step
            surprise = np.where(used, surprise, 0)
        gain = used * variance / (variance + noise + TUNING.swing_steps * step)
        level, variance = level + gain * surprise, (1 - gain) * variance
    return level, variance
