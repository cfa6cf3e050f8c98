"""Hands an upload's samples to live judging, in its own transaction or, if they are many, after it."""

from busyhour.api.alarms.arrivals import Arrivals
from busyhour.api.alarms.backlog import JUDGED_AT_ONCE, judge_backlog
from busyhour.api.alarms.live import LiveJudging, future_samples, live_arrivals
from busyhour.api.ingest.receiving import Upload
from busyhour.api.network.settings import stored_settings
from busyhour.core.errors import Caveat
from busyhour.core.series import Lattice
from busyhour.db import Connection
from busyhour.db.alarms import unjudged

_MANY_METRICS = 3


class Judging:
    def __init__(self, upload: Upload, tx: Connection) -> None:
        self._upload, self._tx, options = upload, tx, upload.options
        self._live = LiveJudging(upload.context, tx, upload.outcome, options.feed, dry_run=options.dry_run)

    def add(self, arrivals: Arrivals, metric: str) -> None:
        if self._upload.options.dry_run and self._upload.options.live is not False:
            self._live.store.network.pretend(arrivals, metric)
        for lattice, live in _live_ones(self._upload, self._tx, arrivals, metric):
            self._live.add(metric, lattice, live)

    def finish(self) -> None:
        self._live.finish()


class Backlog:
    """The live samples of a backfill. If they are many, its transaction only notes them as unjudged."""

    def __init__(self, upload: Upload, tx: Connection, element_keys: list[int]) -> None:
        self._upload, self._tx, self._element_keys, self._size = upload, tx, element_keys, 0
        self._first_slots: dict[int, int] = {}
        self._few: list[tuple[str, Lattice, Arrivals]] = []

    def add(self, arrivals: Arrivals, metric: str) -> None:
        for lattice, live in _live_ones(self._upload, self._tx, arrivals, metric):
            self._first_slots |= zip((own.key for own in live.series), live.first_slot.tolist(), strict=True)
            self._size += live.slot.size
            self._few = [*self._few, (metric, lattice, live)] if self._size <= JUDGED_AT_ONCE else []

    def close(self) -> None:
        """In the transaction that stores them."""
        upload = self._upload
        if self._size > JUDGED_AT_ONCE:
            unjudged.add(self._tx, self._first_slots, upload.options.feed, upload.context.now_s())
        elif self._few:
            live = LiveJudging(upload.context, self._tx, upload.outcome, upload.options.feed)
            for part in self._few:
                live.add(*part)
            live.finish()

    def judge_rest(self) -> None:
        """Once they are stored. That includes what an upload that was cut off left on these elements."""
        judge_backlog(self._upload.context, self._upload.outcome, self._element_keys)


def _live_ones(
    upload: Upload, tx: Connection, arrivals: Arrivals, metric: str
) -> list[tuple[Lattice, Arrivals]]:
    """It also warns of samples from the future, and of many metrics that may each raise an incident."""
    context, outcome = upload.context, upload.outcome
    outcome.warn(*future_samples(arrivals, context.now_s()))
    found = list(live_arrivals(context, tx, arrivals, upload.options.live))
    settings = map(stored_settings, {element.settings for _, live in found for element in live.elements})
    if not context.settings.alarm_metrics and any(
        s.alarm_metrics is None and metric not in s.metrics for s in settings
    ):
        outcome.live_metrics.add(metric)
    if len(outcome.live_metrics) >= _MANY_METRICS:
        message = (
            "Several metrics were judged as traffic, and one fault may raise an incident on each. Say "
            "what they are with a group's metrics, or choose those that may with its alarm_metrics or "
            "BUSYHOUR_ALARM_METRICS."
        )
        outcome.warn(Caveat("many_live_metrics", message))
    return found
