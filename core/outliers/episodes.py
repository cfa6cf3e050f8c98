"""Verdicts merged into one episode for each fault, from its first sign to its recovery."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from busyhour.core.outliers.falls import Fall, may_have_fallen
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.outliers.verdicts import NORMAL, PEAK, Kind, Rule, Verdict, Verdicts
from busyhour.core.series import DAY_S, HOUR_S

LONGEST_FALL_S = 14 * DAY_S
_RATES = (Rule.SUCCESS_RATE, Rule.FAILURE_RATE)


class Severity(StrEnum):
    """The perceived severities of ITU-T X.733 that a fault can have, mildest first."""

    WARNING = "warning"
    MINOR = "minor"
    MAJOR = "major"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        return _RANKS[self]


_RANKS = {severity: rank for rank, severity in enumerate(Severity)}


class Ending(StrEnum):
    RECOVERED = "recovered"
    LEARNED = "learned"
    """Traffic stayed as it was, and the baseline followed it."""
    EXPIRED = "expired"
    """A fall lasted for the longest time allowed, and is the normal level from now on."""
    SUPERSEDED = "superseded"
    """A dip or an outage followed a peak."""


@dataclass(frozen=True)
class Episode:
    """A fault, from its first flagged period to the end of its last. A lasting fall starts at its onset."""

    kind: Kind
    """That of its worst sample, so a dip that reaches zero becomes a zero."""
    start_s: int
    end_s: int
    severity: Severity
    worst: Verdict
    began_s: int
    """The start of its first flagged period."""
    is_open: bool = True
    samples: int = 1
    """How many were flagged."""
    calm_s: int = 0
    """For how long traffic has been back to normal."""
    lost: float = 0.0
    """The sum of expected less found values; negative for a peak."""
    level: float | None = None
    """The level that was expected when it began."""
    fall: Fall | None = None
    ending: Ending | None = None

    @property
    def is_lasting(self) -> bool:
        return self.fall is not None

    @property
    def reason(self) -> str:
        return self.worst.reason

    @property
    def change(self) -> float:
        """Its worst value over the expected."""
        worst = self.worst
        if worst.day_change is not None:
            return worst.day_change
        return worst.value / worst.expected if worst.expected > 0 else 1

    def to_data(self) -> dict[str, Any]:
        """Plain data for JSON."""
        fall = self.fall and dict(vars(self.fall))
        return _plain(vars(self)) | {"worst": _plain(vars(self.worst)), "fall": fall}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Stored data may name no rule, and lack `began_s`."""
        kind = Kind(data["worst"]["kind"])
        rule = Rule(data["worst"].get("rule", Rule.OUTAGE if kind is Kind.ZERO else Rule.DEVIATION))
        typed = {
            "kind": Kind(data["kind"]),
            "severity": Severity(data["severity"]),
            "worst": Verdict(**{**data["worst"], "kind": kind, "rule": rule}),
            "fall": Fall(**data["fall"]) if data.get("fall") else None,
            "ending": Ending(data["ending"]) if data.get("ending") else None,
        }
        return cls(**{"began_s": data["start_s"], **data, **typed})


def advance(
    episode: Episode | None, verdicts: Verdicts, longest_fall_s: int = LONGEST_FALL_S
) -> list[Episode]:
    """Take an element's open episode, if any, through its next verdicts in time order.

    Returns that episode and those that began, in order; only the last can still be open.
    Verdicts may come one at a time or together, with the same result. Those after an episode has
    expired are only right if they were judged with its start as `accepted_s`.
    """
    touched = [episode] if episode else []
    for index in np.flatnonzero(~np.isnan(verdicts.value)).tolist():
        if touched and touched[-1].is_open:
            touched[-1:] = step(touched[-1], verdicts, index, longest_fall_s)
        else:
            touched += step(None, verdicts, index, longest_fall_s)
    return touched


