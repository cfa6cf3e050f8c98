"""The most benefit for an amount, with at most one option for each cell: a multiple-choice knapsack.

1. If options could be bought in part, the best would be to buy by benefit per cost until the money ends, at a
   price λ. That gives a bound, and a first choice: all that is bought whole.
2. Any other choice falls short of the bound by λ × (money left) + the sum of its options' reduced costs.
   An option's reduced cost is how much less benefit - λ × cost it has than its cell's first choice.
3. So only options with a reduced cost under the present gap can help. Dynamic programming goes through their
   cells, and keeps the choices that no cheaper one beats.

If the search reaches its limits, the result says by how much it may miss the best.
"""

from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints

_MOST_CELLS, _MOST_CHOICES = 400, 4000
_ROUNDING = 1e-12


class Choice(NamedTuple):
    options: Ints
    """The positions of those to buy."""
    spent: float
    benefit: float
    gap: float
    """No choice has more than `benefit + gap`. It is zero where this one is proven the best."""


class Knapsack:
    """Costs count to a millionth, so that 0.1 + 0.2 fits into 0.3.

    >>> knapsack = Knapsack(np.array([0, 1, 2]), np.array([6.0, 5, 5]), np.array([9.0, 6, 6]))
    >>> knapsack.best(10)
    Choice(options=array([1, 2]), spent=10.0, benefit=12.0, gap=0.0)
    """

    def __init__(self, cells: Ints, costs: Floats, benefits: Floats) -> None:
        """An entry for each option."""
        self._costs, self._benefits = costs, benefits
        self._scale = 10.0 ** min(6, np.floor(np.log10(2.0**62 / (costs.sum() + 1))))
        units = np.ceil((costs * self._scale).round(2)).astype(np.int64)
        self._step = int(np.gcd.reduce(units)) or 1
        self._options = _Options.of(cells, units // self._step, benefits)
        self._hull = self._options.hull()

    @property
    def most_useful(self) -> float:
        """The amount beyond which more money buys nothing."""
        own = self._options
        return float(own.cost[np.roll(own.is_first, -1)].sum() * self._step / self._scale)

    def best(self, amount: float) -> Choice:
        options, hull = self._options, self._hull
        units = int(round(min(amount, 2 * self.most_useful) * self._scale, 2)) // self._step
        if not (affordable := options.cost <= units).all():
            options = options.where(affordable)
            hull = options.hull()
        chosen, gap = _search(options, hull, units)
        bought = np.sort(options.position[chosen])
        bought = bought[bought >= 0]
        spent = self._costs[bought].sum().round(6)
        return Choice(bought, float(spent), float(self._benefits[bought].sum()), gap)


class _Options(NamedTuple):
    """By cell and then by cost. Each cell's first is free, and each further one has more benefit."""

    cell: Ints
    cost: Ints
    benefit: Floats
    position: Ints
    """Among the caller's, or -1 for buying nothing."""

    @classmethod
    def of(cls, cells: Ints, costs: Ints, benefits: Floats) -> "_Options":
        names, cell = np.unique(cells, return_inverse=True)
        nothing = np.zeros(names.size, np.int64)
        found = cls(
            np.append(np.arange(names.size), cell),
            np.append(nothing, costs),
            np.append(nothing, benefits),
            np.append(nothing - 1, np.arange(cell.size)),
        )
        found = found.where(np.lexsort((-found.benefit, found.cost, found.cell)))
        rank = np.unique(found.benefit, return_inverse=True)[1]
        return found.where(_records(found.cell * rank.size + rank))

    def where(self, chosen: Bools | Ints) -> "_Options":
        return _Options(self.cell[chosen], self.cost[chosen], self.benefit[chosen], self.position[chosen])

    @property
    def is_first(self) -> Bools:
        return np.diff(self.cell, prepend=-1).astype(bool)

    def hull(self) -> "_Hull":
        kept = np.arange(self.cell.size)
        while True:
            own = self.where(kept)
            is_step = ~own.is_first
            extra = np.diff(own.cost, prepend=0)
            rate = np.where(is_step, np.diff(own.benefit, prepend=0) / np.maximum(extra, 1), np.inf)
            if not (is_dent := np.roll(is_step & (rate > np.roll(rate, 1)), -1)).any():
                steps = np.flatnonzero(is_step)
                steps = steps[np.argsort(-rate[steps], kind="stable")]
                return _Hull(kept[steps], rate[steps], extra[steps].cumsum())
            kept = kept[~is_dent]


class _Hull(NamedTuple):
    """The steps along each cell's upper convex hull of benefit against cost, the most rewarding first."""

    option: Ints
    rate: Floats
    spent: Ints
    """On this step and all before it."""


def _search(options: _Options, hull: _Hull, amount: int) -> tuple[Ints, float]:
    """Each cell's option, and the gap."""
    whole = int(hull.spent.searchsorted(amount, side="right"))
    chosen = np.flatnonzero(options.is_first)
    np.maximum.at(chosen, options.cell[hull.option[:whole]], hull.option[:whole])
    if whole == hull.rate.size:
        return chosen, 0.0

    price, left = hull.rate[whole], amount - options.cost[chosen].sum()
    extra = options.cost - options.cost[chosen][options.cell]
    gain = options.benefit - options.benefit[chosen][options.cell]
    reduced, gap = price * extra - gain, price * left
    rounding = _ROUNDING * (options.benefit[chosen].sum() + gap)
    queue, least_unseen = _worth_trying(extra, reduced, gap), np.inf

    # Each choice so far has an extra cost and a gain. The trail says how it came about, cell by cell.
    extras, gains, best = np.zeros(1, np.int64), np.zeros(1), (0, 0)
    trail: list[tuple[Ints, ...]] = []
    while (queue := queue[reduced[queue] < gap - rounding]).size and len(trail) < _MOST_CELLS:
        is_own = options.cell[queue] == options.cell[queue[0]]
        own, queue = queue[is_own], queue[~is_own]
        extras, gains = (
            (extras + np.append(0, extra[own])[:, None]),
            (gains + np.append(0, gain[own])[:, None]),
        )
        width, extras, gains = extras.shape[1], extras.ravel(), gains.ravel()
        kept = np.lexsort((-gains, extras))
        kept = kept[_records(gains[kept])]
        losses = price * extras[kept] - gains[kept]
        kept, losses = kept[losses < gap], losses[losses < gap]
        if kept.size > _MOST_CHOICES:
            by_loss = np.argsort(losses)
            least_unseen = min(least_unseen, losses[by_loss[_MOST_CHOICES]])
            kept = kept[np.sort(by_loss[:_MOST_CHOICES])]
        extras, gains = extras[kept], gains[kept]
        trail.append((own, *np.divmod(kept, width)))
        last = int(extras.searchsorted(left, side="right")) - 1
        if last >= 0 and price * left - gains[last] < gap:
            gap, best = price * left - gains[last], (len(trail), last)

    steps, at = best
    for own, taken, before in reversed(trail[:steps]):
        if taken[at]:
            chosen[options.cell[own[0]]] = own[taken[at] - 1]
        at = before[at]
    gap -= max(reduced[queue].min(initial=least_unseen), 0)
    return chosen, float(gap) if gap > rounding else 0.0


def _worth_trying(extra: Ints, reduced: Floats, gap: float) -> Ints:
    """The options that may improve on the first choice, the best of each extra cost first.

    With extra costs of up to D steps, a best choice differs from the first in at most 2 D cells, for among
    more, some would cancel out. So of the options with one extra cost, only the best 2 D are needed.
    """
    found = np.flatnonzero((extra != 0) & (reduced < gap))
    found = found[np.lexsort((reduced[found], extra[found]))]
    rank = np.arange(found.size) - extra[found].searchsorted(extra[found])
    needed = rank <= 2 * np.abs(extra[found]).max(initial=0)
    return np.take(found[needed], np.lexsort((reduced[found[needed]], rank[needed])))


def _records(values: Floats | Ints) -> Bools:
    """Which exceed all before them."""
    is_record = np.ones(values.size, bool)
    is_record[1:] = values[1:] > np.maximum.accumulate(values)[:-1]
    return is_record
