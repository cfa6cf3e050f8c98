"""Reasons to trust a cell's curve less."""

from collections.abc import Iterator

import numpy as np

from busyhour.core.arrays import Bools
from busyhour.core.errors import Caveat
from busyhour.core.throughput.curve import FEWEST_HOURS, Curves

ENOUGH_HOURS = 24
LIGHT_LOAD = 0.4
"""Up to this utilization, users hardly wait for each other."""
HIDES_DEMAND = 0.95
_FAR_BEYOND = 0.25
_LEAST_CHANGE = 0.2

CURVE_RISES = Caveat(
    "curve_rises",
    "Throughput rises with load, so no curve describes it or sets a limit on the load. Check that the metric "
    "is each user's throughput, and not the whole cell's.",
)
CURVE_CHANGED = Caveat(
    "curve_changed", "The last week lies on another curve than the week before, so only the last is used."
)
DEMAND_HIDDEN = Caveat(
    "demand_hidden",
    "A cell that is full in its busy hour hides demand, so it may need more than is advised.",
)


def has_changed(earlier: Curves, recent: Curves) -> Bools:
    """Whether two spells of a cell lie on clearly different curves, as after an upgrade or a new tilt."""
    at = (np.maximum(earlier.lightest, recent.lightest) + np.minimum(earlier.heaviest, recent.heaviest)) / 2
    gap = np.abs(np.log(recent.throughput_mbps(at) / earlier.throughput_mbps(at)))
    is_clear = gap > np.maximum(3 * np.hypot(earlier.error(at), recent.error(at)), _LEAST_CHANGE)
    changed: Bools = is_clear & (np.minimum(earlier.hours, recent.hours) >= 3 * ENOUGH_HOURS)
    return changed


def curve_caveats(curve: Curves, utilization: float = 0) -> list[Caveat]:
    """Of one cell's curve, which is to be read up to that utilization."""
    hours = int(curve.hours[0])
    if hours < FEWEST_HOURS:
        message = (
            f"Only {hours} hours have both a utilization and a throughput above zero, and a curve needs "
            f"{FEWEST_HOURS}. Give a week of hourly values."
        )
        return [Caveat("too_few_hours", message)]
    found = []
    if hours < ENOUGH_HOURS:
        message = (
            f"The curve rests on only {hours} hours. Give a week of hourly values before you rely on it."
        )
        found.append(Caveat("too_few_hours", message))
    if curve.rises[0]:
        found.append(CURVE_RISES)
    return [*found, *load_caveats(curve, utilization)]


def load_caveats(curve: Curves, utilization: float = 0) -> Iterator[Caveat]:
    heaviest = float(curve.heaviest[0])
    if heaviest < LIGHT_LOAD:
        message = (
            f"The cell has had no busy hours: its busiest have a utilization of about {heaviest:.0%}. "
            "Quiet hours say little of its speed under load."
        )
        yield Caveat("little_load", message)
    elif utilization > heaviest + _FAR_BEYOND:
        message = (
            f"The curve is read at a utilization of {utilization:.0%}, and the cell's busiest hours "
            f"have about {heaviest:.0%}. The bounds are wider there."
        )
        yield Caveat("extrapolated", message)


def out_of_reach(unloaded_mbps: float, target_mbps: float) -> Iterator[Caveat]:
    if unloaded_mbps < target_mbps:
        message = (
            f"Even with no other load the curve gives {unloaded_mbps:.3g} Mbit/s, which is below the "
            f"target of {target_mbps:g}. Taking load off the cell won't mend that."
        )
        yield Caveat("target_out_of_reach", message)
