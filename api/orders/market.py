"""All that could be bought for a fleet: each cell's bundles of upgrades, and their benefits."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from busyhour.api.capacity.fleet_prices import capacity_added, on_offer
from busyhour.api.network.equipment import Upgrade
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.api.workload import give_way, reserve
from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity import Plan
from busyhour.core.capacity.planning import lead_weeks
from busyhour.core.errors import Caveat
from busyhour.core.orders.bundles import Offer, bundles
from busyhour.core.orders.harm import lost_calls, slow_data
from busyhour.core.throughput.plans import DataPlan
from busyhour.db.capacity.orders import StoredPlan

_MOST_BUNDLES = 2000
_BYTES_AN_OPTION, _BYTES_A_STEP = 300, 24 * 2**20
_REMEDY = "give under or tag, or fewer and larger upgrades"
_REMARKS = {
    "without_catalogue": "{:,} cell(s) that need more have no upgrade of their kind in the setting upgrades.",
    "bandwidth_unknown": "{:,} data cell(s) that need more are left out, as they have no bandwidth_mhz.",
    "other_remedy": "{:,} data cell(s) are left out, as rebalancing or optimizing is advised for them.",
    "lead_time_too_long": "For {:,} cell(s), an upgrade would come after the horizon; give a longer one.",
    "catalogue_cut": f"For {{:,}} cell(s), only the {_MOST_BUNDLES:,} smallest mixes of upgrades were tried.",
}


class Buyer(NamedTuple):
    element: str
    metric: str
    settings: ElementSettings
    provided: float
    """Installed or on order."""
    unit: str
    weight: float
    """What a unit of its traffic counts for."""


class Item(NamedTuple):
    upgrade: Upgrade
    offer: Offer
    number: int


class Options(NamedTuple):
    """An entry for each bundle that each cell could be given."""

    buyers: Ints
    bundles: Ints
    costs: Floats
    benefits: Floats


@dataclass
class Market:
    weeks: int
    data_weight: float
    buyers: list[Buyer] = field(default_factory=list)
    bundles: list[list[Item]] = field(default_factory=list)
    """The items of each are in the order of their arrival."""
    _options: list[Options] = field(default_factory=list)
    _size: int = 0
    _remarks: Counter[str] = field(default_factory=Counter)

    @property
    def options(self) -> Options:
        none = Options(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
        return Options._make(map(np.concatenate, zip(none, *self._options, strict=True)))

    @property
    def warnings(self) -> list[Caveat]:
        return [Caveat(code, _REMARKS[code].format(count)) for code, count in self._remarks.items() if count]

    def add(self, batch: Sequence[tuple[StoredPlan, Plan]]) -> None:
        """Cells with the same catalogue are worked out together."""
        alike = defaultdict(list)
        for stored, plan in batch:
            if catalogue := self._catalogue(stored_settings(stored.element.settings), plan):
                key = tuple((item.upgrade.name, item.offer) for item in catalogue), plan.installed is None
                alike[key].append((stored, plan, catalogue))
        for (_, is_data), members in alike.items():
            stored_plans, plans, catalogues = zip(*members, strict=True)
            self._add_alike(stored_plans, plans, catalogues[0], is_data)

    def _catalogue(self, settings: ElementSettings, plan: Plan) -> list[Item]:
        """What could help the cell within the horizon, the quickest first."""
        data = DataPlan.of(plan)
        if plan.idle:
            return []
        if data and (data.cell.carrier.cause == "radio" or (data.advice and data.advice.rebalance_to)):
            return self._left_out("other_remedy", plan)
        if data and not data.cell.planned_mhz:
            return self._left_out("bandwidth_unknown", plan)
        if not (upgrades := on_offer(settings, bandwidth=bool(data)) if data or plan.installed else ()):
            return self._left_out("without_catalogue", plan)
        items = [
            Item(
                one, Offer(capacity_added(one), one.cost, lead_weeks(one.lead_time or settings.lead_time)), 0
            )
            for one in upgrades
        ]
        in_time = [item for item in items if item.offer.first_week < self.weeks]
        if len(in_time) < len(items):
            self._left_out("lead_time_too_long", plan)
        return sorted(in_time, key=lambda item: item.offer.first_week)

    def _left_out(self, remark: str, plan: Plan) -> list[Item]:
        self._remarks[remark] += plan.lasts_weeks < plan.weeks
        return []

    def _add_alike(
        self, stored: Sequence[StoredPlan], plans: Sequence[Plan], catalogue: Sequence[Item], is_data: bool
    ) -> None:
        harms, first = (slow_data if is_data else lost_calls)(plans, self.weeks), len(self.buyers)
        weight = self.data_weight if is_data else 1
        self.buyers += [
            Buyer(
                one.element.id,
                one.metric,
                stored_settings(one.element.settings),
                provided,
                harms.unit,
                weight,
            )
            for one, provided in zip(stored, harms.provided, strict=True)
        ]
        endless = bundles([item.offer for item in catalogue], harms.harm, harms.negligible)
        for counts, cost, cells, benefits in islice(endless, _MOST_BUNDLES):
            self._size += cells.size
            steps = _BYTES_AN_OPTION * (self._size + 2 * len(self.buyers)) // _BYTES_A_STEP
            reserve("the budget", _BYTES_A_STEP * (steps + 2), _REMEDY)
            give_way()
            numbers, costs = np.full(cells.size, len(self.bundles)), np.full(cells.size, cost)
            self._options.append(Options(first + cells, numbers, costs, weight * benefits))
            self.bundles.append(
                [one._replace(number=n) for one, n in zip(catalogue, counts, strict=True) if n]
            )
        if further := next(endless, None):
            self._remarks["catalogue_cut"] += further.cells.size
