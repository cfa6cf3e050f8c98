"""Every transition of an alarm, whether a sample, the clock, the inventory or an operator causes it.

    raised     -> cleared      `cleared`, for any `ClearReason`
    raised     -> raised       `observed`: it goes on, and needs acknowledging again if it got worse
    cleared    -> raised       `observed` after a correction, or an operator's REOPEN
    any        -> dismissed    an operator's DISMISS. Its fault is still followed, until `cleared` ends it.

An incident has no transitions of its own: `incidents` derives it from its alarms.
"""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from busyhour.core.alarms.model import Alarm, EpisodeAlarm
from busyhour.core.alarms.reasons import BY_A_VERDICT, ClearReason
from busyhour.core.outliers import Severity

A = TypeVar("A", bound=Alarm)
_FOUND = ("unit", "cells", "kind", "severity", "start_s", "seen_s", "episode", "judged_s", "earlier")
_DERIVED = ("is_declared", "network_change", "lost_traffic")


class Action(Enum):
    ACKNOWLEDGE = auto()
    UNACKNOWLEDGE = auto()
    CLEAR = auto()
    ACCEPT = auto()
    DISMISS = auto()
    REOPEN = auto()


class Operator(NamedTuple):
    name: str | None = None
    key: str | None = None
    """The name of the API key that was used."""


_NOBODY = Operator()
_REASONS = {
    Action.CLEAR: ClearReason.OPERATOR,
    Action.ACCEPT: ClearReason.ACCEPTED,
    Action.DISMISS: ClearReason.DISMISSED,
}


def cleared(alarm: A, reason: ClearReason, now_s: int, end_s: int | None = None, by: Operator = _NOBODY) -> A:
    """`end_s` is when the fault ended, if that is known. A dismissal stands, whatever ends its fault."""
    if alarm.clear_reason is ClearReason.DISMISSED:
        return replace(alarm, ended_as=reason)
    return replace(
        alarm,
        clear_reason=reason,
        cleared_s=alarm.cleared_s or now_s,
        end_s=max(end_s or now_s, alarm.start_s),
        cleared_by=by.name,
        cleared_key=by.key,
    )


def observed(alarm: EpisodeAlarm | None, found: EpisodeAlarm, now_s: int) -> EpisodeAlarm:
    """An alarm, or None for a new one, after its episode was taken through more or other samples."""
    after = replace(alarm, **{name: getattr(found, name) for name in _FOUND + _DERIVED}) if alarm else found
    if alarm and found.severity.rank > alarm.severity.rank:
        after = acknowledged(after, None)
    if ending := found.episode.ending:
        return cleared(after, ClearReason(ending), now_s, found.seen_s)
    return after if after.is_followed else _raised(after)


def withdrawn(alarm: EpisodeAlarm, now_s: int) -> EpisodeAlarm:
    return cleared(replace(alarm, lost_traffic=None), ClearReason.WITHDRAWN, now_s, alarm.seen_s)


def acknowledged(alarm: A, at_s: int | None, by: Operator = _NOBODY) -> A:
    return replace(alarm, acknowledged_s=at_s, acknowledged_by=by.name, acknowledged_key=by.key)


def acted_on(alarm: A, action: Action, by: Operator, now_s: int) -> A:
    """To do what was done already changes nothing, and nor does a second verdict on one alarm."""
    match action:
        case Action.ACKNOWLEDGE if alarm.acknowledged_s is None:
            return acknowledged(alarm, now_s, by)
        case Action.UNACKNOWLEDGE:
            return acknowledged(alarm, None)
        case Action.CLEAR | Action.ACCEPT | Action.DISMISS if alarm.is_open:
            return cleared(alarm, _REASONS[action], now_s, by=by)
        # A false alarm has often cleared itself by the time that someone has looked into it.
        case Action.DISMISS if alarm.clear_reason not in (*BY_A_VERDICT, ClearReason.WITHDRAWN):
            over = replace(alarm, ended_as=alarm.clear_reason or ClearReason.RECOVERED)
            return cleared(over, ClearReason.DISMISSED, now_s, alarm.end_s, by)
        case Action.REOPEN if alarm.clear_reason in BY_A_VERDICT:
            ending = alarm.ended_as
            return (
                cleared(_raised(alarm), ending, alarm.cleared_s or now_s, alarm.seen_s)
                if ending
                else _raised(alarm)
            )
    return alarm


def outgrows(dismissed: Alarm, kind: str, severity: Severity) -> bool:
    """Whether a fault is no longer the one that was dismissed: of another kind, or now a grave one."""
    return kind != dismissed.kind or severity.rank > max(dismissed.severity.rank, Severity.MINOR.rank)


def _raised(alarm: A) -> A:
    return replace(
        alarm, clear_reason=None, cleared_s=None, end_s=None, cleared_by=None, cleared_key=None, ended_as=None
    )
