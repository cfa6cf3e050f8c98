"""`no_data`: an alarm for an element that stops reporting, for a group that does, and for a whole feed.

A series is silent while its timer names an alarm. That lasts until it reports again, even if an operator
clears the alarm. A group is silent as a whole when more than three in four of its children are.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, Protocol

from busyhour.core.alarms import lifecycle
from busyhour.core.alarms.ledger import Ledger
from busyhour.core.alarms.model import Alarm, Element, FeedAlarm, SilenceAlarm, Watch
from busyhour.core.alarms.network import Cell, Network
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.alarms.votes import QUORUM

_RECHECK_S = 60
_MOST_GROUPS_IN_A_FEED = 3
"""When more groups than this fall silent with a feed, the cause is more likely the feed than theirs."""


class Count(NamedTuple):
    series: int
    elements: int


class Timers(Protocol):
    """The timers of whole feeds, as they were stored. Series that are being written to are left out."""

    def count(self, feed: str, alarm_id: int | None) -> Count:
        """Those of a feed that are in an alarm, or with None in none."""

    def members(self, alarm_ids: Collection[int]) -> list[Cell]: ...

    def missing(self, feed: str, due_by_s: int) -> list[Cell]:
        """Those of a feed that were due by then, and are in no alarm."""


class _Silent(NamedTuple):
    element: Element
    cells: int


def is_feed_fault(silent: int, reporting: int) -> bool:
    """Whether so many elements are silent together that the cause is more likely theirs in common.

    >>> is_feed_fault(2, 0), is_feed_fault(3, 2), is_feed_fault(40, 4260), is_feed_fault(100, 4200)
    (False, True, False, True)
    """
    return silent >= 100 or (silent >= 3 and silent > reporting)


def begin(network: Network, ledger: Ledger, timers: Timers, overdue: Sequence[Cell]) -> None:
    """For the series whose deadline has passed."""
    by_feed = defaultdict(list)
    for cell in _unexcused(network, ledger, overdue):
        by_feed[_watch(ledger, cell).feed].append(cell)
    for feed, silent in by_feed.items():
        alarm = next((alarm for alarm in ledger.current([0]) if alarm.is_open and alarm.feed == feed), None)
        if alarm is None:
            # Deadlines differ by a little, so count all that missed the same period, overdue yet or not.
            missed_s = max(_watch(ledger, cell).heard_s + cell.lattice.interval_s for cell in silent)
            late = [*{cell.series_key: cell for cell in (*silent, *timers.missing(feed, missed_s))}.values()]
            elements = len({cell.element.key for cell in late})
            if is_feed_fault(elements, timers.count(feed, None).elements - elements):
                alarm, silent = _begin_for_feed(network, ledger, late), late
        own = {} if alarm else _begin_for_elements(network, ledger, silent)
        for cell in silent:
            _set(ledger, cell, alarm_id=alarm.id if alarm else own[cell.element.key])


def end(network: Network, ledger: Ledger, left: Collection[int]) -> None:
    """Now that series have left these alarms. A feed's alarm is left to `review`."""
    own = [alarm for alarm in ledger.with_ids(left) if alarm.element] if left else []
    if elements := [alarm.element for alarm in own if alarm.element]:
        still = silent_in(network, ledger, elements)
        above = ledger.current(network.lineage(elements).keys())
        over = [
            *(a for a in own if a.is_followed and a.id not in still),
            *heard_again(network, ledger, above),
        ]
        ledger.alarms.put([_recovered(alarm, ledger.now_s) for alarm in over])


