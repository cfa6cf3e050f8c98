"""One element's verdicts become its alarms.

Samples that come in order take its open episode further. A late or corrected one needs no rule of its own:
the episodes that saw its period are worked out again, and each alarm becomes the episode that it overlaps.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from busyhour.core.alarms import lifecycle
from busyhour.core.alarms.model import OUTAGE, Element, EpisodeAlarm, Progress
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.arrays import Bools
from busyhour.core.kpis import Kpi
from busyhour.core.kpis.units import is_share
from busyhour.core.outliers import Ending, Episode, Kind, Severity, Verdicts
from busyhour.core.outliers.episodes import step
from busyhour.core.series import CARRIED_ERLANG, HOUR_S, OFFERED_ERLANG

VerdictsFor = Callable[[Episode | None], Verdicts]
"""The verdicts, given the open episode: a group's fault goes on more easily than it begins."""


class Subject(NamedTuple):
    element: Element
    metric: str
    kpi: Kpi
    interval_s: int
    longest_fall_s: int
    cells: int | None = None
    """For a group."""
    is_network: bool = False

    def alarm(self, trail: Sequence[Progress], now_s: int) -> EpisodeAlarm:
        """As it would be raised for an episode, given as it stood after each of its last periods."""
        (episode, judged_s), kpi = trail[-1], self.kpi
        severity, is_mild = episode.severity, self.is_network and episode.change >= OUTAGE
        if is_mild:
            severity = Severity.WARNING
        elif self.cells and episode.kind is Kind.ZERO:  # one cell's outage by night is only major
            severity = Severity.CRITICAL
        hours = self.interval_s / HOUR_S if kpi.unit in (CARRIED_ERLANG, OFFERED_ERLANG) else 1
        is_loss = episode.kind in (Kind.ZERO, Kind.DIP) and not is_share(kpi.unit)
        return EpisodeAlarm(
            element=self.element,
            metric=self.metric,
            unit=kpi.unit,
            is_declared=kpi.kind is not None,
            cells=self.cells,
            kind=episode.kind,
            severity=severity,
            start_s=episode.start_s,
            seen_s=episode.end_s,
            raised_s=now_s,
            changed_s=now_s,
            episode=episode,
            judged_s=judged_s,
            earlier=trail[-2] if len(trail) > 1 else None,
            network_change=episode.change if is_mild else None,
            lost_traffic=max(episode.lost, 0) * hours if is_loss else None,
        )


@dataclass(frozen=True)
class Replay:
    from_s: int
    """Where to take up the verdicts."""
    until_s: int
    """How far the alarms have come, and so how far the verdicts must go at least."""
    ongoing: tuple[EpisodeAlarm, Progress] | None
    """The alarm whose episode is open at `from_s`, and how that stood."""
    revised: list[EpisodeAlarm]
    """The later ones, which the verdicts decide anew."""

    @classmethod
    def of(cls, alarms: Sequence[EpisodeAlarm], changed_s: int, earliest_s: int) -> Self:
        """For samples that changed from `changed_s` on.

        What an operator has dealt with stands, and so does an alarm that began before `earliest_s`.
        """
        from_s, revised, resumed = changed_s, list[EpisodeAlarm](), None
        for alarm in sorted(alarms, key=lambda alarm: alarm.began_s):
            if alarm.clear_reason is ClearReason.WITHDRAWN:
                continue
            earlier = alarm.earlier if alarm.earlier and alarm.earlier.judged_s <= from_s else None
            if alarm.judged_s <= from_s or not (
                alarm.is_revisable and (earlier or alarm.began_s >= earliest_s)
            ):
                if alarm.judged_s > from_s:
                    from_s, revised, resumed = alarm.judged_s, [], None
                resumed = (alarm, Progress(alarm.episode, alarm.judged_s)) if alarm.is_followed else resumed
            elif earlier:
                resumed = alarm, earlier
            else:
                revised.append(alarm)
        until_s = max((alarm.judged_s for alarm in alarms if alarm.is_revisable), default=from_s)
        return cls(
            min(from_s, revised[0].began_s) if revised and not resumed else from_s, until_s, resumed, revised
        )

    def run(
        self, subject: Subject, verdicts_for: VerdictsFor, now_s: int
    ) -> tuple[list[EpisodeAlarm], Bools]:
        """The alarms that change or begin, and after which periods an episode was open."""
        trails, is_open = self._trails(subject, verdicts_for)
        found = [subject.alarm(trail, now_s) for trail in trails]
        return list(self._reconciled(found, now_s)), is_open

    def _trails(self, subject: Subject, verdicts_for: VerdictsFor) -> tuple[list[list[Progress]], Bools]:
        """Each episode as it stood after its last two periods. None begins after one has expired."""
        afresh, longest_fall_s = verdicts_for(None), subject.longest_fall_s
        trails, is_open = [[self.ongoing[1]]] if self.ongoing else [], np.zeros(len(afresh), bool)
        dismissed = self.ongoing[0] if self.ongoing and not self.ongoing[0].is_revisable else None
        for index, (end_s, is_flagged) in enumerate(
            zip(afresh.end_s.tolist(), afresh.flagged.tolist(), strict=True)
        ):
            episode = trails[-1][-1].episode if trails and trails[-1][-1].episode.is_open else None
            if not (episode or is_flagged):
                continue
            touched = step(episode, verdicts_for(episode), index, longest_fall_s)
            if episode and dismissed and len(trails) == len(touched) == 1:
                now = subject.alarm([Progress(touched[0], end_s)], 0)
                if lifecycle.outgrows(dismissed, now.kind, now.severity):
                    ended = replace(episode, is_open=False, ending=Ending.SUPERSEDED)
                    touched = [ended, *step(None, afresh, index, longest_fall_s)]
            if episode:
                trails[-1] = [trails[-1][-1], Progress(touched[0], end_s)]
            trails += [[Progress(begun, end_s)] for begun in touched[bool(episode) :]]
            is_open[index] = touched[-1].is_open
            if touched[-1].ending is Ending.EXPIRED:
                break
        return trails, is_open

    def _reconciled(self, found: list[EpisodeAlarm], now_s: int) -> Iterator[EpisodeAlarm]:
        if self.ongoing:
            (alarm, progress), now = self.ongoing, found.pop(0)
            is_unmoved = (alarm.episode, alarm.judged_s) == progress == (now.episode, now.judged_s)
            if not is_unmoved:
                yield lifecycle.observed(alarm, now, now_s)
        free = list(self.revised)
        pairs = []
        for now in reversed(found):
            same = next((alarm for alarm in reversed(free) if _is_same_fault(alarm, now)), None)
            free = [alarm for alarm in free if alarm is not same]
            pairs.append((same, now))
        yield from (lifecycle.withdrawn(alarm, now_s) for alarm in free)
        yield from (lifecycle.observed(same, now, now_s) for same, now in reversed(pairs))


def _is_same_fault(one: EpisodeAlarm, other: EpisodeAlarm) -> bool:
    points_alike = (one.kind == Kind.PEAK) == (other.kind == Kind.PEAK)
    return points_alike and one.start_s < other.seen_s and other.start_s < one.seen_s
