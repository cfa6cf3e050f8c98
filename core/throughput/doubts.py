"""Reasons to trust a cell's curve less."""

from busyhour.core.errors import Caveat
from busyhour.core.throughput.curve import FEWEST_HOURS, Curves

ENOUGH_HOURS = 24
LIGHT_LOAD = 0.3
"""Up to this utilization, users hardly wait for each other."""
_FAR_BEYOND = 0.25


def curve_caveats(curve: Curves, utilization: float = 0) -> list[Caveat]:
    """Of one cell's curve, which is to be read up to that utilization."""
    hours, heaviest = int(curve.hours[0]), float(curve.heaviest[0])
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
        message = (
            "Throughput rises with load, so the curve doesn't describe this cell and sets no limit on its "
            "load. Check that the metric is each user's throughput, and not the whole cell's."
        )
        found.append(Caveat("curve_rises", message))
    if heaviest < LIGHT_LOAD:
        message = (
            f"The cell has had no busy hours: its busiest have a utilization of about {heaviest:.0%}. "
            "Quiet hours say little of its speed under load."
        )
        found.append(Caveat("little_load", message))
    elif utilization > heaviest + _FAR_BEYOND:
        message = (
            f"The curve is read at a utilization of {min(utilization, 1):.0%}, and the cell's busiest hours "
            f"have about {heaviest:.0%}. The bounds are wider there."
        )
        found.append(Caveat("extrapolated", message))
    return found


def target_caveats(curve: Curves, target_mbps: float) -> list[Caveat]:
    best = float(curve.rate_mbps[0] * (1 + curve.floor[0]))
    if not best < target_mbps or curve.rises[0]:
        return []
    message = (
        f"Even with no other load the curve gives {best:.3g} Mbit/s, which is below the target of "
        f"{target_mbps:g}. Taking load off the cell won't mend that."
    )
    return [Caveat("target_out_of_reach", message)]
