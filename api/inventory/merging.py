"""Two elements that are the same thing, joined into one with nothing lost."""

import numpy as np

from busyhour.api.alarms import upkeep
from busyhour.api.context import Context
from busyhour.api.inventory import channels, log
from busyhour.api.inventory.applying import apply_in_place
from busyhour.api.inventory.draft import Edit, own_values
from busyhour.api.inventory.effects import Effects
from busyhour.api.network.inheritance import Values
from busyhour.api.network.settings import stored_settings
from busyhour.core.errors import ConflictError, quoted
from busyhour.core.series import MAX_SLOTS, Calendar, format_span
from busyhour.db import Connection
from busyhour.db.history import samples, series
from busyhour.db.history.series import StoredSeries
from busyhour.db.inventory import merging
from busyhour.db.network import elements, records, tree
from busyhour.db.network.elements import Element
from busyhour.db.orders import pending


def merge(
    context: Context, tx: Connection, old: Element, new: Element, prefer: str | None, by: str | None
) -> Effects:
    """`new` takes over all that `old` has, its id included. The tree's shape is locked."""
    locked, now_s = tree.lock_subtrees(tx, [old.key, new.key]), context.now_s()
    old, new = locked[old.key], locked[new.key]
    known = tree.with_ancestors(tx, [old.key, new.key])
    if old in tree.lineage(known, new.key) or new in tree.lineage(known, old.key):
        raise ConflictError(
            f"one of {quoted(old.id)} and {quoted(new.id)} is below the other; move it out first"
        )
    _refuse_hidden_total(tx, locked, old, new)
    _refuse_hidden_total(tx, locked, new, old)
    said = records.of(tx, [old, new])
    earlier, later = (
        own_values(said[e.key], known[e.parent_key].id if e.parent_key else None) for e in (old, new)
    )
    theirs = {stored.metric: stored for stored in series.of_elements(tx, [new.key])}
    handover_s = min((int(s.lattice.times_s(s.first_slot)) for s in theirs.values()), default=now_s)

    upkeep.hand_over(tx, old.key, new.key, now_s)
    brought, clashes = series.of_elements(tx, [old.key]), 0
    for stored in brought:
        _refuse_other_unit(stored.metric, old, new)
        if other := theirs.get(stored.metric):
            clashes += _join(tx, stored, other, old, new, prefer)

    edits = [Edit(child.id, {"parent": new.id}) for child in locked.values() if child.parent_key == old.key]
    draft = apply_in_place(tx, [Edit(new.id, _joined_values(earlier, later, handover_s)), *edits], now_s, by)
    merging.hand_over(tx, old.key, new.key)
    elements.delete(tx, old.key)
    elements.add_former_id(tx, old.id, new.key)
    series.outdate_elements(tx, [new.key])
    pending.add(tx, [new.key])
    upkeep.review(context, tx, {new.key, old.parent_key or new.key})
    replaced = [(name, earlier[name], later[name]) for name in sorted(earlier.keys() & later.keys())]
    fields = [("id", old.id, new.id), *(change for change in replaced if change[1] != change[2])]
    fields += [("series", None, [stored.metric for stored in brought])] * bool(brought)
    fields += [("overlap", clashes, prefer)] * bool(clashes)
    log.add(tx, [merged := log.Difference(new, "merged", fields)], now_s, by)
    draft.nodes.pop(old.key, None)
    effects = Effects.of(tx, draft)
    effects.differences.append(merged)
    return effects


def _refuse_hidden_total(tx: Connection, locked: dict[int, Element], group: Element, other: Element) -> None:
    """A group's own samples stand for all below it, so those of a cell would replace its total."""
    if children := [key for key, element in locked.items() if element.parent_key == group.key]:
        own, brought, below = (
            {stored.metric for stored in series.of_elements(tx, keys)}
            for keys in ([group.key], [other.key], tree.with_descendants(tx, children))
        )
        if hidden := (brought - own) & below if own else brought:
            raise ConflictError(
                f"{quoted(group.id)} is a group, and the {quoted(min(hidden))} of {quoted(other.id)} would "
                f"replace its total; to add it to the group, give it the parent {quoted(group.id)}"
            )


def _joined_values(earlier: Values, later: Values, handover_s: int) -> Values:
    """The later element's values win. Tags add up, and each keeps the channels that it had in its time."""
    joined = {name: value for name, value in earlier.items() if name != "retired_at"} | later
    for name, value in later.items():
        if name in earlier and name.startswith("metric_"):
            joined[name] = earlier[name] | value
    joined["tags"] = [*earlier.get("tags", ()), *later.get("tags", ())] or None
    before, after = (channels.history_of(values, Calendar()) for values in (earlier, later))
    if before and after:
        at_handover = [n for since_s, n in after if since_s <= handover_s] or [after[0][1]]
        history = [entry for entry in before if entry[0] < handover_s]
        if not history or history[-1][1] != at_handover[-1]:
            history.append((handover_s, at_handover[-1]))
        joined |= channels.as_settings(history + [entry for entry in after[1:] if entry[0] > handover_s])
    return joined


def _refuse_other_unit(metric: str, old: Element, new: Element) -> None:
    was, will_be = (stored_settings(element.settings).unit_of(metric) for element in (old, new))
    if was and will_be and was != will_be:
        raise ConflictError(
            f"the {quoted(metric)} of {quoted(old.id)} is in {quoted(was)} and that of {quoted(new.id)} in "
            f"{quoted(will_be)}, so they can't be joined; mend the unit that is wrong"
        )


def _join(
    tx: Connection, one: StoredSeries, other: StoredSeries, old: Element, new: Element, prefer: str | None
) -> int:
    """The series that reported last stays, as it is the one being watched. Counts the periods that differ."""
    pair = f"the {quoted(one.metric)} of {quoted(old.id)} and of {quoted(new.id)}"
    if one.lattice != other.lattice:
        raise ConflictError(
            f"{pair} have different periods, of {format_span(one.interval_s)} and "
            f"{format_span(other.interval_s)}; export one, delete it, and upload it again with resample"
        )
    given, kept = sorted((one, other), key=lambda stored: stored.end_slot)
    given_wins, count = (prefer == "old") == (given is one), 0
    for first in range(given.first_slot, given.end_slot, MAX_SLOTS):
        values, held = samples.read(tx, [given.key, kept.key], first, min(first + MAX_SLOTS, given.end_slot))
        clashes = first + np.flatnonzero(abs(values - held) > 0)
        if clashes.size and not prefer:
            start, end = stored_settings(new.settings).calendar.format(
                one.lattice.times_s([clashes[0], clashes[-1] + 1])
            )
            raise ConflictError(
                f"{pair} differ in {clashes.size:,} period(s) from {start} to {end}; "
                f"give prefer, 'old' for the values of {quoted(old.id)} or 'new' for those of "
                f"{quoted(new.id)}"
            )
        count += clashes.size
        if (taken := np.flatnonzero(~np.isnan(values) & (np.isnan(held) | given_wins))).size:
            samples.write(tx, [kept], np.zeros_like(taken), first + taken, values[taken])
            (kept,) = series.of_elements(tx, [kept.element_key], kept.metric)
    merging.absorb_series(tx, given, kept)
    return count
