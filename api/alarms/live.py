"""Judging samples as they arrive, in the transaction that stores them."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from busyhour.api.alarms.arrivals import Arrivals
from busyhour.api.alarms.judged import Judged
from busyhour.api.alarms.network import shared_lattice
from busyhour.api.alarms.policies import seconds
from busyhour.api.alarms.store import Store
from busyhour.api.context import Context
from busyhour.api.network.settings import stored_settings
from busyhour.core.alarms.engine import CLOCK_SKEW_S, Engine, running_slot
from busyhour.core.alarms.ledger import FOR_EVER
from busyhour.core.alarms.model import Element
from busyhour.core.alarms.rounds import LONGEST_REPLAY_S
from busyhour.core.alarms.verdicts import address
from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, quoted
from busyhour.core.series import MAX_SLOTS, Lattice
from busyhour.db import Connection
from busyhour.db.alarms import unjudged
from busyhour.db.history import samples


class LiveJudging:
    """`add` each part of an upload once its elements are locked and it is written, then `finish`.

    Cells are judged side by side with other uploads. It takes turns with them only if an alarm may change.
    """

    def __init__(
        self,
        context: Context,
        tx: Connection,
        judged: Judged,
        feed: str = "default",
        *,
        dry_run: bool = False,
    ) -> None:
        self.store, self._judged = Store(tx, context.now_s(), context.settings, dry_run=dry_run), judged
        self.engine = Engine(self.store.network, self.store.ledger, feed)
        self._sent: dict[str, list[Ints]] = {}

    def add(self, metric: str, lattice: Lattice, live: Arrivals) -> None:
        self._receive(metric, lattice, live.elements, live.owner, live.slot, live.value)

    def add_unjudged(self, elements: Sequence[Element]) -> None:
        """What a large upload stored for these elements, which are locked, and left to be judged."""
        network = self.store.network
        cells = {cell.series_key: cell for cell in network.cells(elements, None)}
        alike: dict[tuple[str, Lattice, int], list[Element]] = {}
        for key, first, feed in unjudged.take(self.store.tx, cells):
            self.engine.feed = feed
            if first < cells[key].end:
                alike.setdefault((cells[key].metric, cells[key].lattice, first), []).append(
                    cells[key].element
                )
        for (metric, lattice, first), owners in alike.items():
            some = network.cells(owners, metric)
            values = network.samples(some, first, min(max(cell.end for cell in some), first + MAX_SLOTS))
            owner, column = np.nonzero(~np.isnan(values))
            if owner.size:
                self._receive(metric, lattice, owners, owner, first + column, values[owner, column])

    def finish(self) -> None:
        for rounds in self.engine.judge():
            self.store.save_timers()
            if eventful := self.engine.eventful(rounds):
                self.store.take_turn()
                self.engine.decide(eventful)
            for each in rounds:
                if sent := self._sent.get(each.judge.metric):
                    sent[:] = [self._judged.add_verdicts(each, np.concatenate(sent))]
        self._judged.add_changes(self.store.save())

    def _receive(
        self,
        metric: str,
        lattice: Lattice,
        elements: Sequence[Element],
        owner: Ints,
        slot: Ints,
        value: Floats,
    ) -> None:
        self.engine.receive(metric, shared_lattice(*astuple(lattice)), elements, owner, slot, value)
        policies = set(map(self.store.network.policy, elements))
        if own := {name for p in policies for name in p.judged_on(metric) if p.source(name) == metric}:
            sent = address(np.array([element.key for element in elements])[owner], slot)
            for name in own:
                self._sent.setdefault(name, []).append(sent)
            self._judged.waiting += int((slot >= running_slot(lattice, self.store.ledger.now_s)).sum())


def live_arrivals(
    context: Context, tx: Connection, arrivals: Arrivals, forced: bool | None
) -> Iterator[tuple[Lattice, Arrivals]]:
    """The new and changed samples that end within the live window, or if `forced` all of them."""
    from_s = context.now_s() - seconds(context.settings.live_window)
    for lattice, members in arrivals.by_lattice.items() if forced is not False else ():
        oldest = np.full(len(arrivals.series), FOR_EVER)
        oldest[members] = (
            [_oldest(tx, arrivals, index) for index in members] if forced else lattice.first_from(from_s) - 1
        )
        if (chosen := (arrivals.slot >= oldest[arrivals.owner]) & (arrivals.value != arrivals.before)).any():
            yield lattice, arrivals.take(chosen)


def _oldest(tx: Connection, arrivals: Arrivals, index: int) -> int:
    """With `live=true` no clock bounds how late a sample may be, so the samples after it are counted."""
    stored, first = arrivals.series[index], int(arrivals.first_slot[index])
    most = max(LONGEST_REPLAY_S // stored.interval_s, 1)
    if not stored.revision or stored.end_slot - first <= most:
        return first
    first = max(first, stored.end_slot - MAX_SLOTS)
    filled = np.flatnonzero(~np.isnan(samples.read(tx, [stored.key], first, stored.end_slot)[0]))
    return first + int(filled[-most]) if filled.size > most else first


def future_samples(arrivals: Arrivals, now_s: int) -> Iterator[Caveat]:
    """Names the one that lies furthest ahead."""
    for lattice, members in arrivals.by_lattice.items():
        furthest = members[int(arrivals.last_slot[members].argmax())]
        if (slot := arrivals.last_slot[furthest]) > running_slot(lattice, now_s + CLOCK_SKEW_S):
            element = arrivals.elements[furthest]
            stamp = stored_settings(element.settings).calendar.format_one(int(lattice.times_s(slot)))
            yield Caveat(
                "future_samples",
                f"Some samples lie in the future, the furthest that of {quoted(element.id)} at {stamp}. "
                "They are stored, but not judged before they end. Check the sender's clock and time zone.",
            )
