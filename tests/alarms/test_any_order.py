"""The alarms depend on the samples alone: not on batches, order, lateness, corrections or restarts."""

from itertools import pairwise

import numpy as np
import pytest

from busyhour.core.alarms import engine, rounds
from busyhour.core.kpis import Kpi, KpiKind
from tests.alarms.memory import MemoryNetwork
from tests.alarms.networks import incidents
from tests.support.traffic import DAY, HOUR, NOON, WEEK, alarms, ok, post, usual

METRICS = {
    "traffic": {"kind": "traffic"},
    "attempts": {"kind": "count"},
    "drops": {"kind": "failure_rate", "unit": "%", "weight": "attempts"},
}
KPIS = {name: Kpi(KpiKind(own["kind"]), own.get("unit"), own.get("weight")) for name, own in METRICS.items()}
SHAPES = {"4 cells": (1, 2, 2), "9 cells": (1, 3, 3), "12 cells": (2, 2, 3), "20 cells": (2, 2, 5)}


class Story:
    """A tree of (controllers, sites, sectors), its history, and some hours with random faults and gaps."""

    def __init__(self, shape, seed, hours=10, with_rates=False):
        self.random = random = np.random.default_rng([seed, *shape])
        self.parents = {}
        for c, s, n in np.ndindex(shape):
            self.parents |= {f"c{c}": "net", f"c{c}s{s}": f"c{c}", f"c{c}s{s}n{n}": f"c{c}s{s}"}
        cells = np.array([name for name in self.parents if name not in self.parents.values()])
        start_s = NOON + int(random.integers(-6, 6)) * HOUR
        times_s = np.arange(start_s - 3 * WEEK - DAY, start_s + hours * HOUR, HOUR)
        shape = (cells.size, times_s.size)
        traffic = usual(times_s, random.lognormal(4, 0.4, (cells.size, 1))) * random.lognormal(0, 0.06, shape)
        attempts, chance = np.rint(20 * traffic), np.full(shape, 0.005)
        for number in range(4):
            name = random.choice(list(self.parents)) if number else ""
            first = times_s.size - int(random.integers(1, hours))
            where = np.char.startswith(cells, name), slice(first, first + int(random.integers(1, 6)))
            traffic[where] *= random.choice([0, 0, 0.3, 0.5, 3]) if number else random.choice([0.4, 0.6, 1])
            chance[where] = random.choice([0.005, 0.08])
        values = {"traffic": traffic.round(2)}
        if with_rates:
            values |= {
                "attempts": attempts,
                "drops": (100 * random.binomial(attempts.astype(int), chance) / attempts).round(3),
            }
        rows = [
            (str(cell), int(time_s), float(value), metric)
            for metric, own in values.items()
            for time_s, column in zip(times_s, own.T, strict=True)
            for cell, value in zip(cells, column, strict=True)
        ]
        self.history = [row for row in rows if row[1] < start_s]
        self.live = [row for row in rows if row[1] >= start_s and random.random() > 0.01]
        self.end_s, self.with_rates = int(times_s[-1]) + HOUR, with_rates

    def in_order(self):
        return [
            [row for row in self.live if row[1] == time_s] for time_s in sorted({row[1] for row in self.live})
        ]

    def shuffled(self, batches):
        """Some samples are hours late, and some come first with a wrong value."""
        random, timed = self.random, []
        for name, time_s, value, metric in self.live:
            at_s = time_s + HOUR * random.exponential(random.choice([0.3, 4], p=[0.8, 0.2]))
            timed.append((at_s, (name, time_s, value, metric)))
            if random.random() < 0.05:
                timed.append(
                    (
                        at_s - HOUR * random.exponential(),
                        (name, time_s, value * random.choice([0, 4]), metric),
                    )
                )
        rows = [row for _, row in sorted(timed)]
        cuts = [0, *sorted(random.choice(np.arange(1, len(rows)), batches - 1, replace=False)), len(rows)]
        return [
            list({(row[0], row[1], row[3]): row for row in rows[a:b]}.values()) for a, b in pairwise(cuts)
        ]


def in_memory(story, uploads):
    network = MemoryNetwork(story.parents, story.end_s, KPIS if story.with_rates else None)
    for metric in METRICS:
        network.store([row[:3] for row in story.history if row[3] == metric], metric)
    for rows in uploads:
        network.send(rows)
    found = {a.id: a for a in network.ledger.alarms.by_id.values() if a.clear_reason != "withdrawn"}
    roots = [
        i.alarm_id
        for i in network.ledger.incidents.by_id.values()
        if i.clear_reason not in ("withdrawn", "merged")
    ]

    def name(alarm):
        return alarm and (alarm.element.id, alarm.metric, alarm.start_s)

    return {
        name(a): (
            a.kind,
            a.severity,
            a.end_s,
            a.clear_reason,
            a.episode.samples,
            round(a.lost_traffic or 0, 4),
            name(found.get(a.parent_id)),
            roots.count(a.id),
        )
        for a in found.values()
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", SHAPES)
def test_in_memory(shape, seed, monkeypatch):
    story = Story(SHAPES[shape], seed, with_rates=seed % 2)
    expected = in_memory(story, story.in_order())
    assert expected
    assert in_memory(story, story.shuffled(batches=12)) == expected
    monkeypatch.setattr(engine, "VERDICTS_AT_ONCE", 50)
    assert in_memory(story, [story.live]) == expected


@pytest.mark.parametrize("seed", range(2))
def test_a_large_tree_that_is_searched_only_where_cells_moved(seed, monkeypatch):
    story = Story((3, 3, 3), seed, hours=6)
    expected = in_memory(story, story.in_order())
    monkeypatch.setattr(rounds, "SMALL_TREE", 0)
    assert in_memory(story, story.in_order()) == expected
    assert in_memory(story, story.shuffled(batches=30)) == expected


@pytest.mark.parametrize(("shape", "seed"), [("9 cells", 5), ("12 cells", 4)])
def test_in_a_database_with_restarts(open_client, clock, shape, seed):
    story = Story(SHAPES[shape], seed, hours=8, with_rates=seed % 2)
    clock.now_s, client = story.end_s, open_client()

    def send(client, top, rows, **options):
        for metric in dict.fromkeys(row[3] for row in rows):
            own = [(f"{top}.{name}", time_s, value) for name, time_s, value, m in rows if m == metric]
            post(client, own, metric=metric, interval="PT1H", **options)

    def outcome(top, uploads, restart_every):
        tree = "".join(f"{top}.{name},{top}.{parent}\n" for name, parent in story.parents.items())
        ok(client.post("/v1/inventory", content=f"element,parent\n{tree}"))
        ok(client.patch(f"/v1/elements/{top}.net", json={"metrics": METRICS if story.with_rates else {}}))
        send(client, top, story.history, live=False)
        for number, rows in enumerate(uploads):
            if number % restart_every == 0:
                replica = open_client()
            send(replica, top, rows)
        shown = ("metric", "kind", "severity", "start", "end", "clear_reason", "summary")
        return [
            sorted(
                str(
                    [
                        item["element"].removeprefix(top),
                        round(item["lost_traffic"] or 0, 4),
                        *map(item.get, shown),
                    ]
                )
                for item in listed(client, under=f"{top}.net")
                if item["clear_reason"] not in ("withdrawn", "merged")
            )
            for listed in (alarms, incidents)
        ]

    expected = outcome("a", story.in_order(), restart_every=100)
    assert len(expected[0]) == len(in_memory(story, story.in_order())) > 0
    assert outcome("b", story.shuffled(batches=12), restart_every=4) == expected