def step(episode: Episode | None, verdicts: Verdicts, index: int, longest_fall_s: int) -> list[Episode]:
    """What one verdict makes of the open episode, if there is one, and then the episode that it begins."""
    if episode is None:
        return [_begun(verdicts, index)] if verdicts.kind[index] != NORMAL else []
    *ended, last = _continued(episode, verdicts, index)
    may_expire = last.kind is Kind.DIP or last.worst.rule in _RATES
    if last.is_open and may_expire and _age_s(last, verdicts, index) >= longest_fall_s:
        last = _ended(replace(last, end_s=int(verdicts.end_s[index])), Ending.EXPIRED)
    return [*ended, last]


def _begun(verdicts: Verdicts, index: int) -> Episode:
    verdict, level = verdicts.outlier(index), float(verdicts.level[index])
    episode = Episode(
        verdict.kind,
        verdict.time_s,
        int(verdicts.end_s[index]),
        _severity(verdict, verdicts, index),
        verdict,
        verdict.time_s,
        lost=verdict.expected - verdict.value,
        level=level if level > 0 else None,
    )
    if verdict.rule is not Rule.LASTING_FALL:
        return episode
    return replace(
        episode,
        start_s=verdict.time_s - int(verdicts.fallen_s[index]),
        lost=episode.lost + float(verdicts.shortfall[index]),
        fall=Fall(float(verdicts.usual_level[index]), float(verdicts.fall_limit[index]), episode.end_s),
    )


def _severity(verdict: Verdict, verdicts: Verdicts, index: int) -> Severity:
    """At a quiet time, an outage or a deep dip is one step milder."""
    if verdict.kind is Kind.DEGRADED:
        return list(Severity)[int(verdicts.severity[index])]
    if verdict.kind is Kind.ZERO:
        return Severity.MAJOR if verdicts.quiet[index] else Severity.CRITICAL
    if verdict.kind is Kind.PEAK:
        return Severity.MINOR if verdict.score > 2 else Severity.WARNING
    share = verdict.value / verdict.expected if verdict.day_change is None else verdict.day_change
    is_shown = verdict.day_change is not None or not verdicts.quiet[index]
    return Severity.MAJOR if share < 1 / 4 and is_shown else Severity.MINOR


def _continued(episode: Episode, verdicts: Verdicts, index: int) -> list[Episode]:
    """Dips and zeros are one fault, and a peak on their heels is its recovery: users retry, queues drain."""
    kind = verdicts.kind[index]
    if kind == NORMAL or (kind == PEAK and episode.kind is not Kind.PEAK):
        return [(_fall_after_unflagged if episode.fall else _after_unflagged)(episode, verdicts, index)]
    begun = _begun(verdicts, index)
    if kind != PEAK and episode.kind is Kind.PEAK:
        return [_ended(episode, Ending.SUPERSEDED), begun]
    worse = max(episode, begun, key=_gravity)
    if begun.fall and episode.kind is Kind.ZERO and not verdicts.quiet[index]:
        worse = begun  # The outage is over, and the next one must be able to make itself heard.
    backdated = begun.start_s < episode.start_s and not episode.fall
    joined = replace(
        worse,
        start_s=begun.start_s if backdated else episode.start_s,
        end_s=begun.end_s,
        began_s=episode.began_s,
        samples=episode.samples + 1,
        calm_s=0,
        lost=begun.lost if backdated else episode.lost + begun.worst.expected - begun.worst.value,
        level=episode.level,
        fall=episode.fall or begun.fall,
    )
    return [joined]


def _gravity(episode: Episode) -> tuple[bool, int, bool, float]:
    worst = episode.worst
    extent = worst.score if worst.day_change is None else -worst.day_change
    return episode.kind is Kind.ZERO, episode.severity.rank, worst.day_change is not None, extent


