"""When a need for capacity begins and ends. It ends later than the advice does, so that it can't flap."""

from typing import NamedTuple

from busyhour.core.series import WEEK_S

_CLEAR_USE = 0.85
_PATIENCE_S = 8 * WEEK_S


class Advice(NamedTuple):
    is_to_order: bool
    provided: float
    """The capacity that is installed or on order."""
    use: float
    """The heaviest load that the plan provides for, over what that capacity takes."""


class Need(NamedTuple):
    provided: float
    """When it was last pressing."""
    eased_s: int | None = None
    """Since when no order has been advised."""


def next_need(need: Need | None, advice: Advice, now_s: int) -> Need | None:
    """It ends when capacity is added that meets it, when the load is well clear, or after weeks of calm.

    >>> next_need(Need(30), Advice(False, 30, 0.99), 5), next_need(Need(30), Advice(False, 31, 0.99), 5)
    (Need(provided=30, eased_s=5), None)
    """
    if advice.is_to_order:
        return Need(advice.provided)
    if need is None or advice.provided > need.provided or advice.use < _CLEAR_USE:
        return None
    eased_s = now_s if need.eased_s is None else need.eased_s
    return Need(need.provided, eased_s) if now_s - eased_s < _PATIENCE_S else None
