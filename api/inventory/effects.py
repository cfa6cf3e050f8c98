"""All that a change to the tree does, for its preview and its warnings."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

from busyhour.api.inventory import log
from busyhour.api.inventory.draft import Draft
from busyhour.api.inventory.schemas import (
    MOST_CHANGES_LISTED,
    ChangedElement,
    ElementDifference,
    InheritedChange,
    TreeChange,
)
from busyhour.api.inventory.slips import slips
from busyhour.api.network.browsing import described
from busyhour.core.errors import Caveat
from busyhour.core.series import Stamp
from busyhour.db import Connection
from busyhour.db.alarms import alarms
from busyhour.db.network import elements, tree

_NAMED = 20


@dataclass
class Effects:
    differences: list[log.Difference] = field(default_factory=list)
    inherited: list[InheritedChange] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)

    @classmethod
    def of(cls, tx: Connection, draft: Draft) -> Self:
        return cls(list(log.differences(draft)), _inherited_changes(draft), slips(tx, draft))

    @property
    def changes(self) -> list[ElementDifference]:
        return [
            ElementDifference(element=element.id, action=action, fields=log.field_changes(fields))
            for element, action, fields in islice(self.differences, MOST_CHANGES_LISTED)
        ]

    def reply(self, dry_run: bool) -> TreeChange:
        return TreeChange(
            dry_run=dry_run, changes=self.changes, inherited_changes=self.inherited, warnings=self.warnings
        )

    def with_element(self, tx: Connection, element_id: str, now_s: int, dry_run: bool) -> ChangedElement:
        (element,) = described(tx, [elements.get(tx, element_id)], now_s)
        fields = dict(element) | (dict(self.reply(dry_run)) if dry_run else {})
        fields["warnings"] = [*element.warnings, *self.warnings]
        return ChangedElement.model_construct(**fields)


def open_alarms(tx: Connection, element_id: str) -> set[int]:
    """Those that a change to this element may end: its own, those below it and those above."""
    keys = [element.key for element in elements.find(tx, [element_id]).values()]
    near = tree.with_descendants(tx, keys) | tree.with_ancestors(tx, keys)
    return {alarm.id for alarm in alarms.open_of(tx, near)}


def ended_alarms(tx: Connection, were_open: set[int]) -> Iterator[Caveat]:
    """For a dry run, once it has done its work."""
    if were_open and (
        ended := were_open - {alarm.id for alarm in alarms.with_ids(tx, were_open) if alarm.is_open}
    ):
        yield Caveat("alarms_cleared", f"This would end {len(ended):,} open alarm(s).")


def _inherited_changes(draft: Draft) -> list[InheritedChange]:
    """The values in force that change without the element's own doing so."""
    reached: dict[str, list[str]] = defaultdict(list)
    for node in draft.nodes.values():
        if node.is_new:
            continue
        old = node.was_in_force | {"retired_at": _spelt(node.stored.retired_s)}
        new = (node.in_force or {}) | {"retired_at": _spelt(node.retired_s)}
        for name in old.keys() | new.keys() if old != new else ():
            values = old.get(name), new.get(name)
            is_its_own = values[1] == node.own.get(name) and (values[1] is not None or name in node.was)
            if values[0] != values[1] and not is_its_own:
                reached[json.dumps([name, *values])].append(node.stored.id)
    return [
        InheritedChange(
            field=name, old=old_value, new=new_value, count=len(ids), elements=sorted(ids)[:_NAMED]
        )
        for key, ids in sorted(reached.items())[:MOST_CHANGES_LISTED]
        for name, old_value, new_value in [json.loads(key)]
    ]


def _spelt(time_s: int | None) -> str | None:
    return None if time_s is None else str(Stamp(time_s, False))
