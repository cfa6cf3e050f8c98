"""What an operator's action on an incident does. What is done to one is done to all its alarms."""

from collections.abc import Iterable, Sequence

from busyhour.core.alarms import lifecycle
from busyhour.core.alarms.engine import Engine
from busyhour.core.alarms.ledger import Ledger
from busyhour.core.alarms.lifecycle import Action, Operator
from busyhour.core.alarms.model import NO_DATA, Alarm, EpisodeAlarm, Incident
from busyhour.core.alarms.network import Network
from busyhour.core.alarms.reasons import BY_A_VERDICT, ClearReason
from busyhour.core.errors import Caveat, ConflictError

_ACCEPTED_OUTAGE = Caveat(
    "accepted_outage",
    "It carries no traffic, and will now raise no alarm for that. If it is out of service for good, set its "
    "retired_at; if for a while, add a window. To be told of it again, reopen this incident.",
)


def act_on_alarms(ledger: Ledger, alarms: Iterable[Alarm], action: Action, by: Operator) -> None:
    acted = ((alarm, lifecycle.acted_on(alarm, action, by, ledger.now_s)) for alarm in alarms)
    ledger.alarms.put([after for before, after in acted if after != before])


def act_on_incident(
    network: Network, ledger: Ledger, incident: Incident, action: Action, by: Operator
) -> list[Caveat]:
    alarms, reason = ledger.members([incident.id]), incident.clear_reason
    if action is Action.ACCEPT and incident.kind == NO_DATA:
        raise ConflictError("silence has no level to accept; clear the incident, or retire its element")
    if action is Action.REOPEN:
        if reason not in BY_A_VERDICT:
            state = f"was cleared as {reason}" if reason else "is still raised"
            raise ConflictError(
                f"the incident {state}; only one that was accepted or dismissed can be reopened"
            )
        _reopen(network, ledger, alarms, by)
    elif {action, reason} in ({Action.DISMISS, ClearReason.ACCEPTED}, {Action.ACCEPT, ClearReason.DISMISSED}):
        who = f" by {incident.cleared_by}" if incident.cleared_by else ""
        return [
            Caveat("already_decided", f"It was {reason}{who}, and that stands. Reopen it to decide anew.")
        ]
    else:
        act_on_alarms(ledger, alarms, action, by)
    return [_ACCEPTED_OUTAGE] if action is Action.ACCEPT and incident.is_open and _is_out(alarms) else []


def _is_out(alarms: Sequence[Alarm]) -> bool:
    return any(isinstance(a, EpisodeAlarm) and a.is_outage and a.episode.worst.value == 0 for a in alarms)


def _reopen(network: Network, ledger: Ledger, alarms: Sequence[Alarm], by: Operator) -> None:
    """The samples since an accept were judged on the accepted level, so they are judged again."""
    accepted = [a for a in alarms if isinstance(a, EpisodeAlarm) and a.clear_reason is ClearReason.ACCEPTED]
    since = {(alarm.key, alarm.metric): alarm.judged_s for alarm in accepted}
    for later in ledger.current({alarm.key for alarm in accepted}, min(since.values(), default=ledger.now_s)):
        is_own = isinstance(later, EpisodeAlarm) and (later.key, later.metric) in since
        stands = later.is_open or later.clear_reason in (*BY_A_VERDICT, ClearReason.EXPIRED)
        if is_own and stands and later.began_s >= since[later.key, later.metric]:
            raise ConflictError(f"a later fault there is the incident {later.incident_id}; act on that")
    act_on_alarms(ledger, alarms, Action.REOPEN, by)
    engine = Engine(network, ledger)
    for alarm in accepted:
        engine.revisit(alarm.metric or "", network.below([alarm.key]), alarm.judged_s)
    for rounds in engine.judge():
        engine.decide(rounds)
