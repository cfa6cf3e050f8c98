"""A network whose samples are arrays, for running the engine without a database."""

from collections import defaultdict

import numpy as np

from busyhour.core.alarms.engine import Engine
from busyhour.core.alarms.incidents import settle
from busyhour.core.alarms.ledger import Archive, Ledger
from busyhour.core.alarms.network import Cell, Policy
from busyhour.core.kpis import Kpi
from busyhour.core.outliers import Detection
from busyhour.core.series import Calendar, Lattice
from busyhour.db.network.elements import Element
from tests.support.traffic import DAY, HOUR

HOURLY = Lattice(HOUR)
_HOURS = 2000


class MemoryNetwork:
    def __init__(self, parents, now_s, kpis=None, longest_fall_s=14 * DAY):
        keys = {name: key for key, name in enumerate(dict.fromkeys([*parents.values(), *parents]), 1)}
        self.elements = {
            key: Element(key, name, "{}", keys.get(parents.get(name)), None) for name, key in keys.items()
        }
        self._keys, kpis = keys, kpis or {}
        self._policy = Policy(
            Calendar(),
            Detection(),
            HOUR,
            longest_fall_s,
            None,
            tuple(kpis),
            lambda name: kpis.get(name, Kpi()),
            {},
        )
        self._first = now_s // HOUR - _HOURS
        self._series = defaultdict(lambda: np.full(_HOURS, np.nan))
        self.ledger = Ledger(Archive(), now_s)

    def store(self, rows, metric="traffic"):
        for name, time_s, value in rows:
            self._series[self._keys[name], metric][time_s // HOUR - self._first] = value

    def send(self, rows):
        """Rows of (element, time, value, metric), to an engine that has only the ledger from before."""
        engine = Engine(self, self.ledger)
        for metric in sorted({row[3] for row in rows}):
            own = sorted(
                {
                    (self._keys[name], at_s // HOUR): (name, at_s, value)
                    for name, at_s, value, m in rows
                    if m == metric
                }.items()
            )
            self.store([row for _, row in own], metric)
            keys, owner = np.unique([key for (key, _), _ in own], return_inverse=True)
            slots, values = np.array([slot for (_, slot), _ in own]), np.array([row[2] for _, row in own])
            engine.receive(
                metric, HOURLY, [self.elements[key] for key in keys.tolist()], owner, slots, values
            )
        for rounds in engine.judge():
            engine.decide(engine.eventful(rounds))
        return settle(self, self.ledger)

    def policy(self, element):
        return self._policy

    def lineage(self, elements):
        return {up.key: self._line(up.key) for element in elements for up in self._line(element.key)}

    def below(self, keys, most=None):
        found = [own for key, own in self.elements.items() if any(up.key in keys for up in self._line(key))]
        return [] if most and len(found) > most else found

    def cells(self, elements, metric):
        found = []
        for element in elements:
            for name in [metric] if metric else {name for _, name in self._series}:
                if (values := self._series.get((element.key, name))) is not None:
                    first, last = (self._first + np.flatnonzero(~np.isnan(values))[[0, -1]]).tolist()
                    key = id(values)
                    watch = self.ledger.watches.get(key)
                    found.append(
                        Cell(element, self._policy, name, key, HOURLY, first, last + 1, last + 1, watch)
                    )
        return found

    def samples(self, cells, first, end):
        return np.stack(
            [self._series[c.element.key, c.metric][first - self._first : end - self._first] for c in cells]
        )

    def windows(self, keys, from_s, to_s):
        return {}

    def _line(self, key):
        return (self.elements[key], *self._line(self.elements[key].parent_key)) if key else ()
