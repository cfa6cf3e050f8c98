"""Alarms and incidents, and the timers that watch for silence."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from busyhour.core.alarms.reasons import BY_THE_SAMPLES, ClearReason
from busyhour.core.outliers import Episode, Kind, Rule, Severity

NO_DATA = "no_data"
OUTAGE = 1 / 4
"""Under this share of its expected traffic or availability, an element is as good as out."""


class Element(Protocol):
    @property
    def key(self) -> int: ...
    @property
    def id(self) -> str: ...
    @property
    def settings(self) -> str: ...
    @property
    def parent_key(self) -> int | None: ...
    def is_retired(self, time_s: int) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class Record:
    """What alarms and incidents have in common: both are raised, acknowledged and cleared."""

    id: int = 0
    """0 until a ledger has numbered it."""
    element: Element | None = None
    """None for a whole feed."""
    metric: str | None = None
    feed: str | None = None
    unit: str | None = None
    kind: str
    severity: Severity
    start_s: int
    end_s: int | None = None
    raised_s: int
    changed_s: int
    cleared_s: int | None = None
    cleared_by: str | None = None
    cleared_key: str | None = None
    """The name of the API key that was used, whatever name the operator gave."""
    clear_reason: ClearReason | None = None
    acknowledged_s: int | None = None
    acknowledged_by: str | None = None
    acknowledged_key: str | None = None
    audience: str = "[]"
    """The ids of the receivers that have been told of it, and so must hear how it ends."""

    @property
    def is_open(self) -> bool:
        return self.cleared_s is None

    @property
    def key(self) -> int:
        """Its element's, or 0 for a feed."""
        return self.element.key if self.element else 0


@dataclass(frozen=True, kw_only=True)
class Alarm(Record):
    """One fault of an element or a feed. Each is of one of the three types below."""

    seen_s: int
    """Until when the fault itself was seen. An alarm stays open somewhat longer, lest it flap."""
    cells: int | None = None
    """For a group at fault as a whole: how many cells are below it."""
    incident_id: int | None = None
    parent_id: int | None = None
    """The alarm that explains it."""
    ended_as: ClearReason | None = None
    """How the fault of a dismissed alarm ended, once it has."""

    @property
    def is_followed(self) -> bool:
        """Whether its fault is going on. A dismissal closes an alarm, but does not end its fault."""
        return self.is_open or (self.clear_reason is ClearReason.DISMISSED and self.ended_as is None)

    @property
    def is_revisable(self) -> bool:
        """Nothing but samples decided on it, so a late or corrected one may decide otherwise."""
        return self.clear_reason in BY_THE_SAMPLES

    @property
    def began_s(self) -> int:
        """When it was first flagged. That is later than the start of a lasting fall, which is an estimate."""
        return self.start_s

    @property
    def until_s(self) -> int:
        """The end of the last period that had a part in it."""
        return self.seen_s


@dataclass(frozen=True, kw_only=True)
class SilenceAlarm(Alarm):
    """An element or a whole group has stopped reporting. It stands for all the element's metrics."""

    kind: str = NO_DATA
    severity: Severity = Severity.MAJOR


@dataclass(frozen=True, kw_only=True)
class FeedAlarm(Alarm):
    """So many series of one feed are silent that the feed is the likely cause."""

    kind: str = NO_DATA
    severity: Severity = Severity.CRITICAL
    silent_series: int


class Progress(NamedTuple):
    episode: Episode
    judged_s: int
    """The end of the last period that the episode has been taken through."""


@dataclass(frozen=True, kw_only=True)
class EpisodeAlarm(Alarm):
    """The samples of one metric are out."""

    episode: Episode
    judged_s: int
    earlier: Progress | None = None
    """As it stood a period before, so that the last period can be judged again without those before it."""
    is_declared: bool = False
    """Whether the setting `metrics` says what its metric is."""
    network_change: float | None = None
    """For a mild change of a whole network: the `change`."""
    lost_traffic: float | None = None

    @property
    def began_s(self) -> int:
        return self.episode.began_s

    @property
    def until_s(self) -> int:
        return self.judged_s

    @property
    def is_network_wide(self) -> bool:
        return self.network_change is not None

    @property
    def is_outage(self) -> bool:
        measures_service = self.kind != Kind.DEGRADED or self.episode.worst.rule is Rule.AVAILABILITY
        return measures_service and self.episode.change < OUTAGE


class Note(NamedTuple):
    text: str
    by: str | None
    key: str | None
    at_s: int
    alarm_id: int
    """The fault that it is about: the incident's root alarm when it was written."""


@dataclass(frozen=True, kw_only=True)
class Incident(Record):
    """The alarms that share a cause, summed up."""

    alarm_id: int
    """Its root alarm, which explains the others."""
    summary: str
    reason: str
    metrics: tuple[str, ...]
    alarm_count: int
    elements_affected: int
    lost_traffic: float | None = None
    merged_into: int | None = None
    notes: tuple[Note, ...] = ()
    """The oldest first."""


class Watch(NamedTuple):
    """The timer of a series that has had a live sample, and its latest verdict."""

    series_key: int
    feed: str
    heard_s: int
    """The end of the last period that was reported."""
    due_s: int
    """The end of the next, before which no sample can be expected."""
    deadline_s: int
    alarm_id: int | None = None
    """The alarm that its silence is part of."""
    pending_s: int | None = None
    """Samples from here on came before their periods had ended, and are still to be judged."""
    value: float | None = None
    """This and the following are of the period that ends at `heard_s`."""
    expected: float | None = None
    lower: float | None = None
    upper: float | None = None
    day_change: float | None = None
