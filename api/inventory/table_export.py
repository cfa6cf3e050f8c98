"""The inventory as a table that can be edited and sent back."""

import json
import re
from typing import Any

from busyhour.api.context import Context
from busyhour.api.inventory.draft import PLACEMENT, own_values
from busyhour.api.inventory.table_schemas import FIELDS
from busyhour.api.network.schemas import PartQuery
from busyhour.api.workload import reserve
from busyhour.db.network import elements, records, tree

# The dates of earlier channels stay in the store, where a new number in `channels` is added to them.
_COLUMNS = [*PLACEMENT, *(name for name in FIELDS if name not in (*PLACEMENT, "trx", "channel_history"))]
_BYTES_A_ROW = 3000


def inventory_table(context: Context, query: PartQuery) -> tuple[list[str], list[list[object]]]:
    """The header and the rows, in which each group is followed by what is below it."""
    with context.database.reading() as tx:
        reserve("the inventory", elements.count(tx) * _BYTES_A_ROW, "give under")
        tagged = [elements.elements.c.key.in_(elements.tagged(query.tag))] if query.tag else []
        chosen = elements.by_key(tx, *tagged, *tree.selection(tx, under_id=query.under))
        known = chosen | tree.with_ancestors(tx, {e.parent_key for e in chosen.values() if e.parent_key})
        said = records.of(tx, chosen.values())
    rows = []
    for key in sorted(chosen, key=lambda key: [above.id for above in reversed(tree.lineage(known, key))]):
        element = chosen[key]
        own = own_values(said[key], known[element.parent_key].id if element.parent_key else None)
        rows.append([_id(element.id), *(_cell(name, own.get(name)) for name in _COLUMNS)])
    return ["element", *_COLUMNS], rows


def _id(name: str) -> str:
    """One that looks guarded against a spreadsheet gets a guard too, which reading takes off again."""
    return f"'{name}" if re.match(r"'+\s*[-=+@\t\r\n]", name) else name


def _cell(name: str, value: Any) -> object:
    if name == "parent" and value:
        return _id(value)
    if name == "holidays" and value and "country" in value and value.keys() <= {"country", "subdivision"}:
        return "-".join(filter(None, (value["country"], value.get("subdivision"))))
    if (
        isinstance(value, list)
        and value
        and all(re.fullmatch(r"\w[\w .:/-]*\w", f"{item}") or isinstance(item, int) for item in value)
    ):
        return "|".join(map(str, value))
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
