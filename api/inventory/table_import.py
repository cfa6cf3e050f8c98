"""The whole network set up or changed from one table."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from pydantic import ValidationError

from busyhour.api.context import Context
from busyhour.api.conventions.calendars import HolidayCalendar
from busyhour.api.conventions.fields import caveats
from busyhour.api.history.file_options import claim_memory
from busyhour.api.inventory.applying import apply, rehearse
from busyhour.api.inventory.draft import Draft, Edit
from busyhour.api.inventory.effects import Effects
from busyhour.api.inventory.levels import Levels
from busyhour.api.inventory.table_schemas import (
    FIELDS,
    InventoryEntry,
    InventoryOptions,
    InventoryReply,
    InventoryReport,
)
from busyhour.api.web.problems import describe
from busyhour.api.workload import give_way, reserve
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.formats import is_json, limits, parse_json
from busyhour.core.formats.inventory import Inventory, holidays_of, read_inventory
from busyhour.core.series import DAY_S

MAX_ROWS = 100_000
_BYTES_A_ROW = 6000


def take_inventory(
    context: Context, file: BinaryIO, options: InventoryOptions, by: str | None
) -> InventoryReply:
    start = file.read(4096)
    file.seek(0)
    table, warnings = None, []
    if start and is_json(start):
        entries = _entries(file, options)
        rows = _checked_size(len(entries))
        edits = [_edit(entry, f"elements[{number}]") for number, entry in enumerate(entries)]
    else:
        table = read_inventory(file, options.load(), options.levels, FIELDS, claim_memory)
        rows = _checked_size(table.size)
        edits, warnings = list(_edits(table)), [*table.reading.warnings, *_unused(table)]
    now_s = context.now_s()
    with context.database.reading() if options.dry_run else context.database.writing() as tx:
        draft = rehearse(tx, edits, now_s) if options.dry_run else apply(context, tx, edits, by)
    with context.database.reading() as tx:
        effects = Effects.of(tx, draft)
    edited = [node for node in draft.nodes.values() if node.edits or node.is_new]
    created, unchanged = (
        sum(node.is_new for node in edited),
        sum(not node.is_new and node.own == node.was for node in edited),
    )
    return InventoryReply(
        dry_run=options.dry_run,
        rows=rows,
        created=created,
        changed=len(edited) - created - unchanged,
        unchanged=unchanged,
        changes=effects.changes,
        inherited_changes=effects.inherited,
        read_as=table and _report(table),
        warnings=caveats(warnings, _doubts(draft, now_s), effects.warnings),
    )


def _checked_size(rows: int) -> int:
    if rows > MAX_ROWS:
        raise limits.past_limit("the inventory", f"{MAX_ROWS:,} rows", "send it in parts")
    if not rows:
        raise InvalidInputError("the inventory has no rows; give one for each element")
    reserve("the inventory", rows * _BYTES_A_ROW, "send it in parts")
    return rows


def _entries(file: BinaryIO, options: InventoryOptions) -> list[Any]:
    if unusable := options.model_dump(exclude_none=True).keys() - {"dry_run"}:
        raise InvalidInputError(
            f"{min(unusable)}: this option is for tables, and the body is JSON; leave it out"
        )
    body = file.read(limits.MAX_JSON_BYTES + 1)
    if len(body) > limits.MAX_JSON_BYTES:
        raise limits.past_limit("the JSON", limits.format_size(limits.MAX_JSON_BYTES), "send it in parts")
    claim_memory(10 * len(body))  # long texts, which a count of the parts would miss
    match parse_json(body, claim_memory):
        case {"elements": list(entries), **others} if not others:
            return entries
    raise InvalidInputError('the JSON must be {"elements": [...]}, with an object for each element')


def _edit(fields: Any, source: str) -> Edit:
    if isinstance(fields, dict):
        fields = {name: value for name, value in fields.items() if value != "" or name == "element"}
        if isinstance(fields.get("holidays"), str):
            fields["holidays"] = holidays_of(fields["holidays"])
        if "id" in fields and fields.setdefault("element", fields["id"]) != fields["id"]:
            raise InvalidInputError(
                f"{source}: id differs from element; /v1/elements/{{id}}/rename changes an id"
            )
    try:
        entry = InventoryEntry.model_validate(fields)
    except ValidationError as error:
        raise InvalidInputError(f"{source}: {describe(error.errors()[0])}") from None
    return Edit.of(entry.element, entry, source=source)


def _edits(table: Inventory) -> Iterator[Edit]:
    levels = Levels(table.levels)
    for number, row in enumerate(table.rows):
        if number % 500 == 0:
            give_way()
        source = f"row {row.row}"
        # A row that leaves the lowest levels empty is about the lowest group that it names, unless it has
        # channels: then it is more likely a cell whose name was forgotten.
        is_group = not row.element and row.fields.keys().isdisjoint(("channels", "trx"))
        element = next(filter(None, reversed(row.ancestors)), "") if is_group else row.element
        if table.levels:
            yield from levels.edits(element, row.ancestors, source)
        yield _edit({"element": element, **row.fields}, source)


def _report(table: Inventory) -> InventoryReport:
    return InventoryReport(
        element_column=table.element_column,
        levels=table.levels,
        columns=table.columns,
        unused_columns=table.unused,
    )


def _unused(table: Inventory) -> Iterator[Caveat]:
    if table.unused:
        listed = ", ".join(map(quoted, table.unused[:50]))
        message = (
            f"These columns were not used: {listed}. Name a column after a setting, or give it in levels."
        )
        yield Caveat("unused_columns", message)


def _doubts(draft: Draft, now_s: int) -> Iterator[Caveat]:
    if names := draft.unconverted:
        message = (
            f"The transceivers of {len(names):,} element(s), such as {quoted(names[0])}, gave no channels. "
            "Set channels_per_trx on them or above them, and send the inventory again."
        )
        yield Caveat("trx_without_table", message)
    calendars = {
        str(own): own for node in draft.nodes.values() if node.edits and (own := node.own.get("holidays"))
    }
    for calendar in calendars.values():
        yield from HolidayCalendar.model_validate(calendar).load().caveats(now_s // DAY_S)
