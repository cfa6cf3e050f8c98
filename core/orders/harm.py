"""The traffic that planned cells would lose or carry slowly, with and without more capacity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity import Plan
from busyhour.core.growth import Outlook
from busyhour.core.loss.intensity import MAX_ERLANG
from busyhour.core.orders.bundles import Harm
from busyhour.core.orders.lost_traffic import LostTraffic
from busyhour.core.series import OFFERED_ERLANG
from busyhour.core.throughput.data_cells import PERCENT
from busyhour.core.throughput.plans import DataPlan

_NEGLIGIBLE_OF_TARGET = 0.1
_NEGLIGIBLE_OF_VOLUME = 0.001


class Harms(NamedTuple):
    harm: Harm
    negligible: Floats
    """By cell and week: the harm that is not worth another upgrade."""
    provided: Sequence[float]
    """The capacity that each cell has or has on order."""
    unit: str


def lost_calls(plans: Sequence[Plan], weeks: int) -> Harms:
    """For plans of channels, within their first weeks."""
    loads, installed = _loads(plans, weeks), [plan.installed for plan in plans if plan.installed]
    channels = np.array([one.channels for one in installed])[:, None].repeat(weeks, axis=1)
    for row, (plan, one) in enumerate(zip(plans, installed, strict=True)):
        for since_s, count in one.steps:
            channels[row, plan.busy_hours_s[:weeks] >= since_s] = count
    targets = np.array([one.target_loss for one in installed])[:, None]
    return Harms(
        LostTraffic(loads, channels, np.array([one.variation for one in installed])),
        _NEGLIGIBLE_OF_TARGET * targets * loads.mean(axis=-1),
        [one.planned for one in installed],
        OFFERED_ERLANG,
    )


def slow_data(plans: Sequence[Plan], weeks: int) -> Harms:
    """For plans of data cells whose bandwidth is known, within their first weeks."""
    loads, cells = _loads(plans, weeks) / PERCENT, [plan.data_cell for plan in plans if plan.data_cell]
    widenings = [DataPlan(*pair).widenings[:weeks, None] for pair in zip(plans, cells, strict=True)]

    def slow(rows: Ints, added_mhz: float) -> Floats:
        volumes = [
            cells[row].slow_traffic_gb(loads[row], widenings[row] + added_mhz * cells[row].widening(1))
            for row in rows.tolist()
        ]
        return np.asarray(np.mean(volumes, axis=-1))

    volumes_per_load = np.array([cell.volume_gb[0] / cell.carrier.utilization for cell in cells])[:, None]
    negligible = _NEGLIGIBLE_OF_VOLUME * volumes_per_load * loads.mean(axis=-1)
    return Harms(slow, negligible, [cell.planned_mhz or 0 for cell in cells], "GB")


def _loads(plans: Sequence[Plan], weeks: int) -> Floats:
    """Equally likely ones, by cell, week and draw."""
    outlook = Outlook.stack([plan.outlook.first(weeks) for plan in plans])
    return np.moveaxis(outlook.scenarios(), 0, -1).clip(max=10 * MAX_ERLANG)
