from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from busyhour.core.capacity.sizing import expected_loss
from busyhour.core.orders import knapsack
from busyhour.core.orders.bundles import Offer, bundles
from busyhour.core.orders.knapsack import Knapsack
from busyhour.core.orders.lost_traffic import LostTraffic


def problem(seed, cells, each=3):
    """Round prices, odd ones or free upgrades; benefits that are unrelated to them, in step, or tied."""
    random, cell = np.random.default_rng(seed), np.arange(cells).repeat(each)
    prices = [[1000, 2000, 5000], random.uniform(1, 99, 50).round(2), [0, 0.1, 0.2, 0.3]][seed % 3]
    costs = random.choice(prices, cell.size).astype(float)
    benefits = [random.lognormal(0, 1, cell.size), costs + costs.mean() / 5, random.integers(0, 4, cell.size)]
    return cell, costs, benefits[seed // 3 % 3].astype(float)


def check(choice, cell, costs, benefits, amount):
    assert np.unique(cell[choice.options]).size == choice.options.size
    assert choice.spent == pytest.approx(costs[choice.options].sum())
    assert choice.spent <= amount
    assert choice.benefit == pytest.approx(benefits[choice.options].sum())


@pytest.mark.parametrize("seed", range(27))
def test_the_choice_equals_brute_force(seed):
    cell, costs, benefits = problem(seed, cells=7)
    picks = np.array(list(product(range(4), repeat=7)))
    spent, gained = (
        np.pad(x.reshape(7, 3), ((0, 0), (1, 0)))[range(7), picks].sum(1) for x in (costs, benefits)
    )
    solver = Knapsack(cell, costs, benefits)
    for amount in np.linspace(0, spent.max() * 1.1, 23).round(1):
        choice = solver.best(amount)
        check(choice, cell, costs, benefits, amount)
        assert (choice.benefit, choice.gap) == (pytest.approx(gained[spent <= amount + 1e-9].max()), 0)
    assert solver.best(solver.most_useful).benefit == pytest.approx(gained.max())


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_a_search_that_is_cut_short_states_a_true_gap(seed, monkeypatch):
    cell, costs, benefits = problem(seed, cells=120)
    amount, solver = round(costs.sum() / 17), Knapsack(cell, costs, benefits)
    limits = [
        LinearConstraint(costs, ub=amount),
        LinearConstraint(csr_array((np.ones(cell.size), (cell, np.arange(cell.size)))), ub=1),
    ]
    best = -milp(
        -benefits, integrality=1, bounds=Bounds(0, 1), constraints=limits, options={"mip_rel_gap": 0}
    ).fun
    assert solver.best(amount)[2:] == (pytest.approx(best), 0)
    for name in ("_MOST_CELLS", "_MOST_CHOICES"):
        with monkeypatch.context() as patch:
            patch.setattr(knapsack, name, 1)
            choice = solver.best(amount)
        check(choice, cell, costs, benefits, amount)
        assert choice.benefit - 1e-6 <= best <= choice.benefit + choice.gap + 1e-6


def test_what_is_left_after_a_dear_upgrade_buys_a_cheap_one_however_many_cells_compete():
    benefits = np.append(np.linspace(100, 99, 5000), 1)
    choice = Knapsack(np.arange(5001), np.append(np.full(5000, 5.0), 1), benefits).best(6)
    assert (choice.options.tolist(), choice.gap) == ([0, 5000], 0)


def test_nothing_on_offer_buys_nothing():
    assert Knapsack(np.zeros(0, int), np.zeros(0), np.zeros(0)).best(5)[1:] == (0, 0, 0)


def test_lost_traffic_follows_the_plans_formula():
    for channels, variation in [*product((1, 7, 30, 100), (0, 0.01, 0.5)), (5000, 0), (1000, 0.002)]:
        loads = channels * np.geomspace(0.2, 5, 200)
        lost = LostTraffic(loads[None, :, None], np.full((1, 200), channels), np.array([variation]))
        exact = loads * expected_loss(channels, loads, variation)
        assert lost(np.array([0]), 0)[0] / loads == pytest.approx(exact / loads, rel=0.03, abs=1e-4)


def test_bundles_hold_the_best_of_every_mix_of_upgrades_and_lead_times():
    offers = [Offer(8, 10, 4), Offer(16, 17, 4), Offer(3, 9, 0)]
    demand = np.array([np.linspace(10, 45, 10), np.linspace(0, 5, 10), np.zeros(10)])

    def saved(cell, counts):
        added = sum(
            n * offer.capacity * (np.arange(10) >= offer.first_week)
            for n, offer in zip(counts, offers, strict=True)
        )
        return np.minimum(demand[cell], added).sum()

    found = list(bundles(offers, lambda cells, added: np.maximum(demand[cells] - added, 0), 0 * demand))
    assert not any(2 in bundle.cells for bundle in found)
    for cell, amount in product((0, 1), range(10, 100, 7)):
        mixes = [
            counts
            for counts in product(range(10), range(6), range(11))
            if np.dot(counts, [10, 17, 9]) <= amount
        ]
        own = [b.benefits[b.cells == cell].sum() for b in found if b.cost <= amount]
        assert max(own) == pytest.approx(max(saved(cell, counts) for counts in mixes))
