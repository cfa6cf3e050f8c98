"""The engine's state in the database: what it reads there, and saving and announcing what it changed."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from busyhour.api.alarms.announcing import Listeners, is_news
from busyhour.api.alarms.network import StoredNetwork
from busyhour.api.alarms.policies import policies
from busyhour.api.settings import Settings
from busyhour.core.alarms.common import CommonChange
from busyhour.core.alarms.incidents import settle
from busyhour.core.alarms.ledger import FOR_EVER, Archive, Changes, Ledger
from busyhour.core.alarms.model import Alarm, Incident, Watch
from busyhour.core.alarms.network import Cell, Policy
from busyhour.core.alarms.reasons import NEW_NORMAL, NO_FAULT
from busyhour.core.alarms.silence import Count
from busyhour.db import Connection
from busyhour.db.alarms import alarms, common, faults, incidents, watches
from busyhour.db.alarms.records import Rows, lock_alarms

R = TypeVar("R", Alarm, Incident)


class StoredArchive(Archive):
    def __init__(self, tx: Connection, *, dry_run: bool) -> None:
        super().__init__(first_id=FOR_EVER)
        self._tx, self._dry_run, self._last_ids = tx, dry_run, {Alarm: 0, Incident: 0}

    def alarms(
        self, on: Collection[int], below: Collection[int], from_s: int, but: Collection[int]
    ) -> list[Alarm]:
        return alarms.current(self._tx, on, below, from_s, but)

    def with_ids(self, ids: Collection[int]) -> list[Alarm]:
        return alarms.with_ids(self._tx, ids)

    def members(self, incident_ids: Collection[int], but: Collection[int]) -> list[Alarm]:
        return alarms.of_incidents(self._tx, incident_ids, but=but)

    def incidents(self, root_ids: Collection[int]) -> list[Incident]:
        return incidents.with_roots(self._tx, root_ids)

    def accepted_s(self, metric: str, from_s: int, but: Collection[int]) -> dict[int, int]:
        return faults.accepted_s(self._tx, metric, from_s, but)

    def common_changes(self, keys: Collection[int], metric: str) -> dict[int, CommonChange]:
        return common.of_networks(self._tx, keys, metric) if keys else {}

    def new_ids(self, kind: type[Alarm | Incident], size: int) -> Iterator[int]:
        if self._dry_run:
            return super().new_ids(kind, size)
        ids = (alarms.rows if kind is Alarm else incidents.rows).new_ids(self._tx, size, self._last_ids[kind])
        self._last_ids[kind] = ids[-1]
        return iter(ids)


class Store:
    """The engine's network, ledger and timers in one transaction. A dry run neither locks nor writes."""

    def __init__(
        self, tx: Connection, now_s: int, settings: Settings | None, *, dry_run: bool = False
    ) -> None:
        """Without the service's settings it can change alarms, but not judge samples."""
        self.tx, self._dry_run, self._has_turn = tx, dry_run, False
        self.network = StoredNetwork(tx, policies(settings) if settings else _no_policy)
        self.ledger = Ledger(StoredArchive(tx, dry_run=dry_run), now_s)
        self._saved: dict[int, Watch] = {}

    @classmethod
    def in_turn(cls, tx: Connection, now_s: int, settings: Settings | None = None) -> "Store":
        store = cls(tx, now_s, settings)
        store.take_turn()
        return store

    def take_turn(self) -> None:
        """Before any alarm is changed. What was read of them until now may be out of date."""
        if not (self._has_turn or self._dry_run):
            lock_alarms(self.tx)
            self._has_turn = True
            self.ledger.forget()

    def held(self, condition: Any) -> list[Cell]:
        """The series whose timers meet a condition, with their elements locked. Busy ones are left out."""
        return self.network.cells_where(watches.lock_owners(self.tx, condition), condition)

    def count(self, feed: str, alarm_id: int | None) -> Count:
        return Count(*watches.count(self.tx, feed, alarm_id))

    def members(self, alarm_ids: Collection[int]) -> list[Cell]:
        return self.held(watches.in_alarms(self.tx, alarm_ids))

    def missing(self, feed: str, due_by_s: int) -> list[Cell]:
        return self.held(watches.missing(feed, due_by_s))

    def save_timers(self) -> None:
        changed = [watch for key, watch in self.ledger.watches.items() if self._saved.get(key) is not watch]
        if not self._dry_run:
            known = self.network.watched
            watches.save(
                self.tx, *([w for w in changed if (w.series_key in known) == old] for old in (False, True))
            )
            known.update(watch.series_key for watch in changed)
            self._saved = dict(self.ledger.watches)

    def save(self) -> Changes:
        """Settle the incidents, store all that changed, and queue the events."""
        changes = settle(self.network, self.ledger)
        if self._dry_run:
            return changes
        if changes.alarms or changes.incidents:
            listeners = Listeners(self.tx)
            changes = Changes(
                incidents=self._stored(incidents.rows, listeners, changes.incidents),
                alarms=self._stored(alarms.rows, listeners, changes.alarms),
            )
            self.ledger.forget()
            faults.outdate(
                self.tx, [new for old, new in changes.alarms if _unlearned(old) != _unlearned(new)]
            )
        common.save(self.tx, self.ledger.common_changes)
        self.save_timers()
        return changes

    def _stored(
        self, rows: Rows[R], listeners: Listeners, changes: Sequence[tuple[R | None, R]]
    ) -> list[tuple[R | None, R]]:
        now_s, audiences = self.ledger.now_s, listeners.audiences([after for _, after in changes])
        stored = [
            (
                before,
                replace(after, changed_s=now_s, audience=told if is_news(before, after) else after.audience),
            )
            for (before, after), told in zip(changes, audiences, strict=True)
        ]
        rows.save(self.tx, stored)
        listeners.announce([change for change in stored if is_news(*change)], now_s)
        return stored


def _no_policy(_: str) -> Policy:
    raise AssertionError("this store was opened without the settings")


def _unlearned(alarm: Alarm | None) -> object:
    """What of an alarm decides which samples forecasts leave out or rescale."""
    if alarm and alarm.clear_reason in NEW_NORMAL:
        return alarm.clear_reason
    if alarm is None or alarm.kind not in faults.KINDS or alarm.clear_reason in NO_FAULT:
        return None
    return alarm.start_s, alarm.is_open
