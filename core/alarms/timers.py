"""Keeping each series' timer up to date as its samples arrive."""

from collections.abc import Mapping, Sequence

import numpy as np

from busyhour.core.alarms.ledger import Ledger
from busyhour.core.alarms.model import Watch
from busyhour.core.alarms.network import Cell
from busyhour.core.alarms.rounds import Round
from busyhour.core.alarms.votes import Readings

_NEVER = -(2**34)
_NO_VERDICT = (None,) * len(Readings._fields)


def restart(
    ledger: Ledger, judged: Round, cells: Sequence[Cell], reported: Mapping[int, int], running: int, feed: str
) -> set[int]:
    """Restart the timers of the series that have reached a newer period. Returns the alarms that they left.

    A late sample restarts no timer, and starts none. A count for the running period is no report, except that
    it starts a timer and ends a silence.
    """
    judge, left, watches = judged.judge, set(), [ledger.watch(cell) for cell in cells]
    keys = [cell.element.key for cell in cells]
    own, edges = judge.within([(key, judged.changed[key], judged.end) for key in keys])
    newest = np.where(np.diff(edges) > 0, np.append(own.slot, _NEVER)[edges[1:] - 1], _NEVER)
    sent = np.array([reported.get(key, _NEVER) for key in keys], np.int64)
    is_idle = np.array([watch is None or watch.alarm_id is not None for watch in watches], bool)
    sent = np.where(sent < running, sent, np.where(is_idle, running - 1, _NEVER))
    heard = np.maximum(newest, sent)
    found = judge.find(np.array(keys, np.int64), heard)
    columns = [judge.column(name, found) for name in Readings._fields]
    if not judged.is_traffic:  # only shown, and shorter numbers are stored faster
        columns[1:] = [column.round(6) for column in columns[1:]]
    verdicts = zip(*(np.where(np.isnan(c), None, c).tolist() for c in columns), strict=True)  # type: ignore[call-overload]
    times_s = judge.lattice.times_s(
        np.where(heard > _NEVER, heard, running)[:, None] + np.arange(1, 3)
    ).tolist()
    running_s, now_s = int(judge.lattice.times_s(running)), ledger.now_s
    rows = zip(
        cells, watches, times_s, (heard > _NEVER).tolist(), (heard == sent).tolist(), verdicts, strict=True
    )
    for cell, watch, (heard_s, due_s), is_heard, is_sent, verdict in rows:
        own_verdict = verdict if cell.metric == judge.metric else _NO_VERDICT
        pending_s = running_s if cell.end > running else None
        if watch and watch.pending_s is not None and judged.changed[cell.element.key] >= running:
            pending_s = watch.pending_s
        if is_heard and (heard_s > watch.heard_s if watch else is_sent):
            # A collector that is catching up gets its grace from now, not from the period it has reached.
            deadline_s = max(due_s, now_s) + cell.policy.grace_s
            source = watch.feed if watch and cell.element.key not in reported else feed
            ledger.watches[cell.series_key] = Watch(
                cell.series_key, source, heard_s, due_s, deadline_s, None, pending_s, *own_verdict
            )
            if watch and watch.alarm_id:
                left.add(watch.alarm_id)
        elif watch:
            latest = own_verdict if is_heard and heard_s == watch.heard_s else watch[-len(_NO_VERDICT) :]
            ledger.watches[cell.series_key] = Watch(*watch[:6], pending_s, *latest)  # type: ignore[call-arg]
    return left
