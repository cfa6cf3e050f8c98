import math

import numpy as np
import pytest

from busyhour.core.errors import InvalidInputError
from busyhour.core.scenarios.assumptions import Assumptions, Baseline, Change, Periods
from tests.support.traffic import DAY, WEEK

EDGES = WEEK * np.arange(7)
WEEKS, MEANS = Periods(EDGES, by_peak=True), Periods(EDGES)


def change(cells, *span_weeks, **assumed):
    return Change(frozenset(cells), *(WEEK * weeks for weeks in span_weeks), **assumed)


def demands(changes, loads):
    assumptions = Assumptions(changes)
    found = {}
    for cell, load in loads.items():
        more = assumptions.taken_over(cell, WEEKS, lambda cell, _: Baseline(np.full(6, loads[cell]), 0))
        found[cell] = (load * assumptions.factors(cell, WEEKS, 0) + (0 if more is None else more)).tolist()
    return found


def test_a_short_rise_counts_in_full_for_a_peak_and_in_part_for_a_mean():
    festival = Assumptions([Change(frozenset([1]), WEEK, WEEK + DAY, demand_factor=8)])
    assert festival.factors(1, WEEKS, 0).tolist() == [1, 8, 1, 1, 1, 1]
    assert festival.factors(1, MEANS, 0).tolist() == [1, 2, 1, 1, 1, 1]
    assert festival.factors(2, WEEKS, 0).tolist() == [1] * 6


def test_factors_multiply_only_where_they_overlap():
    changes = [
        change([1], 0, 1.5, demand_factor=2),
        change([1], 1.5, 4, demand_factor=3),
        change([1], 3, demand_factor=0.5),
    ]
    assert demands(changes, {1: 1})[1] == [2, 3, 3, 1.5, 0.5, 0.5]


def test_an_assumed_growth_replaces_the_cells_own_within_its_span_and_the_later_change_wins():
    tenth = math.expm1(0.1 * 365.25 / 7)
    assumptions = Assumptions(
        [change([1], 1, 4, growth_per_year=tenth), change([1], 2, 3, growth_per_year=0)]
    )
    own = 0.02 * (np.arange(6) + 0.5)
    logs = own + np.log(assumptions.factors(1, WEEKS, 0.02))
    assert logs == pytest.approx([0.01, 0.07, 0.12, 0.17, 0.23, 0.25])


def test_traffic_that_is_handed_on_passes_along_a_chain_and_none_is_lost():
    changes = [change([2], 3, 5, heirs={3: 1}), change([1], 1, heirs={2: 0.5, 3: 0.5})]
    assert demands(changes, {1: 10, 2: 20, 3: 0}) == {
        1: [10, 0, 0, 0, 0, 0],
        2: [20, 25, 25, 0, 0, 25],
        3: [0, 5, 5, 30, 30, 5],
    }


def test_cells_may_stand_in_for_each_other_but_not_at_once():
    there, back = change([1], 0, 2, heirs={2: 1}), change([2], 2, 4, heirs={1: 1})
    assert demands([there, back], {1: 1, 2: 2})[1] == [0, 0, 3, 3, 1, 1]
    with pytest.raises(InvalidInputError, match=r"changes\[0\] and changes\[1\].*circle"):
        Assumptions([there, change([2], 1, heirs={1: 1})])
