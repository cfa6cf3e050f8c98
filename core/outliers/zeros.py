"""Whether a zero is an outage, or just nobody calling."""

import numpy as np

from busyhour.core.outliers import layers
from busyhour.core.outliers.history import Reals
from busyhour.core.outliers.robust import ratio

_CALLS = np.geomspace(0.25, 1024, 25, dtype=np.float32)
"""The numbers of independent calls that a typical period might hold."""
_PRIOR = np.where(_CALLS[-1] == _CALLS, 6.0, 0.0)
"""In nats. Most elements carry so many calls that none of their zeros is chance."""
_OUTAGE_SHARE = 0.01
_HABIT_SHARE = 0.08


def zero_surprise(past: Reals, load: Reals, lost: Reals, dispersion: Reals, typical: Reals) -> Reals:
    """-ln of the chance that periods expected to carry `lost` in all are zero without a fault.

    Traffic made of independent calls of size q is zero with probability exp(-expected / q).
    Where zeros fell in `past` [week, step, sample], given the `load` [step, sample] expected there,
    and where they didn't, says which q are credible; the chance is averaged over them.
    Zeros that no q explains count as past outages.
    """
    load = np.nan_to_num(np.ascontiguousarray(load.T) / typical[:, None])
    zeros, others = (np.ascontiguousarray(seen.sum(axis=0).T) * (load > 0) for seen in (past == 0, past > 0))
    idle = np.exp(-np.clip(_CALLS[:, None] * load[:, None], 1e-3, 50))
    evidence = zeros[:, None] * np.log(_OUTAGE_SHARE + idle) + others[:, None] * np.log1p(-idle)

    # A call is no larger than the variance over the mean, and in counts no smaller than 1.
    size = typical[:, None].astype(float) / _CALLS
    dispersion = np.fmax(dispersion[:, None], size[:, -1:])
    is_count = ~np.asarray((np.floor(past) < past).any(axis=(0, 1)))
    smallest = np.minimum(is_count[:, None], dispersion)
    excess = np.log(np.maximum(np.maximum(size / (1.5 * dispersion), smallest / size), 1))
    credit = _PRIOR + evidence.sum(axis=2) - (excess / 0.1) ** 2 / 2

    surprise = np.logaddexp.reduce(credit, axis=1) - np.logaddexp.reduce(
        credit - lost[:, None] / size, axis=1
    )
    habit: Reals = _habit_surprise(past, load.T >= 0.5) * np.maximum(lost / typical, 1)
    return np.where(habit < surprise, habit, surprise)


def _habit_surprise(past: Reals, busy: Reals) -> Reals:
    """Some sources report zeros at any load, week after week. Infinite for those that don't."""
    zeros, seen = ((flags & busy).sum(axis=1, dtype=float) for flags in (past == 0, past >= 0))
    share = layers.median(ratio(zeros, seen))
    return np.where(share > _HABIT_SHARE, -np.log(np.fmax(share, _HABIT_SHARE)), np.inf)
