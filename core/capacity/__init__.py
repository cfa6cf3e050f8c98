"""Capacity planning: the growth of the busy hour's load, joined to a loss model.

A series is studied (`studies`), given its growth (`demands`), and then planned (`planning`).
"""

from busyhour.core.capacity.demands import Demand
from busyhour.core.capacity.offered import demand
from busyhour.core.capacity.planning import Scenario, plan, plan_from
from busyhour.core.capacity.plans import Plan, Status
from busyhour.core.capacity.site import DEFAULT_ASSURANCE, DEFAULT_TARGET_LOSS, ChannelHistory, Site

__all__ = [
    "DEFAULT_ASSURANCE",
    "DEFAULT_TARGET_LOSS",
    "ChannelHistory",
    "Demand",
    "Plan",
    "Scenario",
    "Site",
    "Status",
    "demand",
    "plan",
    "plan_from",
]
