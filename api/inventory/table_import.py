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
from busyhour.api.inventory.slips import twin_ids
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
from busyhour.core.formats import Reading, is_json, limits, parse_json
from busyhour.core.formats.common.names import listed
from busyhour.core.formats.inventory.table import Inventory, read_inventory
from busyhour.core.formats.inventory.values import holidays_of
from busyhour.core.formats.tables.columns import joined, option_names
from busyhour.core.series import DAY_S, BadRows
from busyhour.db.inventory import merging, survey
from busyhour.db.network import elements

MAX_ROWS = 100_000
_BYTES_A_ROW = 6000


def take_inventory(
    context: Context, file: BinaryIO, options: InventoryOptions, by: str | None
) -> InventoryReply:
    start = file.read(4096)
    file.seek(0)
    table, reading = None, Reading(options.load(), BadRows(), claim=claim_memory)
    if start and is_json(start):
        entries = _entries(file, options)
        rows = _checked_size(len(entries))
        edits = [_edit(entry, f"elements[{number}]") for number, entry in enumerate(entries)]
    else:
        with context.database.glancing() as tx:
            stored = survey.all_ids(tx)
        table = read_inventory(file, reading, FIELDS, options.column, stored, options.fill_down)
        rows = _checked_size(table.size)
        edits = _edits(context, table, reading)
    now_s = context.now_s()
    with context.database.reading() as tx:
        draft = rehearse(tx, edits, now_s)
        effects = Effects.of(tx, draft)
        reading.warnings += twin_ids(
            elements.find(tx, [*reading.other_ids, *reading.other_ids.values()]), reading.other_ids
        )
    if not options.dry_run:
        give_way()
        with context.database.writing() as tx:
            made = apply(context, tx, edits, by, rehearsed=draft)
            merging.add_other_ids(tx, reading.other_ids)
            if made is not draft:
                draft, effects = made, Effects.of(tx, made)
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
        warnings=caveats(reading.warnings, _doubts(draft, now_s), effects.warnings),
    )


def _checked_size(rows: int) -> int:
    if rows > MAX_ROWS:
        raise limits.past_limit("the inventory", f"{MAX_ROWS:,} rows", "send it in parts")
    if not rows:
        raise InvalidInputError("the inventory has no rows; give one for each element")
    reserve("the inventory", rows * _BYTES_A_ROW, "send it in parts")
    return rows


def _entries(file: BinaryIO, options: InventoryOptions) -> list[Any]:
    if unusable := options.model_dump(exclude_defaults=True).keys() - {"dry_run"}:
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


def _edits(context: Context, table: Inventory, reading: Reading) -> list[Edit]:
    levels = Levels([column.name for column in table.roles.levels])
    edits: list[Edit] = []
    for number, row in enumerate(table.rows):
        if number % 500 == 0:
            give_way()
        source = f"row {row.row}"
        # A row that leaves the lowest levels empty is about the lowest group that it names, unless it has
        # channels: then it is more likely a cell whose name was forgotten.
        is_group = not row.element and row.fields.keys().isdisjoint(("channels", "trx"))
        element = next(filter(None, reversed(row.ancestors)), "") if is_group else row.element
        if not element:
            raise InvalidInputError(
                f"{source}: element: {quoted(joined(table.roles.element))} is empty; fill it in"
            )
        edit = _edit({"element": element, **row.fields}, source)
        edit.may_lack_a_coordinate = table.has_both_coordinates
        if row.ancestors:
            edits += levels.edits(element, row.ancestors, source, is_cell=bool(row.element))
        edits.append(edit)
    with context.database.glancing() as tx:
        reading.warnings += levels.check_namesakes(tx, joined(table.roles.element))
    return edits


def _report(table: Inventory) -> InventoryReport:
    roles = table.roles
    return InventoryReport(
        header_row=table.header.row,
        titles=option_names(table.header.columns),
        element_column=joined(roles.element),
        levels=[column.name for column in roles.levels],
        columns={name: column.name for name, column in roles.settings.items()},
        unused_columns=[column.name for column in roles.unused],
    )


def _doubts(draft: Draft, now_s: int) -> Iterator[Caveat]:
    if names := draft.unlocated:
        message = f"{listed(names)} got no coordinates, as the latitude or the longitude is missing."
        yield Caveat("incomplete_coordinates", message)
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
