"""Edits applied to a copy of the tree in memory, so that all of them are checked before any is stored."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, Self

from busyhour.api.inventory import channels
from busyhour.api.inventory.schemas import ElementChange
from busyhour.api.network.inheritance import Values, overlaid, own_metrics, passed_down
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.series import Calendar, Stamp, parse_stamp
from busyhour.db.network.elements import Element
from busyhour.db.network.records import Record

MAX_DEPTH = 32
PLACEMENT = ("parent", "kind", "latitude", "longitude", "retired_at")
_calendar = cache(Calendar)
_parsed: Callable[[str], Values] = lru_cache(maxsize=1024)(json.loads)


@dataclass(slots=True)
class Edit:
    id: str
    values: Values
    """Valid fields of `ElementChange`, or `trx`, as in JSON. None unsets one."""
    replaces: bool = False
    """Whether the settings that it leaves out are unset. Its placement stays in any case."""
    as_read: bool = False
    """Whether it repeats a reply, whose inherited values are not meant to become the element's own."""
    suggested: Values = field(default_factory=dict)
    """Set only where there is no value in force."""
    source: str = ""
    """The row that it came from, for messages."""
    may_lack_a_coordinate: bool = False
    """Whether a lone latitude or longitude is dropped, and not refused."""

    @classmethod
    def of(cls, element_id: str, change: ElementChange, *, replaces: bool = False, source: str = "") -> Self:
        sent = change.model_fields_set - {"id", "inherited", "element"}
        dumped = change.model_dump(mode="json", include=sent, exclude_defaults=True)
        values = {name: dumped.get(name) for name in sent}
        return cls(element_id, values, replaces, change.inherited is not None, source=source)


@dataclass(eq=False, slots=True)
class Node:
    """An element as it was, and as it will be. `own` holds its placement as well as its settings."""

    stored: Element
    was: Values
    own: Values
    is_new: bool
    parent: "Node | None" = None
    edits: list[Edit] = field(default_factory=list)
    in_force: Values | None = None
    retired_s: int | None = None
    depth: int = 0
    _differences: list[tuple[str, Any, Any]] | None = None

    @property
    def was_in_force(self) -> Values:
        """It is shared, so leave it as it is."""
        return _parsed(self.stored.settings)

    def differences(self) -> list[tuple[str, Any, Any]]:
        """(field, old, new), once settled. A history that says no more than `channels` is left out."""
        if self._differences is None:
            pairs = ((name, self.was.get(name), self.own.get(name)) for name in sorted(self.was | self.own))
            self._differences = [
                (name, old, new)
                for name, old, new in pairs
                if old != new and not (name == "channel_history" and max(len(old or ()), len(new or ())) == 1)
            ]
        return self._differences

    def refusal(self, cause: str) -> InvalidInputError:
        source = next((edit.source for edit in self.edits if edit.source), "")
        return InvalidInputError(f"{source}: {cause}" if source else cause)


