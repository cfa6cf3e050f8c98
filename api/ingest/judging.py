"""Hands an upload's samples to live judging, in its own transaction or, if they are many, after it."""

import pickle
from dataclasses import replace
from io import SEEK_END

import numpy as np

from busyhour.api.alarms.arrivals import Arrivals
from busyhour.api.alarms.live import LiveJudging
from busyhour.api.ingest.receiving import Upload
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import give_way
from busyhour.core.arrays import Bools
from busyhour.core.errors import Caveat
from busyhour.core.series import Span
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import elements

JUDGED_AT_ONCE = 6_000
"""About as many samples as are judged in a second. Turns take half, as a post may wait for two of them."""
_MANY_METRICS = 3


class Judging:
    """Also notices when many metrics may each raise an alarm."""

    def __init__(self, upload: Upload, tx: Connection) -> None:
        self._upload, options = upload, upload.options
        self._live = LiveJudging(
            upload.context,
            tx,
            upload.outcome,
            forced=options.live,
            feed=options.feed,
            dry_run=options.dry_run,
        )

    def add(self, arrivals: Arrivals, metric: str) -> None:
        self._live.add(arrivals, metric)
        upload = self._upload
        if upload.context.settings.alarm_metrics or not _is_live(upload, arrivals).any():
            return
        if any(stored_settings(element.settings).alarm_metrics is None for element in arrivals.elements):
            upload.outcome.live_metrics.add(metric)
        if len(upload.outcome.live_metrics) >= _MANY_METRICS:
            message = (
                "Several metrics were judged, and one fault may raise an alarm on each. "
                "Choose those that may with a group's alarm_metrics, or BUSYHOUR_ALARM_METRICS."
            )
            upload.outcome.warn(Caveat("many_live_metrics", message))

    def finish(self) -> None:
        self._live.finish()


class Backlog:
    """The recent samples of a backfill. They wait in the upload's scratch file, which nothing else writes."""

    def __init__(self, upload: Upload) -> None:
        self._upload, self._live = upload, 0
        self._offsets: list[int] = []

    def add(self, arrivals: Arrivals, metric: str) -> None:
        self._live += int(np.count_nonzero(_is_live(self._upload, arrivals)))
        self._offsets.append(self._upload.scratch.seek(0, SEEK_END))
        pickle.dump((arrivals, metric), self._upload.scratch)

    def judge_if_short(self, tx: Connection) -> None:
        """In the transaction that stores them."""
        if self._live <= JUDGED_AT_ONCE:
            judging = Judging(self._upload, tx)
            while self._offsets:
                judging.add(*self._next())
            judging.finish()

    def judge_rest(self) -> None:
        """Once they are stored, some elements at a time, with live posts let in between."""
        while self._offsets:
            arrivals, metric = self._next()
            live = np.bincount(arrivals.owner, _is_live(self._upload, arrivals))
            turn = (np.cumsum(live) - live) // (JUDGED_AT_ONCE // 2)
            for number in np.unique(turn):
                with self._upload.context.database.writing() as tx:
                    judging = Judging(self._upload, tx)
                    if some := _locked_again(tx, arrivals.take(turn[arrivals.owner] == number), metric):
                        judging.add(some, metric)
                    judging.finish()
                give_way()

    def _next(self) -> tuple[Arrivals, str]:
        self._upload.scratch.seek(self._offsets.pop(0))
        waiting: tuple[Arrivals, str] = pickle.load(self._upload.scratch)
        return waiting


def _is_live(upload: Upload, arrivals: Arrivals) -> Bools:
    """Near enough to count them. Live judging decides."""
    context, forced = upload.context, upload.options.live
    is_changed: Bools = arrivals.value != arrivals.before
    if forced is not None:
        return is_changed & forced
    from_s = context.now_s() - Span.parse(context.settings.live_window).nominal_s
    oldest = np.array([from_s // own.interval_s - 1 for own in arrivals.series], np.int64)
    is_live: Bools = is_changed & (arrivals.slot >= oldest[arrivals.owner])
    return is_live


def _locked_again(tx: Connection, arrivals: Arrivals, metric: str) -> Arrivals | None:
    """Without what was deleted since. Where a post came in between, these samples are now late ones."""
    locked = elements.lock_keys(tx, [element.key for element in arrivals.elements])
    current = {own.key: own for own in series.of_elements(tx, locked, metric)}
    is_left = np.array([own.key in current for own in arrivals.series])
    if not is_left.any():
        return None
    left = arrivals.take(is_left[arrivals.owner])
    stored = [
        own if current[own.key].revision <= own.revision + 1 else current[own.key] for own in left.series
    ]
    return replace(left, elements=[locked[current[own.key].element_key] for own in stored], series=stored)
