"""What is allowed in a change to the tree, but is more often a slip than meant."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from busyhour.api.inventory.draft import Draft, Node
from busyhour.api.network.inheritance import passed_down
from busyhour.core.errors import Caveat, quoted
from busyhour.core.formats.common.names import listed
from busyhour.core.formats.common.twins import longest_number, misspellings, twins
from busyhour.db import Connection
from busyhour.db.inventory import survey
from busyhour.db.network.elements import Element

_SHARED_BY_A_NETWORK = ("timezone", "unit")
"""Other settings often differ from cell to cell on purpose."""


def slips(tx: Connection, draft: Draft) -> list[Caveat]:
    nodes = list(draft.nodes.values())
    new = {node.stored.id for node in nodes if node.is_new}
    moved = [node for node in nodes if node.parent and node.own.get("parent") != node.was.get("parent")]
    parents = list(dict.fromkeys(node.parent for node in moved if node.parent))
    rezoned = [node for node in nodes if not node.is_new and len(set(_zones(node))) > 1]
    with_samples = survey.with_samples(tx, [node.stored.key for node in (*parents, *rezoned)])
    return [
        *similar_names(tx, new, new_groups=[node.stored.id for node in parents if node.is_new]),
        *_new_tops(tx, draft, [node.stored.id for node in parents if node.is_new and not node.parent]),
        *_below_cells(moved, with_samples),
        *_hidden_settings(nodes),
        *_other_clocks([node for node in rezoned if node.stored.key in with_samples]),
    ]


def similar_names(tx: Connection, new: Collection[str], new_groups: Collection[str] = ()) -> Iterator[Caveat]:
    """A group's name is typed by hand, so it is checked for a wrong letter too."""
    if not new:
        return
    others = [name for name in survey.ids_holding(tx, set(map(longest_number, new))) if name not in new]
    pairs = twins(sorted(new), others) or misspellings(new_groups, others)
    if pairs:
        shown = "; ".join(f"{quoted(name)} and {quoted(other)}" for name, other in pairs[:10])
        yield Caveat(
            "similar_name",
            f"These names are nearly the same, but each is an element of its own: {shown}"
            f"{' and more' * (len(pairs) > 10)}. If they mean one thing, mend the spelling or merge them.",
        )


def _new_tops(tx: Connection, draft: Draft, tops: Sequence[str]) -> Iterator[Caveat]:
    """One that takes in the former top elements only adds a level to their network."""
    if not tops:
        return
    nodes = draft.nodes.values()
    # The store may hold the change already. Of those that it edits, the draft knows who had children.
    before = set(survey.top_groups(tx)) - {node.stored.id for node in nodes if node.edits}
    before |= {node.was["parent"] for node in nodes if "parent" in node.was}
    if others := sorted(before - {node.stored.id for node in nodes if node.is_new or node.parent}):
        yield Caveat(
            "new_top_element",
            f"{listed(tops)} did not exist and has no parent, so it starts a "
            f"network beside {listed(others)} and inherits nothing. Check its spelling, or give it a parent.",
        )


def _below_cells(moved: Sequence[Node], with_samples: Collection[int]) -> Iterator[Caveat]:
    pairs = [
        (node.stored.id, parent.stored.id)
        for node in moved
        if (parent := node.parent)
        and (parent.stored.key in with_samples or parent.own.get("kind", "").casefold() == "cell")
    ]
    if pairs:
        names, parents = zip(*pairs, strict=True)
        yield Caveat(
            "cell_below_cell",
            f"The parent of {listed(names)} is a cell or has samples of its own: {listed(parents)}. Those "
            "stand for all that is below it, so the totals above leave the rest out. Give the site as "
            "parent.",
        )


def _hidden_settings(nodes: Sequence[Node]) -> Iterator[Caveat]:
    hiding: dict[str, list[Node]] = defaultdict(list)
    for node in nodes:
        if node.parent:
            offered = passed_down(node.parent.in_force or {})
            for name in offered.keys() & node.own.keys():
                if _newly_hides(node, node.parent, name):
                    hiding[name].append(node)
    for name, found in sorted(hiding.items()):
        source = found[0].parent
        while source and name not in source.own:
            source = source.parent
        above = source.stored.id if source else ""
        yield Caveat(
            "hidden_setting",
            f"The {name} of {quoted(above)} does not reach {len(found):,} element(s) that set their own: "
            f"{listed([node.stored.id for node in found], 20)}. To make all below it inherit, send "
            f'{{"settings": ["{name}"], "below": true}} to its /inherit.',
        )


def _newly_hides(node: Node, parent: Node, name: str) -> bool:
    offered, in_force = (parent.in_force or {})[name], (node.in_force or {})[name]
    is_object = isinstance(offered, dict)
    if offered.items() <= in_force.items() if is_object else offered == in_force:
        return False
    if node.own.get("parent") != node.was.get("parent") and name in node.was:
        return True
    if node.own[name] != node.was.get(name):
        drops_parts = is_object and not node.is_new and bool(offered.keys() - in_force.keys())
        return name in _SHARED_BY_A_NETWORK or drops_parts
    return bool(offered != parent.was_in_force.get(name))


def _zones(node: Node) -> tuple[str, str]:
    return node.was_in_force.get("timezone", "UTC"), (node.in_force or {}).get("timezone", "UTC")


def _other_clocks(rezoned: Sequence[Node]) -> Iterator[Caveat]:
    if rezoned:
        old, new = _zones(rezoned[0])
        yield Caveat(
            "timezone_changed",
            f"The history of {listed([node.stored.id for node in rezoned])} was stored while the timezone "
            f"was {old}, and is not moved. If its stamps were local times of {new}, send "
            f"{json.dumps({'read_in': old})} to /v1/elements/{{id}}/shift, which covers all below an "
            "element.",
        )


def twin_ids(found: Mapping[str, Element], other_ids: Mapping[str, str]) -> Iterator[Caveat]:
    """Where both forms of an id are stored as elements, each keeps what it is sent."""
    if pairs := [
        pair for pair in other_ids.items() if len({found[name].key for name in pair if name in found}) > 1
    ]:
        yield Caveat(
            "twin_ids",
            f"{len(pairs):,} id(s) are stored in two forms, as two elements, such as {quoted(pairs[0][0])} "
            f"and {quoted(pairs[0][1])}. Merge each pair, so that the settings and the history come "
            "together.",
        )
