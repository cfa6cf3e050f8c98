"""Alarms become incidents: one for each family of alarms that share a cause.

An incident is the sum of its alarms and of its operators' notes. It takes its element, kind and
acknowledgement from its root alarm, and keeps its id for as long as it can, since each new one pages someone.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from busyhour.core.alarms import causes, lifecycle, messages
from busyhour.core.alarms.ledger import Changes, Ledger
from busyhour.core.alarms.lifecycle import Action, Operator
from busyhour.core.alarms.model import Alarm, EpisodeAlarm, FeedAlarm, Incident, Note
from busyhour.core.alarms.network import Network
from busyhour.core.alarms.reasons import ClearReason


@dataclass(eq=False)
class _Family:
    root: Alarm
    alarms: list[Alarm]
    """The root is among them."""
    incidents: list[Incident] = field(default_factory=list)
    """Those that it has been so far. The first is the one that goes on."""
    notes: list[Note] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        return any(alarm.is_open for alarm in self.alarms)


def settle(network: Network, ledger: Ledger) -> Changes:
    """Bring the incidents into line with the alarms that changed, and take all changes out of the ledger."""
    book = ledger.alarms
    for id_, before in list(book.before.items()):
        if before is None and book.by_id[id_].clear_reason is ClearReason.WITHDRAWN:  # nobody has seen it
            del book.before[id_], book.by_id[id_]
    if book.before:
        alarms, tree = _neighbours(network, ledger)
        parent_of = causes.parents(alarms, tree)
        families = [
            _Family(book.by_id[root], [book.by_id[id_] for id_ in members])
            for root, members in causes.families(parent_of).items()
        ]
        ledger.incidents.load(ledger.archive.incidents(parent_of))
        _hand_down([i for i in ledger.incidents.by_id.values() if i.alarm_id in parent_of], families)
        outages = _outages_above(network, ledger, families)
        incidents = ledger.incidents.put([_summed_up(family, outages, ledger.now_s) for family in families])
        for family, incident in zip(families, incidents, strict=True):
            placed = (
                (alarm, _placed(alarm, family.root, incident.id, parent_of[alarm.id]))
                for alarm in family.alarms
            )
            book.put([after for before, after in placed if after is not book.by_id[before.id]])
            ledger.incidents.put(
                [_merged(other, incident, family, ledger.now_s) for other in family.incidents[1:]]
            )
    return Changes(book.take_changes(), ledger.incidents.take_changes())


def _neighbours(network: Network, ledger: Ledger) -> tuple[list[Alarm], causes.Tree]:
    """The alarms that changed, those above and below them at that time, and the rest of their incidents."""
    book, from_s = ledger.alarms, ledger.now_s
    changed = [book.by_id[id_] for id_ in book.before]
    for after, before in zip(changed, book.before.values(), strict=True):
        goes_on = before and (before.start_s, before.kind) == (after.start_s, after.kind) and after.is_open
        from_s = min(from_s, min(before.seen_s, after.seen_s) if before and goes_on else after.start_s)
    keys, above = {a.key for a in changed}, network.lineage(a.element for a in changed if a.element).keys()
    book.load(ledger.archive.alarms(above, keys, from_s - 1, book.by_id))
    recent = [alarm for alarm in book.by_id.values() if alarm.is_followed or alarm.until_s >= from_s]
    lineage = network.lineage(alarm.element for alarm in recent if alarm.element)
    near = [a for a in recent if a.key in above or any(up.key in keys for up in lineage.get(a.key, ()))]
    near += [*changed, *ledger.with_ids({a.parent_id for a in changed if a.parent_id and not a.element})]
    near += ledger.members({alarm.incident_id for alarm in near if alarm.incident_id})
    ids, lineage = sorted({alarm.id for alarm in near}), network.lineage(a.element for a in near if a.element)
    tree = causes.Tree([book.by_id[id_] for id_ in ids], lineage)
    book.put(
        [dismissed for alarm in changed if (dismissed := _dismissed_with_its_group(alarm, tree, ledger))]
    )
    alarms = [book.by_id[id_] for id_ in ids]
    return alarms, causes.Tree(alarms, lineage)


def _dismissed_with_its_group(alarm: Alarm, tree: causes.Tree, ledger: Ledger) -> Alarm | None:
    """A new alarm that is part of a fault that was dismissed is dismissed too."""
    for above in (above for near in tree.above(alarm) for above in near) if alarm.incident_id is None else ():
        is_dismissed = above.is_followed and not above.is_open
        if (
            is_dismissed
            and causes.explains(above, alarm)
            and not lifecycle.outgrows(above, alarm.kind, alarm.severity)
        ):
            return lifecycle.acted_on(
                alarm, Action.DISMISS, Operator(above.cleared_by, above.cleared_key), ledger.now_s
            )
    return None


def _hand_down(incidents: Sequence[Incident], families: Sequence[_Family]) -> None:
    """Give each family the incidents whose root alarms it holds, and the notes that are about its alarms.

    A fault that was part of a larger one for a while gets its incident back, whether that was merged into the
    larger one or had grown into it.
    """
    family_of = {alarm.id: family for family in families for alarm in family.alarms}
    standing = {
        i.id: i for i in sorted(incidents, key=lambda i: (not i.is_open, i.id)) if i.merged_into is None
    }
    for incident in standing.values():
        family_of[incident.alarm_id].incidents.append(incident)
    for incident in sorted(incidents, key=lambda incident: incident.id):
        if incident.merged_into is not None and not family_of[incident.alarm_id].incidents:
            family_of[incident.alarm_id].incidents.append(incident)
    for family in sorted(
        (f for f in families if f.is_open and not f.incidents), key=lambda f: f.root.began_s
    ):
        if (grown := standing.get(family.root.incident_id or 0)) and grown.is_open:
            larger = family_of[grown.alarm_id]
            began_s = min(alarm.began_s for alarm in family.alarms)
            if grown in larger.incidents and not larger.is_open and began_s < larger.root.began_s:
                larger.incidents.remove(grown)
                family.incidents.append(grown)
    for incident in standing.values():
        for note in incident.notes:
            family_of.get(note.alarm_id, family_of[incident.alarm_id]).notes.append(note)


def _outages_above(network: Network, ledger: Ledger, families: Sequence[_Family]) -> dict[int, list[Alarm]]:
    """By the id of a root alarm: the outages of groups above it, which count its lost traffic as theirs."""
    roots = [f.root for f in families if isinstance(f.root, EpisodeAlarm) and f.root.lost_traffic]
    lineage = network.lineage(root.element for root in roots if root.element)
    if not (keys := {root.element.parent_key for root in roots if root.element} - {None}):
        return {}
    keys = {up.key for key in keys if key for up in lineage[key]}
    found = ledger.current(keys, min(root.start_s for root in roots))  # type: ignore[arg-type]
    outages = [a for a in found if isinstance(a, EpisodeAlarm) and a.cells and a.is_outage and a.lost_traffic]
    tree = causes.Tree(outages, lineage)
    return {r.id: [a for near in tree.above(r) for a in near if a.metric == r.metric] for r in roots}


def _summed_up(family: _Family, outages: Mapping[int, Sequence[Alarm]], now_s: int) -> Incident:
    former, is_open = family.incidents[0] if family.incidents else None, family.is_open
    real = [a for a in family.alarms if a.clear_reason is not ClearReason.WITHDRAWN] or family.alarms
    root = family.root
    # What moves a whole network stays mild, however far single cells move with it.
    is_mild = isinstance(root, EpisodeAlarm) and root.is_network_wide
    severity = root.severity if is_mild else max((alarm.severity for alarm in real), key=lambda s: s.rank)
    if former and former.is_open and former.alarm_id == root.id and severity.rank > former.severity.rank:
        root = family.root = lifecycle.acknowledged(root, None)
        family.alarms = [root if alarm.id == root.id else alarm for alarm in family.alarms]
    each_metric = _one_for_each_metric(root, real)
    return Incident(
        id=former.id if former else 0,
        alarm_id=root.id,
        element=root.element,
        metric=root.metric,
        metrics=tuple(alarm.metric for alarm in each_metric if alarm.metric),
        feed=root.feed,
        unit=root.unit,
        kind=root.kind,
        severity=severity,
        start_s=min(alarm.start_s for alarm in real),
        end_s=None if is_open else max(alarm.end_s or 0 for alarm in real),
        raised_s=former.raised_s if former else now_s,
        changed_s=former.changed_s if former else now_s,
        cleared_s=None if is_open else (former and former.cleared_s) or now_s,
        cleared_by=None if is_open else root.cleared_by,
        cleared_key=None if is_open else root.cleared_key,
        clear_reason=None if is_open else root.clear_reason,
        acknowledged_s=root.acknowledged_s,
        acknowledged_by=root.acknowledged_by,
        acknowledged_key=root.acknowledged_key,
        audience=former.audience if former else "[]",
        summary=messages.headline(each_metric),
        reason=messages.reason(root),
        alarm_count=len(family.alarms),
        elements_affected=root.cells
        or (root.silent_series if isinstance(root, FeedAlarm) else len({a.key for a in real if not a.cells})),
        lost_traffic=_lost_traffic(root, real, outages.get(root.id, ())),
        notes=tuple(sorted(family.notes, key=lambda note: note.at_s)),
    )


def _one_for_each_metric(root: Alarm, alarms: Sequence[Alarm]) -> list[Alarm]:
    """The root, and for each other metric the alarm that covers the most cells."""
    by_metric = defaultdict(list)
    for alarm in alarms:
        if isinstance(alarm, EpisodeAlarm) and alarm.metric != root.metric:
            by_metric[alarm.metric or ""].append(alarm)
    return [
        root,
        *(max(by_metric[name], key=lambda a: (a.cells or 0, a.severity.rank)) for name in sorted(by_metric)),
    ]


def _lost_traffic(root: Alarm, alarms: Sequence[Alarm], outages: Sequence[Alarm]) -> float | None:
    """The root's total counts the cells without an alarm too, but single cells may have failed before it.

    The share of its time that lies within an outage above it is left to that outage's incident.
    """
    if not isinstance(root, EpisodeAlarm) or root.lost_traffic is None:
        return None
    cells = [a for a in alarms if isinstance(a, EpisodeAlarm) and a.metric == root.metric and not a.cells]
    counted_s, until_s = 0, root.start_s
    for outage in sorted(outages, key=lambda outage: outage.start_s):
        from_s, until_s = max(until_s, outage.start_s), max(until_s, min(outage.seen_s, root.seen_s))
        counted_s += max(until_s - from_s, 0)
    lost = max(root.lost_traffic, sum(alarm.lost_traffic or 0 for alarm in cells))
    return lost * (1 - counted_s / max(root.seen_s - root.start_s, 1))


def _placed(alarm: Alarm, root: Alarm, incident_id: int, parent_id: int | None) -> Alarm:
    """An alarm that joins an acknowledged incident is no more news than the incident."""
    if (alarm.incident_id, alarm.parent_id) == (incident_id, parent_id):
        return alarm
    if alarm.incident_id is None and root.acknowledged_s is not None:
        by = Operator(root.acknowledged_by, root.acknowledged_key)
        alarm = lifecycle.acknowledged(alarm, root.acknowledged_s, by)
    return replace(alarm, incident_id=incident_id, parent_id=parent_id)


def _merged(incident: Incident, heir: Incident, family: _Family, now_s: int) -> Incident:
    """Its alarms and its lost traffic now count for the heir."""
    return replace(
        incident,
        merged_into=heir.id,
        clear_reason=ClearReason.MERGED,
        cleared_s=incident.cleared_s or now_s,
        end_s=incident.end_s or max(alarm.seen_s for alarm in family.alarms),
        alarm_count=0,
        lost_traffic=None,
    )
