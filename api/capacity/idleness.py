"""Whether a stored series is dead, silent or retired, where its history alone can't tell."""

from dataclasses import replace
from functools import cache

from busyhour.api.history.stored_series import Source
from busyhour.core.capacity import Demand
from busyhour.core.capacity.idle import SILENT_AFTER_S, Idle, idle_by_samples
from busyhour.core.errors import Caveat
from busyhour.core.series import DAY_S, Series
from busyhour.db import Connection
from busyhour.db.alarms import alarms, faults
from busyhour.db.capacity.cells import newest_end_s
from busyhour.db.network import tree


class Idleness:
    """For the series of one transaction, which share what is looked up about their networks."""

    def __init__(self, tx: Connection, now_s: int) -> None:
        self._tx, self._now_s = tx, now_s
        self._root_of = cache(lambda key: tree.lineage(tree.with_ancestors(tx, [key]), key)[-1].key)
        self._newest_end_s = cache(lambda metric, root_key: newest_end_s(tx, metric, root_key))

    def checked(self, found: Demand, source: Source, history: Series) -> Demand:
        if (retired_s := source.element.retired_s) is not None and retired_s <= self._now_s:
            return replace(found, idle=Idle("retired", retired_s))
        if not history.values[-1] >= 0:  # a window or an alarm hides what the last samples were
            first = history.grid.first_slot
            found = replace(
                found, idle=idle_by_samples(source.read(self._tx, first, first + history.grid.size))
            )
        elif history.values[-1] == 0 and not found.idle:
            found = replace(found, idle=self._accepted_as_dead(source, history))
        if self._now_s - found.as_of_s < SILENT_AFTER_S:
            return found
        if self._is_missed(source, found.as_of_s):
            return replace(found, idle=Idle("silent", found.as_of_s))
        message = (
            f"the history ends {(self._now_s - found.as_of_s) // DAY_S:,} days ago, and the plan starts there"
        )
        return replace(found, warnings=(*found.warnings, Caveat("old_history", message)))

    def _accepted_as_dead(self, source: Source, history: Series) -> Idle | None:
        """Zeros that an operator has accepted are no outage that will pass."""
        since_s = faults.accepted_zero_s(self._tx, source.element.key, source.stored.metric)
        if since_s is None or (history.values[history.grid.index_from(since_s) :] > 0).any():
            return None
        return Idle("dead", since_s)

    def _is_missed(self, source: Source, end_s: int) -> bool:
        """An old export ends as a whole. A silent cell's network went on, or an alarm waits for it."""
        element, metric = source.element, source.stored.metric
        root_key = element.parent_key and self._root_of(element.parent_key)
        if not source.is_total and self._newest_end_s(metric, root_key) - end_s >= SILENT_AFTER_S:
            return True
        return any(
            (alarm.kind, alarm.metric) == ("no_data", metric)
            for alarm in alarms.open_of(self._tx, [element.key])
        )
