"""What a change to the network or to its windows does to alarms."""

from collections.abc import Iterable, Sequence

from busyhour.core.alarms import lifecycle, silence
from busyhour.core.alarms.ledger import Ledger
from busyhour.core.alarms.model import Alarm, EpisodeAlarm, FeedAlarm, SilenceAlarm
from busyhour.core.alarms.network import Network, cells_with
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.outliers import Kind


def clear(ledger: Ledger, alarms: Iterable[Alarm], reason: ClearReason) -> None:
    ledger.alarms.put([lifecycle.cleared(alarm, reason, ledger.now_s) for alarm in alarms])


def merge(ledger: Ledger, from_key: int, to_key: int) -> None:
    """Before one element is merged into another. Where both have an alarm, the other's goes on."""

    def subject(alarm: Alarm) -> str | None:
        return alarm.metric if isinstance(alarm, EpisodeAlarm) else None

    taken = {subject(alarm) for alarm in ledger.current([to_key])}
    clear(
        ledger, [alarm for alarm in ledger.current([from_key]) if subject(alarm) in taken], ClearReason.MERGED
    )


def review(network: Network, ledger: Ledger, alarms: Sequence[Alarm]) -> None:
    """The followed alarms on, above and below elements that were moved, retired or given other settings."""
    is_heard = {alarm.id for alarm in silence.heard_again(network, ledger, alarms)}
    silent = silence.silent_in(
        network, ledger, [a.element for a in alarms if a.element and isinstance(a, SilenceAlarm)]
    )
    for alarm in alarms:
        reason = _why_unwatched(network, ledger, alarm)
        if alarm.cells and (alarm.id in is_heard or not _cells_below(network, ledger, alarm)):
            reason = reason or ClearReason.REGROUPED
        elif isinstance(alarm, SilenceAlarm) and not alarm.cells:  # it stands for all the element's metrics
            reason = None if alarm.id in silent else reason or ClearReason.REGROUPED
        # One that goes on may now belong to another incident.
        ledger.alarms.put([lifecycle.cleared(alarm, reason, ledger.now_s) if reason else alarm])


def cover(
    network: Network, ledger: Ledger, timers: silence.Timers, alarms: Sequence[Alarm], by_tag: bool
) -> None:
    """After a window was added: it clears those of these open alarms whose faults are going on within it."""
    now_s, keys_of = ledger.now_s, {}
    for alarm in alarms:
        if isinstance(alarm, FeedAlarm):
            keys_of[alarm.id] = [cell.element.key for cell in timers.members([alarm.id])]
        else:
            keys_of[alarm.id] = (alarm.cells and by_tag and _cells_below(network, ledger, alarm)) or [
                alarm.key
            ]
    seen_s = {alarm.id: alarm.seen_s if isinstance(alarm, EpisodeAlarm) else now_s for alarm in alarms}
    keys, times_s = [*{key for own in keys_of.values() for key in own}], [now_s, *seen_s.values()]
    spans_s = network.windows(keys, min(times_s) - 1, max(times_s) + 1)

    def is_covered(alarm: Alarm) -> bool:
        return all(
            any(seen_s[alarm.id] <= end_s for _, end_s in spans_s.get(key, ())) for key in keys_of[alarm.id]
        )

    covered = list(filter(is_covered, alarms))
    silence.release(ledger, timers.members([alarm.id for alarm in covered]))
    clear(ledger, covered, ClearReason.WINDOW)


def _cells_below(network: Network, ledger: Ledger, alarm: Alarm) -> list[int]:
    """The keys of the watched cells that a group's alarm stands for."""
    elements = [element for element in network.below([alarm.key]) if not element.is_retired(ledger.now_s)]
    return [
        c.element.key
        for c in cells_with(network, elements, alarm.metric or "")
        if c.policy.has_timer(c.metric)
    ]


def _why_unwatched(network: Network, ledger: Ledger, alarm: Alarm) -> ClearReason | None:
    if not (alarm.element and alarm.metric):
        return None
    if alarm.element.is_retired(ledger.now_s):
        return ClearReason.RETIRED
    policy = network.policy(alarm.element)
    if isinstance(alarm, SilenceAlarm):
        return None if policy.has_timer(alarm.metric) else ClearReason.UNWATCHED
    # A group may lack the declaration that its cells have.
    is_as_declared = alarm.cells or policy.kpi(alarm.metric).is_traffic == (alarm.kind != Kind.DEGRADED)
    return None if policy.raises(alarm.metric) and is_as_declared else ClearReason.UNWATCHED
