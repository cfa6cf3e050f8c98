"""The pure decisions: which group moved as a whole, and which alarm explains which."""

import numpy as np
import pytest

from busyhour.core.alarms.causes import Tree, explains, parents
from busyhour.core.alarms.model import EpisodeAlarm, SilenceAlarm
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.alarms.votes import Readings, Tally, Turnout
from busyhour.core.outliers import Episode, Kind, Rule, Severity, Verdict
from busyhour.core.outliers.falls import Fall
from busyhour.db.network.elements import Element
from tests.support.traffic import DAY, HOUR

NAN = np.nan


@pytest.mark.parametrize(
    ("shares", "expected", "direction"),
    [
        ([0, 0, 0], [1, 1, 1], -1),
        ([0, 0, 1], [1, 1, 1], 0),
        ([0, 0, NAN], [1, 1, 1], 0),
        ([0, 0, 0, 0, NAN], [1] * 5, -1),
        ([0, 0.9, 1], [100, 1, 1], 0),  # one large cell is not its site
        ([0, 0.8, 0.82, 0.83, 1], [1] * 5, 0),  # nor is one that fails on a slack day
        ([0, 0, 0], [1, 0, 0], -1),  # the others sleep
        ([0.3, 0.4, 0.45, 0.5, 0.5, 0.55, 0.9, 1], [1] * 8, -1),  # bursty cells at half
        ([0.4] * 5 + [1] * 3, [1] * 8, 0),  # a healthy part
        ([2, 3, 2.5], [1, 1, 1], 1),
    ],
)
def test_a_group_moves_as_a_whole_only_with_its_children(shares, expected, direction):
    expected = np.array(expected, float)[:, None]
    cells = Readings(
        np.array(shares)[:, None] * expected, expected, expected * 0, expected * 9, expected * NAN
    )
    is_in, nobody = ~np.isnan(cells.value), np.zeros(expected.shape, bool)
    tally = Tally.of(cells, Turnout(is_in, is_in, nobody, np.arange(len(shares)), np.array([0])))
    assert tally.period.direction.item() == direction


def fault(
    kind,
    change=0.0,
    start_s=0,
    seen_s=None,
    is_open=True,
    is_idle=False,
    is_lasting=False,
    is_network_wide=False,
    **fields,
):
    seen_s = seen_s or start_s + HOUR
    fields = {
        "metric": "traffic",
        "start_s": start_s,
        "seen_s": seen_s,
        "raised_s": 0,
        "changed_s": 0,
    } | fields
    if not is_open:
        fields |= {"cleared_s": seen_s, "clear_reason": ClearReason.RECOVERED}
    if kind == "no_data":
        return SilenceAlarm(**fields)
    severity = Severity.CRITICAL if kind == "zero" and not is_idle else Severity.MAJOR
    worst = Verdict(start_s, Kind(kind), change, 1, 0.9, 1.1, 2, Rule.DEVIATION)
    episode = Episode(
        Kind(kind), start_s, seen_s, severity, worst, start_s, fall=Fall(1, 0.7, 0) if is_lasting else None
    )
    network_change = change if is_network_wide else None
    return EpisodeAlarm(
        **fields,
        kind=kind,
        severity=severity,
        episode=episode,
        judged_s=seen_s,
        network_change=network_change,
    )


HOLIDAY = fault("dip", 0.6, is_network_wide=True)


@pytest.mark.parametrize(
    ("above", "below", "is_explained"),
    [
        (fault("zero"), fault("dip", 0.3), True),
        (fault("zero"), fault("zero", metric="calls"), False),
        (fault("zero", is_declared=True), fault("degraded", metric="drops", is_declared=True), True),
        (fault("dip", 0.5, is_declared=True), fault("degraded", metric="drops", is_declared=True), False),
        (fault("zero"), fault("peak", 3), False),
        (fault("zero"), fault("no_data"), False),
        (fault("zero"), fault("zero", start_s=-2 * DAY, seen_s=HOUR), False),
        (fault("dip", 0.1), fault("zero"), True),
        (fault("dip", 0.5), fault("zero"), False),
        (fault("dip", 0.5), fault("zero", is_idle=True), True),
        (HOLIDAY, fault("dip", 0.3), True),
        (HOLIDAY, fault("dip", 0.1), False),
        (HOLIDAY, fault("zero", is_idle=True), True),
        (HOLIDAY, fault("zero"), False),
        (HOLIDAY, fault("dip", 0.5, start_s=-12 * HOUR, seen_s=HOUR), False),
        (fault("zero", is_open=False), fault("zero"), True),
        (fault("zero", is_open=False), fault("zero", seen_s=2 * HOUR), False),
        (fault("dip", 0.5, is_open=False), fault("dip", 0.5, seen_s=9 * HOUR, is_lasting=True), True),
    ],
)
def test_an_alarm_explains_only_its_like_at_its_time(above, below, is_explained):
    assert explains(above, below) == is_explained


def test_a_holiday_takes_in_a_sites_dip_unless_that_holds_an_outage():
    line = [Element(key, str(key), "{}", key - 1 or None, None) for key in (3, 2, 1)]
    lineage = {element.key: line[at:] for at, element in enumerate(line)}
    alarms = [
        fault("dip", 0.6, id=1, element=line[2], is_network_wide=True),
        fault("dip", 0.2, id=2, element=line[1]),
        fault("zero", id=3, element=line[0]),
    ]
    assert parents(alarms[:2], Tree(alarms[:2], lineage)) == {1: None, 2: 1}
    assert parents(alarms, Tree(alarms, lineage)) == {1: None, 2: None, 3: 2}
