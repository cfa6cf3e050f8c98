"""Storing edits: each element's own values, the settings in force below it, and the entries of the log."""

import json
from collections.abc import Iterable, Sequence
from itertools import count

from busyhour.api.alarms import upkeep
from busyhour.api.context import Context
from busyhour.api.inventory import log
from busyhour.api.inventory.draft import Draft, Edit, Node, settings_among
from busyhour.core.errors import UnavailableError
from busyhour.core.series import parse_stamp
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import elements, records, tree
from busyhour.db.network.elements import Element
from busyhour.db.network.records import Record
from busyhour.db.orders import pending

_NOTHING_SET = "{}"
_text = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode
"""The same for elements that are set alike, which then share the work of reading it."""
_WATCHING = ("parent", "retired_at", "alarm_metrics", "metrics")


def rehearse(tx: Connection, edits: Sequence[Edit], now_s: int) -> Draft:
    """What the edits would do. It writes and locks nothing."""
    ids = _ids_in(edits)
    named = elements.find(tx, ids)
    known = tree.with_descendants(tx, {named[edit.id].key for edit in edits if edit.id in named})
    known |= tree.with_ancestors(tx, {element.key for element in named.values()})
    unused_keys = count(-1, -1)
    new = {
        name: Element(next(unused_keys), name, _NOTHING_SET, None, None) for name in ids if name not in named
    }
    known |= {element.key: element for element in new.values()}
    draft = Draft(known, records.of(tx, known.values()), {element.key for element in new.values()}, now_s)
    draft.apply(edits, {name: element.key for name, element in (named | new).items()})
    return draft


def apply(
    context: Context, tx: Connection, edits: Sequence[Edit], by: str | None, rehearsed: Draft | None = None
) -> Draft:
    """Unknown elements and parents are created. Call it before any element is locked.

    A draft that was `rehearsed` spares working the edits out again while live samples wait for the locks.
    """
    tree.lock_shape(tx)
    draft = apply_in_place(tx, edits, context.now_s(), by, rehearsed)
    upkeep.review(context, tx, watched_otherwise(draft))
    return draft


def apply_in_place(
    tx: Connection, edits: Sequence[Edit], now_s: int, by: str | None, rehearsed: Draft | None = None
) -> Draft:
    """`apply`, for a caller that sees to the tree's lock and to the alarms, or whose edits touch neither."""
    keys, made = elements.create(tx, _ids_in(edits), _NOTHING_SET)
    locked = tree.lock_subtrees(tx, {keys[edit.id] for edit in edits})
    above = {*keys.values(), *(element.parent_key for element in locked.values() if element.parent_key)}
    known = tree.with_ancestors(tx, above - locked.keys()) | locked
    if not known.keys() >= set(keys.values()):
        raise UnavailableError("an element of this request was deleted meanwhile; send it again")
    said = records.of(tx, known.values())
    if rehearsed and rehearsed.carry_over(known, said, {name: keys[name] for name in made}):
        draft = rehearsed
    else:
        draft = Draft(known, said, {keys[name] for name in made}, now_s)
        draft.apply(edits, keys)
    _store(tx, [draft.nodes[key] for key in locked])
    log.add(tx, log.differences(draft), now_s, by)
    return draft


def watched_otherwise(draft: Draft) -> set[int]:
    """The elements whose alarms may no longer hold, and the groups that they have left."""
    keys = set()
    for node in draft.nodes.values():
        if not node.is_new and any(node.own.get(name) != node.was.get(name) for name in _WATCHING):
            keys |= {node.stored.key, node.stored.parent_key or node.stored.key}
    return keys


def _ids_in(edits: Iterable[Edit]) -> list[str]:
    return list(
        dict.fromkeys(name for edit in edits for name in (edit.values.get("parent"), edit.id) if name)
    )


def _store(tx: Connection, nodes: Sequence[Node]) -> None:
    after = {node: _element(node) for node in nodes}
    changed = [node for node in nodes if after[node] != node.stored]
    # Without a record, all that is in force would count as an element's own.
    records.save(tx, [_record(node) for node in nodes if node.own != node.was])
    elements.update(tx, [after[node] for node in changed])
    retagged = [node for node in nodes if node.own.get("tags") != node.was.get("tags")]
    elements.retag(tx, {node.stored.key: node.own.get("tags", ()) for node in retagged})
    # A window covers all below its element or tag, so a move or a new tag may change what is left out there.
    moved = [node for node in changed if after[node].parent_key != node.stored.parent_key]
    uncovered = [node.stored.key for node in (*moved, *retagged) if not node.is_new]
    outdated = {node.stored.key for node in changed if not node.is_new} | tree.with_descendants(
        tx, uncovered
    ).keys()
    series.outdate_elements(tx, outdated)
    pending.add(tx, outdated)


def _element(node: Node) -> Element:
    stored = node.stored
    settings = stored.settings if node.was_in_force == node.in_force else _text(node.in_force or {})
    return Element(
        stored.key, stored.id, settings, node.parent.stored.key if node.parent else None, node.retired_s
    )


def _record(node: Node) -> Record:
    own = node.own
    retired_s = parse_stamp(own["retired_at"]).seconds if "retired_at" in own else None
    place = (own.get(name) for name in ("kind", "latitude", "longitude"))
    return Record(node.stored.key, _text(settings_among(own)), retired_s, *place)
