"""Why a cell is slow, and the cheapest way to mend it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from busyhour.core.errors import Caveat

Cause = Literal["load", "radio"]
Remedy = Literal["rebalance", "upgrade", "new_site", "optimize"]

FULL = 0.99
"""Utilization can't pass 1, so a cell has run out here whatever its users get."""
_NEARLY_IDLE, _HALF_IDLE, _BUSY = 0.1, 0.5, 0.7
_STEP_MHZ = 5


class Carrier(NamedTuple):
    """A cell in its busy hour, with its curve and what it should meet."""

    id: str
    utilization: float
    rate_mbps: float
    floor: float
    target_mbps: float
    bandwidth_mhz: float | None = None
    ceiling: float = FULL
    """The utilization that it should stay under, whatever its speed."""

    @property
    def slow_from(self) -> float:
        """The utilization at which it falls to its target. It may lie outside 0 to 1."""
        return 1 + self.floor - self.target_mbps / self.rate_mbps

    def spare_mbps(self, growth: float) -> float:
        """The traffic that it could take on after this growth, or if negative must be rid of."""
        return self.rate_mbps * (min(self.slow_from, self.ceiling) - growth * self.utilization)

    @property
    def cause(self) -> Cause:
        """Capacity won't mend a cell that is slow while half idle, or that isn't busy and is never fast."""
        light = _BUSY if self.slow_from < _NEARLY_IDLE else _HALF_IDLE
        return "radio" if max(self.utilization, self.slow_from) < light else "load"

    def widening(self, growth: float) -> float:
        """The factor on its bandwidth that would do. It multiplies the rate, and divides the utilization.

        >>> round(Carrier("A1", 0.9, rate_mbps=20, floor=0, target_mbps=10).widening(1), 6)
        1.4
        """
        load = growth * self.utilization
        return max((self.target_mbps / self.rate_mbps + load) / (1 + self.floor), load / self.ceiling)


class Advice(NamedTuple):
    cause: Cause
    remedy: Remedy
    rebalance_to: str | None = None
    rebalance_share: float | None = None
    """Of the cell's busy-hour traffic."""
    bandwidth_factor: float | None = None
    bandwidth_to_add_mhz: float | None = None

    @property
    def sentence(self) -> str:
        if self.remedy == "optimize":
            return "It is slow while lightly loaded, so check its coverage and interference before any order."
        if self.remedy == "rebalance":
            share = math.ceil(100 * (self.rebalance_share or 0))
            return f"Move {share}% of its busy-hour traffic to {self.rebalance_to}, which has room."
        if self.bandwidth_to_add_mhz == 0:
            return "What is on order is enough."
        more = (
            f"{self.bandwidth_to_add_mhz:g} MHz"
            if self.bandwidth_to_add_mhz
            else f"{math.ceil(100 * (self.bandwidth_factor or 1)) - 100}% more bandwidth"
        )
        if self.remedy == "upgrade":
            return f"Add {more}."
        return f"It needs {more}, which is more than its sector can take, so build a site."


@dataclass(frozen=True)
class Sector:
    """The carriers that cover the same ground as one cell, that cell first."""

    carriers: tuple[Carrier, ...]
    is_known: bool
    """Whether the cell has a sector. If not, it is the only carrier."""
    other_bandwidth_mhz: float = 0
    max_bandwidth_mhz: float | None = None
    """What the sector may hold; by default twice what it has."""

    def advice(self, growth: float) -> Advice:
        """For the first carrier, if demand in the whole sector is multiplied by `growth`."""
        is_radio = self.carriers[0].cause == "radio"
        return Advice("radio", "optimize") if is_radio else self.remedy_for_load(growth)

    def remedy_for_load(self, growth: float) -> Advice:
        cell = self.carriers[0]
        if taker := self._takers(growth).get(cell.id):
            share = -cell.spare_mbps(growth) / (cell.rate_mbps * growth * cell.utilization)
            return Advice("load", "rebalance", taker, share)
        factor = cell.widening(growth)
        if cell.bandwidth_mhz is None:
            return Advice(
                "load", "upgrade" if factor <= 1 + len(self.carriers) else "new_site", None, None, factor
            )
        added = _STEP_MHZ * max(math.ceil((factor - 1) * cell.bandwidth_mhz / _STEP_MHZ - 1e-9), 1)
        held = cell.bandwidth_mhz + self.other_bandwidth_mhz
        fits = held + added <= (self.max_bandwidth_mhz or 2 * held)
        return (
            Advice("load", "upgrade", None, None, factor, added)
            if fits
            else Advice("load", "new_site", None, None, factor)
        )

    def caveats(self, advice: Advice) -> Iterator[Caveat]:
        if advice.remedy not in ("upgrade", "new_site"):
            return
        if not self.is_known:
            message = "Without `sector` and a site as the parent, no carrier can be named to rebalance to."
            yield Caveat("sector_unknown", message)
        if self.carriers[0].bandwidth_mhz is None:
            yield Caveat(
                "bandwidth_unknown", "Without `bandwidth_mhz`, what to add is given only as a factor."
            )

    def _takers(self, growth: float) -> dict[str, str]:
        """The greatest need gets the most room first, so that no room is promised twice."""
        spare = {carrier.id: carrier.spare_mbps(growth) for carrier in self.carriers}
        takers = {}
        for giver in sorted(self.carriers, key=lambda carrier: (spare[carrier.id], carrier.id)):
            taker = max(sorted(spare), key=spare.__getitem__)
            can_be_mended = giver.cause == "load" and giver.slow_from > 0
            if can_be_mended and 0 < -spare[giver.id] <= spare[taker]:
                spare[taker] += spare[giver.id]
                takers[giver.id] = taker
        return takers
