"""A large upload to Postgres, stored in one transaction that locks its elements only for the last step.

First it writes the old blocks, which live posts don't touch. Then it locks the elements, checks that what it
assumed of them still holds, and writes the recent blocks and the series' extents. Another writer of the same
old blocks makes one of the two fail, and that one starts again.
"""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from tempfile import TemporaryFile

import numpy as np

from busyhour.api.ingest import owners
from busyhour.api.ingest.describing import describe
from busyhour.api.ingest.judging import Backlog
from busyhour.api.ingest.parts import Part, keep_readings, parts
from busyhour.api.ingest.receiving import Upload
from busyhour.api.ingest.remainders import Remainder, batched
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import give_way
from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.series import Span
from busyhour.db import Connection
from busyhour.db.history import samples, series
from busyhour.db.history.samples import BLOCK
from busyhour.db.ingest.staging import Staging
from busyhour.db.network.elements import Element


class OvertakenError(Exception):
    """An element or a series changed while the old blocks were written."""


def backfill(upload: Upload, tx: Connection) -> Backlog:
    """Returns what is left to judge after the commit."""
    assumed, staging, count = owners.look_up(upload, tx), Staging(tx), 0
    units = upload.units()
    # The remainders of many metrics would not fit in memory. Only this function ever writes to the file.
    with TemporaryFile() as spool:
        for remainder in batched(_write_all_old(upload, tx, staging, assumed)):
            pickle.dump(remainder, spool)
            count += 1
        locked = owners.lock(upload, tx)
        _check_elements(upload, assumed, locked)
        owners.give_units(upload, tx, locked, units)
        backlog = Backlog(upload, tx, [element.key for element in locked])
        spool.seek(0)
        for _ in range(count):
            remainder = pickle.load(spool)
            keep_readings(upload, tx, locked, remainder.recent)
            upload.outcome.has_readings |= bool(remainder.recent.edges)
            if remainder.recent.series:
                before = _write_recent(tx, staging, locked, remainder)
                upload.outcome.count(before, remainder.recent.value)
                backlog.add(remainder.recent.arrivals(locked, before), remainder.recent.metric)
    staging.close()
    backlog.close()
    return backlog


def _write_all_old(
    upload: Upload, tx: Connection, staging: Staging, assumed: Sequence[Element]
) -> Iterator[Remainder]:
    for part in parts(upload, tx, assumed):
        if part.series:
            describe(upload, tx, assumed, part)
        yield _write_old(upload, tx, staging, part)
        give_way()


def _write_old(upload: Upload, tx: Connection, staging: Staging, part: Part) -> Remainder:
    is_new = part.keys < 0
    keys = iter(staging.reserve([own for own in part.series if own.key < 0]))
    part.series = [own._replace(key=next(keys)) if own.key < 0 else own for own in part.series]
    bounds = part.owner.searchsorted(np.arange(len(part.series) + 1))
    is_old = ~_is_recent(upload, part, bounds)
    owner, value = part.owner[is_old], part.value[is_old]
    before = samples.put(tx, part.keys, owner, part.slot[is_old], value, locking=True)
    upload.outcome.count(before, value)
    has_changed = np.bincount(owner[before != value], minlength=len(part.series)) > 0
    recent = replace(part, owner=part.owner[~is_old], slot=part.slot[~is_old], value=part.value[~is_old])
    return Remainder(recent, is_new, has_changed, part.slot[bounds[:-1]])


def _is_recent(upload: Upload, part: Part, bounds: Ints) -> Bools:
    """Whether a live post may write to a sample's block: near now, or where the series or the upload ends."""
    context = upload.context
    live_from_s = context.now_s() - Span.parse(context.settings.live_window).nominal_s
    # Two periods early, as a period is live by its end, and days don't all last as long.
    live_from = np.array([live_from_s // own.interval_s - 2 for own in part.series], np.int64)
    tail = np.minimum(live_from, part.slot[bounds[1:] - 1]) // BLOCK
    stored_end = np.array([own.end_slot - 1 for own in part.series], np.int64) // BLOCK
    block = part.slot // BLOCK
    beyond = block - stored_end[part.owner]
    is_recent: Bools = (block >= tail[part.owner]) | (beyond == 0) | (beyond == 1)
    return is_recent


def _check_elements(upload: Upload, assumed: Sequence[Element], locked: Sequence[Element]) -> None:
    def zone(element: Element) -> str:
        return upload.options.timezone or stored_settings(element.settings).timezone

    if len(assumed) != len(locked) or any(
        0 < then.key != now.key or zone(then) != zone(now) for then, now in zip(assumed, locked, strict=True)
    ):
        raise OvertakenError


def _write_recent(
    tx: Connection, staging: Staging, locked: Sequence[Element], remainder: Remainder
) -> Floats:
    part = remainder.recent
    element_keys = [locked[index].key for index in part.members.tolist()]
    found = {own.element_key: own for own in series.of_elements(tx, element_keys, part.metric)}
    for index, (key, then) in enumerate(zip(element_keys, part.series, strict=True)):
        now = found.get(key)
        if (now and now.key) != (None if remainder.is_new[index] else then.key):
            raise OvertakenError
        part.series[index] = now or then._replace(element_key=key)
    staging.hand_over([own for own, is_new in zip(part.series, remainder.is_new, strict=True) if is_new])
    before = samples.put(tx, part.keys, part.owner, part.slot, part.value)
    bounds = part.owner.searchsorted(np.arange(len(part.series) + 1))
    has_changed = remainder.has_changed | np.logical_or.reduceat(before != part.value, bounds[:-1])
    samples.widen(tx, part.series, has_changed, remainder.first_slot, part.slot[bounds[1:] - 1])
    return before