class Draft:
    """`known` holds the elements that are named, with all above and all below those that are edited."""

    def __init__(
        self, known: Mapping[int, Element], said: Mapping[int, Record], new_keys: set[int], now_s: int
    ) -> None:
        self.nodes: dict[int, Node] = {}
        self.unconverted: list[str] = []
        """The elements whose transceivers gave no channels, for want of `channels_per_trx`."""
        self.unlocated: list[str] = []
        """Those whose latitude or longitude was dropped, for want of the other."""
        self._now_s, self._said = now_s, said
        for key, element in known.items():
            was = own_values(said[key], known[element.parent_key].id if element.parent_key else None)
            self.nodes[key] = Node(element, was, dict(was), key in new_keys)
        for node in self.nodes.values():
            node.parent = self.nodes.get(node.stored.parent_key or 0)

    def apply(self, edits: Iterable[Edit], keys: Mapping[str, int]) -> None:
        """`keys` gives the element that each id in the edits reaches."""
        for edit in edits:
            node = self.nodes[keys[edit.id]]
            if "parent" in edit.values:
                node.parent = self.nodes[keys[edit.values["parent"]]] if edit.values["parent"] else None
                edit.values["parent"] = node.parent and node.parent.stored.id
            _refuse_contradiction(node, edit)
            node.edits.append(edit)
        for node in self.nodes.values():
            for unsettled in reversed(_unsettled_line(node)):
                self._settle(unsettled)

    def carry_over(
        self, known: Mapping[int, Element], said: Mapping[int, Record], made: Mapping[str, int]
    ) -> bool:
        """If the store is still as this draft found it, give the new elements the keys that were `made`."""
        new = {node.stored.id: node for node in self.nodes.values() if node.is_new}
        old = {key: node for key, node in self.nodes.items() if not node.is_new}
        if new.keys() != made.keys() or len(known) != len(self.nodes):
            return False
        if any(known.get(key) != node.stored or said[key] != self._said[key] for key, node in old.items()):
            return False
        for name, node in new.items():
            node.stored = known[made[name]]
        self.nodes = old | {made[name]: node for name, node in new.items()}
        return True

    def _settle(self, node: Node) -> None:
        """Its parent is settled already."""
        parent = node.parent
        inherited = passed_down(parent.in_force or {}) if parent else {}
        node.depth = parent.depth + 1 if parent else 1
        if node.depth > MAX_DEPTH:
            raise node.refusal(f"parent: {quoted(node.stored.id)} would be over {MAX_DEPTH} levels deep")
        for edit in node.edits:
            try:
                self._edit(node, edit, inherited)
            except InvalidInputError as error:
                raise InvalidInputError(f"{edit.source}: {error}" if edit.source else str(error)) from None
        try:
            node.in_force = overlaid(inherited, settings_among(node.own))
        except InvalidInputError as error:
            raise node.refusal(f"{error} (at {quoted(node.stored.id)})") from None
        own_s = parse_stamp(node.own["retired_at"]).seconds if "retired_at" in node.own else None
        node.retired_s = min(
            (at for at in (own_s, parent.retired_s if parent else None) if at is not None), default=None
        )

    def _edit(self, node: Node, edit: Edit, inherited: Values) -> None:
        old, sent = node.own, dict(edit.values)
        zone = sent.get("timezone", None if edit.replaces else old.get("timezone")) or inherited.get(
            "timezone"
        )
        calendar = _calendar(zone or "UTC")
        if sent.get("retired_at"):
            sent["retired_at"] = _utc(calendar.instant_s(parse_stamp(sent["retired_at"])))
        if edit.as_read:
            sent = _without_inherited(sent, node, inherited)
        if sent.get("tags"):
            sent["tags"] = sorted(set(sent["tags"]))
        kept = {name: old[name] for name in PLACEMENT if name in old} if edit.replaces else old
        own = {name: value for name, value in edit.suggested.items() if name not in inherited} | kept | sent

        if (trx := own.pop("trx", None)) and "channels" not in sent:
            if table := own.get("channels_per_trx") or inherited.get("channels_per_trx"):
                sent["channels"] = _channels_of(trx, table)
            else:
                self.unconverted.append(node.stored.id)
        if edit.replaces and not sent.get("channel_history"):
            sent.setdefault("channels", None)
        if edit.replaces or not sent.keys().isdisjoint(channels.FIELDS):
            history = channels.changed(channels.history_of(old, calendar), sent, calendar, self._now_s)
            own |= channels.as_settings(history) | {"channels_since": None}

        node.own = {name: value for name, value in own.items() if value is not None}
        if ("latitude" in node.own) != ("longitude" in node.own):
            if not edit.may_lack_a_coordinate:
                raise InvalidInputError("latitude and longitude go together; give both or neither")
            self.unlocated.append(node.stored.id)
            del node.own["latitude" if "latitude" in node.own else "longitude"]


def own_values(record: Record, parent_id: str | None) -> Values:
    retired_at = None if record.retired_s is None else _utc(record.retired_s)
    placed = zip(
        PLACEMENT, (parent_id, record.kind, record.latitude, record.longitude, retired_at), strict=True
    )
    return {name: value for name, value in placed if value is not None} | _parsed(record.settings)


def settings_among(own: Values) -> Values:
    return {name: value for name, value in own.items() if name not in PLACEMENT}


def _unsettled_line(node: Node) -> list[Node]:
    """The node and its ancestors, as far up as they have yet to be settled."""
    line: dict[Node, None] = {}
    above: Node | None = node
    while above and above.in_force is None:
        if above in line:
            loop = [*list(line)[list(line).index(above) :], above]
            names = " below ".join(quoted(member.stored.id) for member in loop[:MAX_DEPTH])
            blamed = next(member for member in loop if member.edits)
            raise blamed.refusal(f"parent: this makes a loop, with {names}; give one of them another parent")
        line[above], above = None, above.parent
    return list(line)


def _refuse_contradiction(node: Node, edit: Edit) -> None:
    for earlier in node.edits:
        for name in earlier.values.keys() & edit.values.keys():
            if earlier.values[name] != edit.values[name]:
                raise InvalidInputError(
                    f"{edit.source}: the {name} of {quoted(edit.id)} is {quoted(edit.values[name])} here, "
                    f"but {quoted(earlier.values[name])} in {earlier.source}; mend one, or tell the two apart"
                )


def _without_inherited(sent: Values, node: Node, inherited: Values) -> Values:
    shown = {"timezone": "UTC"} | passed_down(node.was_in_force)
    if node.stored.retired_s is not None:
        shown["retired_at"] = _utc(node.stored.retired_s)
    if sent.get("metrics"):
        sent = sent | {"metrics": own_metrics(sent, node.own, shown, inherited)}
    return {
        name: value
        for name, value in sent.items()
        if name in node.own or value is None or value not in (shown.get(name), inherited.get(name))
    }


def _channels_of(trx: int, table: list[int]) -> int:
    if trx > len(table):
        raise InvalidInputError(
            f"trx: channels_per_trx ends at {len(table)} transceivers, not {trx}; extend it"
        )
    return table[trx - 1]


def _utc(time_s: int) -> str:
    return str(Stamp(time_s, False))
