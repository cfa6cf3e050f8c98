"""The engine's state: the alarms, incidents and timers that it has read, and what it has made of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Generic, NamedTuple, TypeVar

from busyhour.core.alarms.common import CommonChange
from busyhour.core.alarms.model import Alarm, Incident, Watch
from busyhour.core.alarms.network import Cell
from busyhour.core.alarms.reasons import ClearReason

R = TypeVar("R", Alarm, Incident)
FOR_EVER = 2**62


class Archive:
    """What was stored before. This one is empty, as at the start of a backtest."""

    def __init__(self, first_id: int = 1) -> None:
        self._ids = {Alarm: count(first_id), Incident: count(first_id)}

    def alarms(
        self, on: Collection[int], below: Collection[int], from_s: int, but: Collection[int]
    ) -> list[Alarm]:
        """Those on or below some elements that are followed or lasted beyond `from_s`."""
        return []

    def with_ids(self, ids: Collection[int]) -> list[Alarm]:
        return []

    def members(self, incident_ids: Collection[int], but: Collection[int]) -> list[Alarm]:
        return []

    def incidents(self, root_ids: Collection[int]) -> list[Incident]:
        return []

    def accepted_s(self, metric: str, from_s: int, but: Collection[int]) -> dict[int, int]:
        """By element key: the start of its latest change that became the normal level."""
        return {}

    def common_changes(self, keys: Collection[int], metric: str) -> dict[int, CommonChange]:
        return {}

    def new_ids(self, kind: type[Alarm | Incident], size: int) -> Iterator[int]:
        return self._ids[kind]


class Book(Generic[R]):
    """Alarms or incidents as they are now, and those that changed as they were before."""

    def __init__(self, kind: type[R], archive: Archive) -> None:
        self._kind: type[R] = kind
        self._archive = archive
        self.by_id: dict[int, R] = {}
        self.before: dict[int, R | None] = {}
        self._ids_on: dict[int, set[int]] = defaultdict(set)

    def load(self, stored: Iterable[R]) -> None:
        for record in stored:
            self._ids_on[self.by_id.setdefault(record.id, record).key].add(record.id)

    def on(self, keys: Collection[int]) -> list[R]:
        """The oldest first."""
        ids = (id_ for key in self._ids_on.keys() & keys for id_ in self._ids_on[key])
        return [self.by_id[id_] for id_ in sorted(ids) if id_ in self.by_id]

    def put(self, records: Sequence[R]) -> list[R]:
        """Returns them, with an id for each that is new."""
        new = sum(not record.id for record in records)
        ids = self._archive.new_ids(self._kind, new) if new else iter(())
        numbered = [record if record.id else replace(record, id=next(ids)) for record in records]
        for record in numbered:
            self.before.setdefault(record.id, self.by_id.get(record.id))
            self.by_id[record.id] = record
        self.load(numbered)
        return numbered

    def take_changes(self) -> list[tuple[R | None, R]]:
        changes, self.before = [(before, self.by_id[id_]) for id_, before in self.before.items()], {}
        return [(before, after) for before, after in changes if before != after]


class Changes(NamedTuple):
    """Each as it was before, or None if it is new, and as it is now."""

    alarms: list[tuple[Alarm | None, Alarm]]
    incidents: list[tuple[Incident | None, Incident]]


class Ledger:
    """The state at the time `now_s`. It asks its archive for what it needs, and never writes to it."""

    def __init__(self, archive: Archive, now_s: int) -> None:
        self.archive, self.now_s = archive, now_s
        self.forget()
        self.watches: dict[int, Watch] = {}
        """Those that changed, by series key."""
        self.common_changes: dict[tuple[int, str], CommonChange] = {}
        """Those that changed, by the network's key and the metric."""

    def forget(self) -> None:
        """Read alarms and incidents from the archive again."""
        self.alarms, self.incidents = Book(Alarm, self.archive), Book(Incident, self.archive)

    def current(self, on: Collection[int], from_s: int = FOR_EVER) -> list[Alarm]:
        """The alarms on these elements that are followed, or lasted beyond `from_s`. Feeds have key 0."""
        self.alarms.load(self.archive.alarms(on, (), from_s, self.alarms.by_id))
        return [alarm for alarm in self.alarms.on(on) if alarm.is_followed or alarm.until_s > from_s]

    def with_ids(self, ids: Collection[int]) -> list[Alarm]:
        if unknown := set(ids) - self.alarms.by_id.keys():
            self.alarms.load(self.archive.with_ids(unknown))
        return [self.alarms.by_id[id_] for id_ in sorted(ids) if id_ in self.alarms.by_id]

    def members(self, incident_ids: Collection[int]) -> list[Alarm]:
        self.alarms.load(self.archive.members(incident_ids, self.alarms.by_id) if incident_ids else ())
        return [alarm for alarm in self.alarms.by_id.values() if alarm.incident_id in incident_ids]

    def watch(self, cell: Cell) -> Watch | None:
        return self.watches.get(cell.series_key, cell.watch)

    def accepted_s(self, metric: str, from_s: int) -> dict[int, int]:
        reopened = [id_ for id_, before in self.alarms.before.items() if before and not before.is_open]
        found = self.archive.accepted_s(
            metric, from_s, [id_ for id_ in reopened if self.alarms.by_id[id_].is_open]
        )
        for alarm in self.alarms.by_id.values():
            if alarm.clear_reason is ClearReason.EXPIRED and alarm.metric == metric:
                found[alarm.key] = max(found.get(alarm.key, 0), alarm.start_s)
        return found

    def common_to(self, keys: Collection[int], metric: str) -> Mapping[int, CommonChange]:
        """For those of these networks that have moved as a whole."""
        own = {key: self.common_changes[key, metric] for key in keys if (key, metric) in self.common_changes}
        return self.archive.common_changes(keys, metric) | own
