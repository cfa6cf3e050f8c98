"""The published test, on a synthetic copy of its network."""

import pytest

from busyhour.core.outliers import Detection, Method
from tests.outliers.paper import precision_and_recall
from tests.outliers.traffic import PAPER_TEST_HOURS, paper_network


def test_idle_night_hours_far_outnumber_the_outages():
    _, values, outage = paper_network(0)
    assert outage.sum() == outage[:, -PAPER_TEST_HOURS:].sum() == 22
    assert (values[:, -PAPER_TEST_HOURS:] == 0).sum() > 200


@pytest.mark.parametrize("method", [Method.IQR, Method.SIX_SIGMA])
def test_the_heuristics_raise_precision_to_1_at_no_cost_in_recall(method):
    precision, recall = precision_and_recall(Detection(method, heuristics=False), [0])
    assert precision < 0.8 < recall
    assert precision_and_recall(Detection(method), [0]) == (1, recall)


@pytest.mark.parametrize("seed", range(8))
def test_auto_finds_every_outage_and_no_idle_hour_without_heuristics(seed):
    assert precision_and_recall(Detection(), [seed]) == (1, 1)
