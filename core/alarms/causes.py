"""Which alarms share a cause.

Each belongs to the nearest alarm above it in the tree that explains it. Failing that, it belongs with the
alarms that the other declared metrics of its element have at the same time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from busyhour.core.alarms.model import Alarm, Element, EpisodeAlarm
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.outliers import Kind, Severity
from busyhour.core.series import DAY_S, HOUR_S

_HEAD_START_S = DAY_S
"""A fault that began longer than this before its group's has a cause of its own."""
_HEAD_START_ON_NETWORK_S = 3 * HOUR_S
_FAR_BEYOND_NETWORK = 5
"""A cell or group that fell this many times further than its network, at a busy time, has a cause of its own.

Less will not do: a holiday that takes a third off a network takes most of the traffic of its offices.
"""
_VOID = (ClearReason.WITHDRAWN, ClearReason.REGROUPED, ClearReason.DELETED, ClearReason.MERGED)


class Tree:
    """Some alarms, by their places."""

    def __init__(self, alarms: Sequence[Alarm], lineage: Mapping[int, Sequence[Element]]) -> None:
        self._lineage, self.on = lineage, defaultdict[int, list[Alarm]](list)
        for alarm in alarms:
            self.on[alarm.key].append(alarm)

    def above(self, alarm: Alarm) -> Iterator[list[Alarm]]:
        """Those of each group above it that has any, the nearest first."""
        return (self.on[up.key] for up in self._lineage.get(alarm.key, ())[1:] if up.key in self.on)

    def is_above(self, upper: Alarm, alarm: Alarm) -> bool:
        return any(up.key == upper.key for up in self._lineage.get(alarm.key, ()))


def explains(above: Alarm, below: Alarm) -> bool:
    return above.clear_reason not in _VOID and _is_alike(above, below) and _is_concurrent(above, below)


def _is_alike(above: Alarm, below: Alarm) -> bool:
    """Silence explains silence, a peak peaks, and a dip dips. Only an outage explains an outage."""
    if not (isinstance(above, EpisodeAlarm) and isinstance(below, EpisodeAlarm)):
        return above.kind == below.kind
    if (above.kind == Kind.PEAK) != (below.kind == Kind.PEAK):
        return False
    if above.metric != below.metric:
        return above.is_outage and above.is_declared and below.is_declared
    if above.kind == Kind.PEAK or above.is_outage:
        return True
    if above.is_network_wide:
        is_grave = _is_dead(below) or (below.kind == Kind.DIP and below.severity is Severity.MAJOR)
        return not is_grave or below.episode.change * _FAR_BEYOND_NETWORK >= above.episode.change
    return not _is_dead(below)


def _is_dead(alarm: Alarm) -> bool:
    """A single cell's zero at a time when it carries little anyway does not count."""
    return alarm.kind == Kind.ZERO and alarm.severity is Severity.CRITICAL


def _is_concurrent(above: Alarm, below: Alarm) -> bool:
    """An alarm may be slower to clear than its group's. It stands alone only if its fault is seen again."""
    is_wide = isinstance(above, EpisodeAlarm) and above.is_network_wide
    if below.began_s < above.start_s - (_HEAD_START_ON_NETWORK_S if is_wide else _HEAD_START_S):
        return False
    if above.is_followed:
        return below.is_followed or above.start_s < below.until_s
    # A lasting fall is judged on whole days, so it takes one to tell that it is over.
    lag_s = DAY_S * (isinstance(below, EpisodeAlarm) and below.episode.is_lasting and below.kind == Kind.DIP)
    is_seen_again = below.seen_s > above.seen_s + lag_s and below.seen_s >= above.until_s
    return above.start_s < below.until_s and below.began_s < above.until_s and not is_seen_again


def parents(alarms: Sequence[Alarm], tree: Tree) -> dict[int, int | None]:
    """For each alarm, the one that explains it."""
    known = {alarm.id: alarm for alarm in alarms}

    def from_above(alarm: Alarm) -> int | None:
        if (former := known.get(alarm.parent_id or 0)) and former.key != alarm.key:
            # What is closed, other than by its own samples in its present place, stays where it is.
            is_judged = (
                alarm.is_revisable and isinstance(alarm, EpisodeAlarm) and tree.is_above(former, alarm)
            )
            if not alarm.element or not (alarm.is_open or is_judged):
                return former.id
        for near in () if alarm.clear_reason is ClearReason.WITHDRAWN else tree.above(alarm):
            if causes := [above for above in near if explains(above, alarm) and _may_hold(above, alarm)]:
                return min(causes, key=lambda a: (a.metric != alarm.metric, not a.is_open, a.start_s)).id
        return None

    parent_of = {alarm.id: from_above(alarm) for alarm in alarms}
    # A mild incident must not take in an outage by way of the dip that the outage gives its group.
    for outage in filter(_is_dead, alarms):
        member = outage.id
        while (above := parent_of[member]) is not None and not _is_network_wide(known[above]):
            member = above
        parent_of[member] = None
    has_cause = {id_ for id_, above in parent_of.items() if above and not _is_network_wide(known[above])}
    for own in tree.on.values():
        if len(own) > 1:
            parent_of |= _among_siblings(own, parent_of, has_cause.__contains__)
    return parent_of


def _may_hold(above: Alarm, below: Alarm) -> bool:
    """What an operator has closed takes in no open alarm anew."""
    return above.is_revisable or not below.is_open or below.parent_id == above.id


def _among_siblings(
    own: Sequence[Alarm], parent_of: Mapping[int, int | None], has_cause: Callable[[int], bool]
) -> dict[int, int]:
    """Each of an element's alarms that nothing above explains belongs to the first that overlaps it."""
    kpis = [
        alarm
        for alarm in own
        if isinstance(alarm, EpisodeAlarm) and alarm.is_declared and alarm.clear_reason not in _VOID
        if not alarm.is_network_wide and (has_cause(alarm.id) or parent_of[alarm.id] is None)
    ]
    kpis.sort(
        key=lambda a: (
            not a.is_open,
            not a.is_outage,
            not has_cause(a.id),
            a.kind != Kind.ZERO,
            a.start_s,
            a.metric,
        )
    )
    found = {}
    for rank, alarm in enumerate(kpis):
        lead = next((other for other in kpis[:rank] if _overlap(other, alarm)), None)
        if lead and not has_cause(alarm.id):
            found[alarm.id] = lead.id
    return found


def _overlap(one: Alarm, other: Alarm) -> bool:
    if (one.clear_reason is ClearReason.DISMISSED) != (other.clear_reason is ClearReason.DISMISSED):
        return False
    return (one.is_open and other.is_open) or (one.start_s < other.until_s and other.start_s < one.until_s)


def _is_network_wide(alarm: Alarm) -> bool:
    return isinstance(alarm, EpisodeAlarm) and alarm.is_network_wide


def families(parent_of: Mapping[int, int | None]) -> dict[int, list[int]]:
    """The alarms of each cause, by the root alarm, which is among them.

    >>> families({1: 3, 2: None, 3: 4, 4: None})
    {4: [1, 3, 4], 2: [2]}
    """
    found = defaultdict(list)
    for member in parent_of:
        root = member
        while (above := parent_of[root]) is not None:
            root = above
        found[root].append(member)
    return dict(found)
