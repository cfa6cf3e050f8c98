"""The traffic that planned cells would lose or carry slowly, with and without more capacity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.capacity import Plan
from busyhour.core.capacity.sizing import rounded_variation
from busyhour.core.growth import Outlook
from busyhour.core.loss.intensity import MAX_ERLANG
from busyhour.core.orders.bundles import Harm
from busyhour.core.orders.lost_traffic import LostTraffic

_NEGLIGIBLE_OF_TARGET = 0.1


class Harms(NamedTuple):
    harm: Harm
    negligible: Floats
    """By cell and week: the harm that is not worth another upgrade."""
    provided: Sequence[float]
    """The capacity that each cell has or has on order."""
    units: Sequence[str | None]


def harm_of(plans: Sequence[Plan], weeks: int) -> Harms:
    """For plans of one kind, within their first weeks."""
    outlook = Outlook.stack([plan.outlook.first(weeks) for plan in plans])
    loads = np.moveaxis(outlook.scenarios(), 0, -1).clip(max=10 * MAX_ERLANG)
    installed = [plan.installed for plan in plans if plan.installed]
    channels = np.array([one.channels for one in installed])[:, None].repeat(weeks, axis=1)
    for row, (plan, one) in enumerate(zip(plans, installed, strict=True)):
        for since_s, count in one.steps:
            channels[row, plan.busy_hours_s[:weeks] >= since_s] = count
    targets = np.array([one.target_loss for one in installed])[:, None]
    return Harms(
        LostTraffic(loads, channels, np.array([one.variation for one in installed])),
        _NEGLIGIBLE_OF_TARGET * targets * loads.mean(axis=-1),
        [one.planned for one in installed],
        [plan.unit for plan in plans],
    )