def review(network: Network, ledger: Ledger, timers: Timers, silences: Sequence[Alarm]) -> None:
    """What the passing of time does to the silences that are followed.

    Once their feed or group is back, those that are still silent get their grace anew. Silence after that is
    their own fault.
    """
    now_s, changes = ledger.now_s, list[Alarm]()
    for alarm in (alarm for alarm in silences if isinstance(alarm, FeedAlarm)):
        silent = timers.count(alarm.feed or "", alarm.id)
        if is_feed_fault(silent.elements, timers.count(alarm.feed or "", None).elements):
            if silent.series == alarm.silent_series:
                continue
            changes.append(replace(alarm, silent_series=silent.series))
        elif len(members := timers.members([alarm.id])) == silent.series:  # else the next review has them all
            for cell in members:
                _set(ledger, cell, alarm_id=None, deadline_s=now_s + cell.policy.grace_s)
            changes.append(_recovered(alarm, now_s))
        groups = heard_again(network, ledger, [other for other in silences if other.feed == alarm.feed])
        changes += [_recovered(group, now_s) for group in groups]
    parents = {alarm.id: alarm for alarm in ledger.with_ids({a.parent_id for a in silences if a.parent_id})}
    for own in (own for own in silences if own.is_open and own.parent_id in parents):
        parent = parents[own.parent_id or 0]
        back_s = now_s if parent.is_followed else parent.cleared_s or now_s
        if own.element and back_s + max(network.policy(own.element).grace_s, 1) <= now_s:
            changes.append(replace(own, seen_s=now_s))
    ledger.alarms.put([*{alarm.id: alarm for alarm in reversed(changes)}.values()])


def release(ledger: Ledger, cells: Iterable[Cell]) -> None:
    """Let their timers run again, so that a silence that goes on is raised anew."""
    for cell in cells:
        _set(ledger, cell, alarm_id=None)


def silent_in(network: Network, ledger: Ledger, elements: Sequence[Element]) -> set[int | None]:
    """The ids of the alarms that any series of these elements is still silent in."""
    return {watch.alarm_id for watch in map(ledger.watch, network.cells(elements, None)) if watch}


def heard_again(network: Network, ledger: Ledger, alarms: Iterable[Alarm]) -> list[Alarm]:
    """Those of these alarms that are for the silence of a whole group, which is silent no longer."""
    raised = [
        alarm for alarm in alarms if isinstance(alarm, SilenceAlarm) and alarm.cells and alarm.is_followed
    ]
    still = _silent_groups(network, ledger, [alarm.key for alarm in raised], ()) if raised else {}
    return [alarm for alarm in raised if alarm.key not in still]