def _after_unflagged(episode: Episode, verdicts: Verdicts, index: int) -> Episode:
    """Only a sign of recovery clears a fault. Nightfall is none, nor is a baseline that has run out."""
    value, expected, worst = verdicts.value[index], verdicts.expected[index], episode.worst
    if episode.kind is Kind.ZERO and value == 0:
        return (
            _extended(episode, verdicts, index, expected) if expected != 0 and not episode.calm_s else episode
        )
    side = 1 if episode.kind is Kind.PEAK else -1
    if episode.kind is Kind.DEGRADED and (verdicts.quiet[index] or np.isnan(expected)):
        return episode
    if verdicts.quiet[index] and expected < worst.expected / 2:
        if episode.kind is not Kind.ZERO:
            return episode
    elif worst.rule is Rule.STEP and (share := _share_of_step(worst, verdicts, index)) > TUNING.hysteresis:
        return replace(_extended(episode, verdicts, index, expected) if share > 1 else episode, calm_s=0)
    elif worst.rule in _RATES and (value > worst.upper if worst.is_high else value < worst.lower):
        return replace(episode, calm_s=0)  # though the baseline may have learned it
    elif verdicts.side[index] == side or (side < 0 and may_have_fallen(verdicts, index)):
        return replace(episode, calm_s=0)
    period_s = int(verdicts.end_s[index] - verdicts.time_s[index])
    episode = replace(episode, calm_s=episode.calm_s + period_s)
    if episode.calm_s < _calm_needed_s(period_s):
        return episode
    return _ended(episode, Ending.LEARNED if _was_learned(episode, verdicts, index) else Ending.RECOVERED)


def _share_of_step(step: Verdict, verdicts: Verdicts, index: int) -> float:
    """How far a sample is towards the limit that raised a step, which can lie deep inside the band."""
    limit = step.upper if step.kind is Kind.PEAK else step.lower
    due = float(verdicts.expected[index] * verdicts.common_change[index])
    if not due > 0 or limit == step.expected:
        return 0
    return (float(verdicts.value[index]) - due) / due * step.expected / (limit - step.expected)


def _fall_after_unflagged(episode: Episode, verdicts: Verdicts, index: int) -> Episode:
    """A lasting fall is judged on the level that it holds, whatever the baseline has learned since."""
    fall = episode.fall
    assert fall
    day_is_back = fall.day_is_back(verdicts, index)
    if verdicts.value[index] == 0 or (fall.sample_is_low(verdicts, index) and not day_is_back):
        return replace(_extended(episode, verdicts, index, fall.due(verdicts, index)), calm_s=0)
    period_s = int(verdicts.end_s[index] - verdicts.time_s[index])
    calm_s = episode.calm_s + period_s if day_is_back or fall.sample_is_back(verdicts, index) else 0
    # Each short period of an hour sees the day through other samples, so all of them must agree.
    if calm_s >= HOUR_S * (1 if day_is_back else TUNING.recovery_hours):
        return _ended(episode, Ending.RECOVERED)
    return replace(episode, calm_s=calm_s)


def _extended(episode: Episode, verdicts: Verdicts, index: int, due: float) -> Episode:
    lost = float(np.nan_to_num(due - verdicts.value[index]))
    return replace(episode, end_s=int(verdicts.end_s[index]), lost=episode.lost + lost)


def _was_learned(episode: Episode, verdicts: Verdicts, index: int) -> bool:
    """Whether the last day was nearer to the present level than to the one at the start."""
    if episode.level is None or episode.kind is Kind.ZERO or _age_s(episode, verdicts, index) < DAY_S:
        return False
    last_day = verdicts.day_change[index] * verdicts.usual_level[index]
    return bool(2 * abs(last_day - verdicts.level[index]) < abs(last_day - episode.level))


def _ended(episode: Episode, ending: Ending) -> Episode:
    return replace(episode, is_open=False, ending=ending)


def _age_s(episode: Episode, verdicts: Verdicts, index: int) -> int:
    """A lasting fall ages from when it was found, as the onset of a slide may lie weeks back."""
    return int(verdicts.end_s[index]) - (episode.fall.found_s if episode.fall else episode.start_s)


def _calm_needed_s(period_s: int) -> int:
    """Two periods and at least an hour, so that alarms don't flap; but one period of six hours will do."""
    return min(max(2 * period_s, HOUR_S), 6 * HOUR_S)


def _plain(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value.value if isinstance(value, StrEnum) else value for name, value in fields.items()}
