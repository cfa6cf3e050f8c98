"""The inventory as a table: its options, its rows and the reply."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from busyhour.api.conventions.fields import Schema, Text
from busyhour.api.conventions.queries import ElementName
from busyhour.api.history.file_options import HeaderRow, Year
from busyhour.api.inventory.schemas import ElementChange, TreeChange
from busyhour.api.web.uploads import FILE_CONTENT
from busyhour.api.workload import work
from busyhour.core.formats import DateOrder, DecimalMark, ReadOptions, Separator


class InventoryOptions(Schema):
    """Whatever is left out is told from the file."""

    levels: Annotated[str, Field(max_length=500, examples=["BSC|Site"])] | None = None
    """The columns that name an element's ancestors, topmost first and joined by `|`."""
    element_column: Text | None = None
    """A column's name, or its number from 1. Join several with `|`, as in `BSC|Cell`."""
    column: Annotated[list[Text], BeforeValidator(lambda given: given or [])] = Field(
        default_factory=list, max_length=100
    )
    """Which column gives a setting, as `SETTING:TITLE`. It can be repeated. Without a title, none does."""
    fill_down: bool = False
    """An empty cell of a level or a parent means the name above it."""
    header_row: HeaderRow | None = None
    """The row of the titles, from 1."""
    sheet: Text | None = None
    """The sheet of a workbook."""
    encoding: Text | None = None
    """The code page of text that is not Unicode."""
    separator: Separator | None = None
    """What parts the fields of a row."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles numbers such as 1,234."""
    date_order: DateOrder | None = None
    """The order of day, month and year, which settles dates such as 01/02/2026."""
    year: Year | None = None
    """The year of the first date, where dates have none."""
    dry_run: bool = False
    """List the changes, and store nothing."""

    def load(self) -> ReadOptions:
        return ReadOptions(
            **self.model_dump(exclude={"column", "fill_down", "dry_run"}), memory_bytes=work.MAX_REQUEST_BYTES
        )


class InventoryEntry(ElementChange):
    element: ElementName
    trx: Annotated[int, Field(ge=1, le=200)] | None = None
    """Gives the channels by `channels_per_trx`, unless they are given too."""


FIELDS = [name for name in InventoryEntry.model_fields if name not in ("element", "id", "inherited")]
"""What a column may give."""


class InventoryReport(Schema):
    """How a table was read."""

    header_row: int | None
    titles: list[str]
    """Of all columns, as the options name them."""
    element_column: str
    levels: list[str]
    columns: dict[str, str]
    """The column that each field was read from."""
    unused_columns: list[str]


class InventoryReply(TreeChange):
    rows: int
    created: int
    """Elements, parents included."""
    changed: int
    unchanged: int
    read_as: InventoryReport | None
    """Null for JSON."""


_EXAMPLE = [
    {"element": "BSC-1", "kind": "controller", "timezone": "Europe/Vienna", "holidays": "AT"},
    {"element": "Site-7", "parent": "BSC-1", "latitude": 48.21, "longitude": 16.37},
    {"element": "Cell-7A", "parent": "Site-7", "channels": 22},
]
_ENTRY = {
    "type": "object",
    "required": ["element"],
    "properties": {"element": {"type": "string"}},
    "description": "With an element's settings, and `trx`. `holidays` may be `AT` or `DE-BY`.",
}
INVENTORY_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "JSON, or a table of elements in any form that `POST /v1/samples` reads.",
        "content": {
            "application/json": {
                "schema": {
                    "type": "object",
                    "required": ["elements"],
                    "additionalProperties": False,
                    "properties": {"elements": {"type": "array", "minItems": 1, "items": _ENTRY}},
                },
                "example": {"elements": _EXAMPLE},
            },
            **FILE_CONTENT,
        },
    }
}
