"""Step 1 of OLDNERT: which days are compared with which."""

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.robust import mean, ratio
from busyhour.core.series import HOLIDAY

CLASSES = HOLIDAY + 1
_SUNDAY = 6
_FEWEST_HOLIDAYS = 8
_ALIKE_SHARE = 0.1


def pooled_classes(days: Floats, classes: Ints) -> Bools:
    """[series, class, class]: cluster the day classes of each series by their mean daily profiles.

    `days` is [series, day, time of day], and `classes` names each value's day. Two classes are linked
    if, sampling noise aside, their profiles differ by less than a tenth (root mean square).
    Clusters are the connected groups (single linkage).
    """
    profiles, errors = [], []
    for day_class in range(CLASSES):
        members = np.where(classes == day_class, days, np.nan)
        profiles.append(mean(members, axis=1))
        variance = mean((members - profiles[-1][:, None]) ** 2, axis=1)
        errors.append(mean(ratio(variance, np.isfinite(members).sum(axis=1) - 1.0), -1))
    profile, error = np.stack(profiles, axis=1), np.stack(errors, axis=1)
    distance = mean((profile[:, :, None] - profile[:, None]) ** 2, -1) - error[:, :, None] - error[:, None]
    size = mean(profile**2, -1)
    linked: Bools = distance <= _ALIKE_SHARE**2 * np.minimum(size[:, :, None], size[:, None])
    linked |= np.eye(CLASSES, dtype=bool)
    for _ in range(3):  # paths of up to 2³ links
        linked = linked @ linked
    return linked


def peers(own_class: Ints, classes: Ints, known: Bools, pooled: Bools | None) -> Bools:
    """[samples, days]: the days in each sample's group. Holidays borrow Sundays while they are few."""
    if pooled is None:
        same: Bools = classes == own_class[:, None]
    else:
        samples = np.arange(len(known))[:, None] % len(pooled)
        same = pooled[samples, own_class[:, None], classes]
    borrows = (own_class == HOLIDAY) & ((same & known).sum(axis=1) < _FEWEST_HOLIDAYS)
    return np.where(borrows[:, None] & (classes == _SUNDAY), True, same)
