"""Moving history whose stamps were read on the wrong clock."""

from dataclasses import dataclass, field

import numpy as np

from busyhour.api.context import Context
from busyhour.api.inventory import log
from busyhour.api.inventory.editing import Terms, changing
from busyhour.api.inventory.schemas import Shift, ShiftedSample, ShiftReply
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import reserve
from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, ConflictError, InvalidInputError, quoted
from busyhour.core.formats.common.names import listed
from busyhour.core.series import MAX_SLOTS, Calendar, Lattice
from busyhour.core.series.inference import infer_lattice
from busyhour.db import Connection
from busyhour.db.history import samples, series
from busyhour.db.history.series import StoredSeries
from busyhour.db.ingest import calls, readings
from busyhour.db.inventory import merging
from busyhour.db.network import changes, elements, tree
from busyhour.db.network.elements import Element

_PREVIEWED = 5
_BYTES_A_SLOT = 100


@dataclass
class _Tally:
    series: int = 0
    samples: int = 0
    skipped: int = 0
    preview: list[ShiftedSample] = field(default_factory=list)


def shift_history(context: Context, element_id: str, request: Shift, terms: Terms) -> ShiftReply:
    """A dry run only reads, so that it holds up no live sample."""
    tally, made = _Tally(), []
    with context.database.reading() if terms.dry_run else changing(context, element_id, terms) as tx:
        top = [elements.get(tx, element_id).key]
        below = tree.with_descendants(tx, top) if terms.dry_run else tree.lock_subtrees(tx, top)
        for element in below.values():
            zone, before = request.timezone or stored_settings(element.settings).timezone, tally.samples
            for stored in series.of_elements(tx, [element.key], request.metric) * (zone != request.read_in):
                _shift_series(tx, element, stored, request, Calendar(zone), tally, terms.dry_run)
            if count := tally.samples - before:
                fields = [("timezone", request.read_in, zone), ("samples", None, count)]
                made.append(log.Difference(element, "samples_shifted", fields))
        if (
            not made
            and not request.timezone
            and stored_settings(below[top[0]].settings).timezone == request.read_in
        ):
            raise InvalidInputError(
                f"read_in: {request.read_in} is the timezone of {quoted(element_id)} too, so nothing would "
                "move; set the element's timezone first, or give timezone"
            )
        again = changes.having(tx, [difference.element.key for difference in made], "samples_shifted")
        if not terms.dry_run:
            log.add(tx, made, context.now_s(), terms.by)
    message = (
        f"The history of {listed([below[key].id for key in again])} was shifted before; see /v1/changes."
    )
    warnings = [Caveat("shifted_before", message)] if again else []
    return ShiftReply(dry_run=terms.dry_run, **vars(tally), warnings=warnings)


def _shift_series(
    tx: Connection,
    element: Element,
    stored: StoredSeries,
    request: Shift,
    calendar: Calendar,
    tally: _Tally,
    dry_run: bool,
) -> None:
    subject, wrong = f"the {quoted(stored.metric)} of {quoted(element.id)}", Calendar(request.read_in)
    slot, value = _samples(tx, stored)
    old_s = stored.lattice.times_s(slot)
    from_s, to_s = request.instants_s(stored_settings(element.settings).calendar)
    moves = (old_s >= (old_s[0] if from_s is None else from_s)) & (old_s < (to_s or old_s[-1] + 1))
    if not moves.any():
        return
    if calls.log_of(tx, element.key):
        raise ConflictError(
            f"{subject} comes from call records; delete those samples, and send the records again with "
            "timezone"
        )
    new_s = np.where(moves, calendar.instants_s(wrong.clock_s(old_s)), old_s)
    lattice = infer_lattice(new_s, stored.interval_s, calendar.timezone) if moves.all() else stored.lattice
    new_slot = lattice.nearest(new_s)
    # Of two samples for one period, the one that stays wins, and then the one whose clock time exists.
    order = np.lexsort((calendar.clock_s(new_s) != wrong.clock_s(old_s), moves, new_slot))
    order = order[lattice.times_s(new_slot[order]) == new_s[order]]
    kept = order[np.unique(new_slot[order], return_index=True)[1]]
    if (lost := np.setdiff1d(np.arange(slot.size), kept)).size and not (
        request.skip_bad_samples and kept.size
    ):
        raise ConflictError(
            f"{lost.size:,} sample(s) of {subject}, such as that of {wrong.format_one(old_s[lost[0]])}, "
            f"would fall between its periods or on another sample in {calendar.timezone}; check read_in, "
            "from and to, or give skip_bad_samples to drop them"
        )
    moved = kept[moves[kept]]
    tally.series += 1
    tally.samples += moved.size
    tally.skipped += lost.size
    for at in moved[-1:][: _PREVIEWED - len(tally.preview)].tolist():
        old, new = calendar.format([old_s[at], new_s[at]])
        tally.preview.append(
            ShiftedSample(element=element.id, metric=stored.metric, value=value[at], old=old, new=new)
        )
    if not dry_run:
        _replace(tx, stored, lattice, new_slot[kept], value[kept])


def _samples(tx: Connection, stored: StoredSeries) -> tuple[Ints, Floats]:
    slots, values = [], []
    for first in range(stored.first_slot, stored.end_slot, MAX_SLOTS):
        part = samples.read(tx, [stored.key], first, min(first + MAX_SLOTS, stored.end_slot))[0]
        known = np.flatnonzero(~np.isnan(part))
        slots.append(first + known)
        values.append(part[known])
        reserve("the history", _BYTES_A_SLOT * sum(map(len, slots)), "delete its oldest samples")
    return np.concatenate(slots), np.concatenate(values)


def _replace(tx: Connection, stored: StoredSeries, lattice: Lattice, slot: Ints, value: Floats) -> None:
    samples.write(tx, [merging.emptied(tx, stored, lattice)], np.zeros_like(slot), slot, value)
    readings.forget(tx, [stored.element_key], stored.metric)
