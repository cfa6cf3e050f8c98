"""The upgrades that save the most traffic for an amount."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from busyhour.api.capacity.figures import formatted
from busyhour.api.capacity.fleet import stored_standings
from busyhour.api.capacity.fleet_prices import capacity_added, on_offer
from busyhour.api.capacity.fleet_proposals import due_after
from busyhour.api.capacity.fleet_scenarios import StoredPlans
from busyhour.api.capacity.keeping import catch_up
from busyhour.api.capacity.schemas import whole_weeks
from busyhour.api.context import Context
from busyhour.api.conventions.fields import caveats
from busyhour.api.network.equipment import Upgrade
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.api.orders.budget_schemas import Budget, BudgetQuery, Outcome, Purchase
from busyhour.api.workload import give_way, reserve
from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity import Plan
from busyhour.core.capacity.planning import lead_weeks
from busyhour.core.errors import Caveat
from busyhour.core.orders.bundles import MOST_BUNDLES, Offer, bundles
from busyhour.core.orders.harm import harm_of
from busyhour.core.orders.knapsack import Knapsack
from busyhour.db.capacity.orders import StoredPlan

_BYTES_A_CELL, _BYTES_AT_WORK = 3000, 60 * 2**20
_OF_AMOUNT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_OF_MOST = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1)
_REMARKS = {
    "without_catalogue": "{:,} cell(s) that need more have no upgrade of their kind in the setting upgrades.",
    "lead_time_too_long": "For {:,} cell(s), an upgrade would come only after the horizon; give a longer one.",
    "catalogue_cut": f"For {{:,}} cell(s), only the {MOST_BUNDLES:,} smallest mixes of upgrades were tried.",
}


class _Cell(NamedTuple):
    element: str
    metric: str
    settings: ElementSettings
    provided: float
    """Installed or on order."""
    unit: str | None
    weight: float


class _Lot(NamedTuple):
    """A number of each of some upgrades, in the order of their arrival."""

    upgrades: Sequence[Upgrade]
    offers: Sequence[Offer]
    counts: Sequence[int]


@dataclass
class _Market:
    """Every option of every cell. The arrays come in pieces, one for each lot."""

    weeks: int
    data_weight: float
    cells: list[_Cell] = field(default_factory=list)
    lots: list[_Lot] = field(default_factory=list)
    buyers: list[Ints] = field(default_factory=list)
    benefits: list[Floats] = field(default_factory=list)
    remarks: Counter[str] = field(default_factory=Counter)

    def add(self, batch: Sequence[tuple[StoredPlan, Plan]]) -> None:
        alike = defaultdict(list)
        for stored, plan in batch:
            settings, is_data = stored_settings(stored.element.settings), plan.installed is None
            upgrades = on_offer(settings, bandwidth=is_data) if plan.installed else ()
            if not upgrades:
                self.remarks["without_catalogue"] += plan.lasts_weeks < plan.weeks
            elif not plan.idle:
                offers = tuple(_offer(upgrade, settings) for upgrade in upgrades)
                alike[is_data, offers, tuple(one.name for one in upgrades)].append((stored, plan, settings))
        for (is_data, offers, _), members in alike.items():
            pairs = zip(on_offer(members[0][2], bandwidth=is_data), offers, strict=True)
            in_time = sorted((pair for pair in pairs if pair[1].first_week < self.weeks), key=lambda p: p[1].first_week)
            if len(in_time) < len(offers):
                self.remarks["lead_time_too_long"] += len(members)
            if in_time:
                self._add_alike(members, *zip(*in_time, strict=True))

    def _add_alike(
        self,
        members: Sequence[tuple[StoredPlan, Plan, ElementSettings]],
        upgrades: Sequence[Upgrade],
        offers: Sequence[Offer],
    ) -> None:
        found, first = harm_of([plan for _, plan, _ in members], self.weeks), len(self.cells)
        weight = 1 if upgrades[0].channels else self.data_weight
        self.cells += [
            _Cell(stored.element.id, stored.metric, settings, provided, unit, weight)
            for (stored, _, settings), provided, unit in zip(members, found.provided, found.units, strict=True)
        ]
        endless = bundles(offers, found.harm, found.negligible)
        for bundle in islice(endless, MOST_BUNDLES):
            self.lots.append(_Lot(upgrades, offers, bundle.counts))
            self.buyers.append(first + bundle.cells)
            self.benefits.append(weight * bundle.benefits)
        if further := next(endless, None):
            self.remarks["catalogue_cut"] += further.cells.size


def best_use(context: Context, query: BudgetQuery) -> Budget:
    catch_up(context)
    now_s, market = context.now_s(), _Market(whole_weeks(query.horizon), query.data_weight)
    with context.database.reading() as tx:
        stored, warnings = stored_standings(tx, query, now_s)
        reserve("the budget", _BYTES_A_CELL * stored.series_keys.size + _BYTES_AT_WORK, "give under or tag")
        plans = StoredPlans(tx, market.weeks, query.scenario, now_s)
        for batch in plans.batches(tx, np.sort(stored.series_keys).tolist()):
            market.add(batch)

    lots = np.arange(len(market.lots)).repeat([buyers.size for buyers in market.buyers])
    buyers, benefits = np.concatenate([lots[:0], *market.buyers]), np.concatenate([[], *market.benefits])
    costs = np.array([np.dot(lot.counts, [one.cost for one in lot.offers]) for lot in market.lots], float)[lots]
    knapsack = Knapsack(buyers, costs, benefits)
    most = knapsack.most_useful
    amount = most if query.amount is None else query.amount
    choices = {}
    for other in sorted({*(amount * share for share in _OF_AMOUNT), *(most * share for share in _OF_MOST)}):
        give_way()
        choices[other] = knapsack.best(other)
    curve = {at: Outcome(amount=at, spent=one.spent, benefit=one.benefit, gap=one.gap) for at, one in choices.items()}

    chosen = choices[amount].options
    items = [
        purchase
        for at in chosen[np.argsort(costs[chosen] / benefits[chosen], kind="stable")].tolist()
        for purchase in _purchases(market.cells[buyers[at]], market.lots[lots[at]], benefits[at], market.weeks, now_s)
    ]
    savings: dict[str, float] = defaultdict(float)
    for item in items:
        savings[item.unit or ""] += item.saving
    warnings += [Caveat(code, _REMARKS[code].format(count)) for code, count in market.remarks.items() if count]
    if len({cell.unit for cell in market.cells}) > 1 and "data_weight" not in query.model_fields_set:
        message = "A unit of slow data counts as one Erlang of lost calls; say what it is worth with data_weight."
        warnings.append(Caveat("mixed_benefits", message))
    return Budget(
        **dict(curve[amount]),
        warnings=caveats(warnings, plans.warnings),
        horizon=query.horizon,
        items=items,
        savings=savings,
        most_useful_amount=most,
        curve=list(curve.values()),
    )


def _offer(upgrade: Upgrade, settings: ElementSettings) -> Offer:
    return Offer(capacity_added(upgrade), upgrade.cost, lead_weeks(upgrade.lead_time or settings.lead_time))


def _purchases(cell: _Cell, lot: _Lot, benefit: float, weeks: int, now_s: int) -> Iterator[Purchase]:
    bought = [one for one in zip(lot.upgrades, lot.offers, lot.counts, strict=True) if one[2]]
    parts = [count * offer.capacity * (weeks - offer.first_week) for _, offer, count in bought]
    total, zone = cell.provided, cell.settings.timezone
    for (upgrade, offer, count), part in zip(bought, parts, strict=True):
        total, share = total + count * offer.capacity, benefit * part / sum(parts)
        yield Purchase(
            element=cell.element,
            metric=cell.metric,
            upgrade=upgrade.name,
            count=count,
            cost=count * offer.cost,
            benefit=share,
            saving=share / cell.weight,
            unit=cell.unit,
            channels=upgrade.channels and int(total),
            bandwidth_mhz=upgrade.bandwidth_mhz and round(total, 6),
            due=formatted(zone, due_after(zone, upgrade.lead_time or cell.settings.lead_time, now_s)),
        )
