"""The upgrades that save the most traffic for an amount."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from busyhour.api.capacity.figures import formatted
from busyhour.api.capacity.fleet import stored_standings
from busyhour.api.capacity.fleet_proposals import due_after
from busyhour.api.capacity.fleet_scenarios import StoredPlans
from busyhour.api.capacity.keeping import catch_up
from busyhour.api.capacity.schemas import whole_weeks
from busyhour.api.context import Context
from busyhour.api.conventions.fields import caveats
from busyhour.api.orders.budget_schemas import Budget, BudgetQuery, Outcome, Purchase
from busyhour.api.orders.market import Buyer, Item, Market
from busyhour.api.workload import give_way
from busyhour.core.errors import Caveat
from busyhour.core.orders.knapsack import Choice, Knapsack

_OF_AMOUNT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_OF_MOST = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1)
_MIXED = Caveat(
    "mixed_benefits",
    "A GB of slow data counts as one Erlang of lost calls; say what it is worth with data_weight.",
)


def best_use(context: Context, query: BudgetQuery) -> Budget:
    catch_up(context)
    now_s, market = context.now_s(), Market(whole_weeks(query.horizon), query.data_weight)
    with context.database.reading() as tx:
        stored, warnings = stored_standings(tx, query, now_s)
        plans = StoredPlans(tx, market.weeks, query.scenario, now_s)
        for batch in plans.batches(tx, np.sort(stored.series_keys).tolist()):
            market.add(batch)

    buyers, bundles, costs, benefits = market.options
    knapsack = Knapsack(buyers, costs, benefits)
    amount = knapsack.most_useful if query.amount is None else query.amount
    choices = _curve(knapsack, amount)
    curve = {
        at: Outcome(amount=at, spent=one.spent, benefit=one.benefit, gap=one.gap)
        for at, one in choices.items()
    }

    items: list[Purchase] = []
    for at in sorted(choices[amount].options.tolist(), key=lambda at: costs[at] / benefits[at]):
        items += _purchases(
            market.buyers[buyers[at]], market.bundles[bundles[at]], benefits[at], market.weeks, now_s
        )
    savings: dict[str, float] = defaultdict(float)
    for item in items:
        savings[item.unit] += item.saving
    if (
        len({market.buyers[at].unit for at in np.unique(buyers)}) > 1
        and "data_weight" not in query.model_fields_set
    ):
        warnings.append(_MIXED)
    return Budget(
        **dict(curve[amount]),
        warnings=caveats(warnings, market.warnings, plans.warnings),
        horizon=query.horizon,
        items=items,
        savings=savings,
        most_useful_amount=knapsack.most_useful,
        curve=list(curve.values()),
    )


def _curve(knapsack: Knapsack, amount: float) -> dict[float, Choice]:
    amounts = {amount * share for share in _OF_AMOUNT} | {knapsack.most_useful * share for share in _OF_MOST}
    choices = {}
    for other in sorted(amounts):
        give_way()
        choices[other] = knapsack.best(other)
    return choices


def _purchases(
    buyer: Buyer, bundle: Sequence[Item], benefit: float, weeks: int, now_s: int
) -> Iterator[Purchase]:
    parts = [number * offer.capacity * (weeks - offer.first_week) for _, offer, number in bundle]
    total, zone = buyer.provided, buyer.settings.timezone
    for (upgrade, offer, number), part in zip(bundle, parts, strict=True):
        total, share = total + number * offer.capacity, benefit * part / sum(parts)
        yield Purchase(
            element=buyer.element,
            metric=buyer.metric,
            upgrade=upgrade.name,
            count=number,
            cost=number * offer.cost,
            benefit=share,
            saving=share / buyer.weight,
            unit=buyer.unit,
            channels=upgrade.channels and int(total),
            bandwidth_mhz=upgrade.bandwidth_mhz and round(total, 6),
            due=formatted(zone, due_after(zone, upgrade.lead_time or buyer.settings.lead_time, now_s)),
        )