def _unexcused(network: Network, ledger: Ledger, overdue: Sequence[Cell]) -> list[Cell]:
    """After a maintenance window, a series has a period and its grace to report in."""
    if not overdue:
        return []
    now_s, unexcused, keys = ledger.now_s, [], [*{cell.element.key for cell in overdue}]
    spans_s = network.windows(keys, min(_watch(ledger, cell).heard_s for cell in overdue), now_s + 1)
    for cell in overdue:
        heard_s, interval_s = _watch(ledger, cell).heard_s, cell.lattice.interval_s
        resumes_s = max((end_s for _, end_s in spans_s.get(cell.element.key, ())), default=0)
        due_s = heard_s + -(-(resumes_s - heard_s) // interval_s) * interval_s + interval_s
        if resumes_s > heard_s and (deadline_s := due_s + cell.policy.grace_s) > now_s:
            # It is looked at again soon, since the window may be deleted.
            _set(ledger, cell, due_s=due_s, deadline_s=min(deadline_s, now_s + _RECHECK_S))
        else:
            unexcused.append(cell)
    return unexcused


def _begin_for_feed(network: Network, ledger: Ledger, silent: Sequence[Cell]) -> Alarm:
    """If its silence is that of a few groups, such as a large controller, the incidents name these."""
    groups = _group_alarms(network, ledger, silent)
    tops = [alarm for alarm in groups.values() if alarm.element and alarm.element.parent_key not in groups]
    is_theirs = sum(top.cells or 0 for top in tops) > QUORUM * len({cell.element.key for cell in silent})
    named = ledger.alarms.put(tops if is_theirs and len(tops) <= _MOST_GROUPS_IN_A_FEED else [])
    first = _begun(ledger, min(silent, key=lambda cell: _watch(ledger, cell).heard_s))
    alarm = FeedAlarm(**first, silent_series=len(silent), parent_id=named[0].id if named else None)
    return ledger.alarms.put([alarm])[0]


def _begin_for_elements(network: Network, ledger: Ledger, silent: Sequence[Cell]) -> dict[int, int]:
    """Returns the id of each element's alarm."""
    first = {cell.element.key: cell for cell in reversed(silent)}
    raised = {a.key: a for a in ledger.current(first.keys()) if isinstance(a, SilenceAlarm)}
    begun: list[Alarm] = [
        SilenceAlarm(**_begun(ledger, cell), element=cell.element, metric=cell.metric)
        for key, cell in first.items()
        if key not in raised
    ]
    begun = ledger.alarms.put([*begun, *_group_alarms(network, ledger, silent).values()])
    return {alarm.key: alarm.id for alarm in (*raised.values(), *begun)}


def _group_alarms(network: Network, ledger: Ledger, silent: Sequence[Cell]) -> dict[int, Alarm]:
    """By key, for the groups that these series leave silent as a whole, and that have no alarm yet."""
    lineage, keys = network.lineage(cell.element for cell in silent), {cell.element.key for cell in silent}
    groups: dict[int, _Silent] = {}
    level = {cell.element.parent_key for cell in silent}
    while tops := [
        key for key in level if key and key not in groups
    ]:  # only a silent child can tip its group
        found = _silent_groups(network, ledger, tops, keys)
        level = {found[key].element.parent_key for key in tops if key in found}
        groups |= found
    in_order = sorted(silent, key=lambda cell: _watch(ledger, cell).heard_s)
    latest = {above.key: cell for cell in in_order for above in lineage[cell.element.key][1:]}
    covered = {alarm.key for alarm in ledger.current(groups.keys()) if isinstance(alarm, SilenceAlarm)}
    return {
        key: SilenceAlarm(**_begun(ledger, latest[key]), metric=latest[key].metric, **groups[key]._asdict())
        for key in sorted(groups.keys() & latest.keys() - covered)
    }


def _silent_groups(
    network: Network, ledger: Ledger, tops: Collection[int], also: Collection[int]
) -> Mapping[int, _Silent]:
    """By key, at or below these elements. The cells whose keys are `also` count as silent too."""
    elements, children, is_silent = network.below(tops), defaultdict(list), dict[int, bool]()
    for element in elements:
        children[element.parent_key].append(element.key)
    for cell in network.cells([e for e in elements if not e.is_retired(ledger.now_s)], None):
        watch, key = ledger.watch(cell), cell.element.key
        if cell.policy.has_timer(cell.metric) and (watch or key not in children):
            is_silent[key] = is_silent.get(key, key in also) or bool(watch and watch.alarm_id)

    @cache
    def standing(key: int) -> tuple[bool, int] | None:
        """Whether it is silent, and how many cells below it are. None if it has no cells."""
        if key in is_silent:
            return is_silent[key], is_silent[key]
        votes = [vote for child in children.get(key, ()) if (vote := standing(child))]
        return (
            (sum(out for out, _ in votes) > QUORUM * len(votes), sum(n for _, n in votes)) if votes else None
        )

    found = ((element, standing(element.key)) for element in elements if element.key not in is_silent)
    return {element.key: _Silent(element, vote[1]) for element, vote in found if vote and vote[0]}


def _begun(ledger: Ledger, cell: Cell) -> dict[str, Any]:
    watch, now_s = _watch(ledger, cell), ledger.now_s
    return {
        "feed": watch.feed,
        "start_s": watch.heard_s,
        "seen_s": now_s,
        "raised_s": now_s,
        "changed_s": now_s,
    }


def _recovered(alarm: Alarm, now_s: int) -> Alarm:
    return lifecycle.cleared(replace(alarm, seen_s=now_s), ClearReason.RECOVERED, now_s)


def _watch(ledger: Ledger, cell: Cell) -> Watch:
    watch = ledger.watch(cell)
    assert watch
    return watch


def _set(ledger: Ledger, cell: Cell, **fields: Any) -> None:
    ledger.watches[cell.series_key] = _watch(ledger, cell)._replace(**fields)
