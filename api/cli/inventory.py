"""`busyhour inventory`: the network from a table, without a server."""

import io
from pathlib import Path
from typing import Annotated, Any

import typer

from busyhour.api.cli.flags import from_flags, naming_flags, with_flags
from busyhour.api.cli.opening import opened
from busyhour.api.inventory.table_import import take_inventory
from busyhour.api.inventory.table_schemas import InventoryOptions
from busyhour.core.errors import InvalidInputError, quoted


@with_flags(InventoryOptions)
def inventory(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table with a row for each element.", readable=False)
    ],
    **flags: Any,
) -> None:
    """Set up or change the network from a spreadsheet, whole or not at all."""
    options = from_flags(InventoryOptions, flags)
    with opened() as context:
        try:
            with path.open("rb") as file:
                # Readers look ahead, which a pipe doesn't allow.
                reply = take_inventory(
                    context, file if file.seekable() else io.BytesIO(file.read()), options, None
                )
        except OSError as error:
            raise InvalidInputError(f"{quoted(path, 500)}: {error.strerror}") from None
        except InvalidInputError as error:
            raise InvalidInputError(naming_flags(str(error), InventoryOptions)) from None
    for change in reply.changes if options.dry_run else ():
        fields = ", ".join(
            f"{field.field} {'' if field.old is None else f'{field.old!r} to '}{field.new!r}"
            for field in change.fields
        )
        typer.echo(f"{change.action} {change.element!r}" + (f": {fields}" if fields else ""))
    for below in reply.inherited_changes if options.dry_run else ():
        typer.echo(f"inherited by {below.count:,} element(s): {below.field} {below.old!r} to {below.new!r}")
    for warning in reply.warnings:
        typer.echo(f"warning: {warning.message}", err=True)
    verb = "would be" if options.dry_run else "were"
    typer.echo(
        f"From {reply.rows:,} row(s), {reply.created:,} element(s) {verb} created and "
        f"{reply.changed:,} changed; {reply.unchanged:,} stay as they are."
    )
