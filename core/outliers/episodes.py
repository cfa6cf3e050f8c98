"""Verdicts merged into one episode for each fault."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from busyhour.core.outliers.verdicts import NORMAL, Kind, Verdict, Verdicts
from busyhour.core.series import HOUR_S


class Severity(StrEnum):
    """The perceived severities of ITU-T X.733 that a fault can have, mildest first."""

    WARNING = "warning"
    MINOR = "minor"
    MAJOR = "major"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


@dataclass(frozen=True)
class Episode:
    """A fault, from its first flagged period to the end of its last."""

    kind: Kind
    """That of its worst sample, so a dip that reaches zero becomes a zero."""
    start_s: int
    end_s: int
    severity: Severity
    worst: Verdict
    is_open: bool = True
    samples: int = 1
    """How many were flagged."""
    calm_s: int = 0
    """For how long traffic has been back to normal."""

    def to_data(self) -> dict[str, Any]:
        """Plain data for JSON."""
        worst = asdict(self.worst) | {"kind": self.worst.kind.value}
        return asdict(self) | {"kind": self.kind.value, "severity": self.severity.value, "worst": worst}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        worst = Verdict(**{**data["worst"], "kind": Kind(data["worst"]["kind"])})
        return cls(
            **{**data, "kind": Kind(data["kind"]), "severity": Severity(data["severity"]), "worst": worst}
        )


def advance(episode: Episode | None, verdicts: Verdicts) -> list[Episode]:
    """Take an element's open episode, if any, through its next verdicts in time order.

    Returns that episode and those that began, in order; only the last can still be open.
    Verdicts may come one at a time or together, with the same result.
    """
    touched = [episode] if episode else []
    for index in np.flatnonzero(~np.isnan(verdicts.value)).tolist():
        is_open = bool(touched) and touched[-1].is_open
        if verdicts.kind[index] != NORMAL:
            begun = _begun(verdicts, index)
            if is_open:
                touched[-1:] = _joined(touched[-1], begun)
            else:
                touched.append(begun)
        elif is_open:
            touched[-1] = _after_unflagged(touched[-1], verdicts, index)
    return touched


def _begun(verdicts: Verdicts, index: int) -> Episode:
    verdict = verdicts.outlier(index)
    if verdict.kind is Kind.ZERO:
        severity = Severity.MAJOR if verdicts.quiet[index] else Severity.CRITICAL
    elif verdict.kind is Kind.DIP:
        severity = Severity.MAJOR if verdict.value < verdict.expected / 4 else Severity.MINOR
    else:
        severity = Severity.MINOR if verdict.score > 2 else Severity.WARNING
    return Episode(verdict.kind, verdict.time_s, int(verdicts.end_s[index]), severity, verdict)


def _joined(episode: Episode, begun: Episode) -> list[Episode]:
    """Dips and zeros are one fault; a peak is another."""
    if _direction(episode) != _direction(begun):
        return [replace(episode, is_open=False), begun]
    worse = max(episode, begun, key=lambda e: (e.kind is Kind.ZERO, e.severity.rank, e.worst.score))
    return [replace(worse, start_s=episode.start_s, end_s=begun.end_s, samples=episode.samples + 1, calm_s=0)]


def _after_unflagged(episode: Episode, verdicts: Verdicts, index: int) -> Episode:
    """Only a sign of recovery clears a fault. Nightfall is none, nor is a baseline that has run out."""
    end_s = int(verdicts.end_s[index])
    if episode.kind is Kind.ZERO and verdicts.value[index] == 0:
        still_dead = not episode.calm_s and verdicts.expected[index] != 0
        return replace(episode, end_s=end_s) if still_dead else episode
    if verdicts.quiet[index] and verdicts.expected[index] < episode.worst.expected / 2:
        if episode.kind is not Kind.ZERO:
            return episode
    elif verdicts.leaning[index] == _direction(episode):
        return replace(episode, calm_s=0)
    period_s = end_s - int(verdicts.time_s[index])
    calm_s = episode.calm_s + period_s
    return replace(episode, calm_s=calm_s, is_open=calm_s < _calm_needed_s(period_s))


def _direction(episode: Episode) -> int:
    return 1 if episode.kind is Kind.PEAK else -1


def _calm_needed_s(period_s: int) -> int:
    """Two periods and at least an hour, so that alarms don't flap; but one period of six hours will do."""
    return min(max(2 * period_s, HOUR_S), 6 * HOUR_S)
