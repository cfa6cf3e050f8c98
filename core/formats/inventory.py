"""A planner's table of elements: a row for each, with its place in the tree and its settings."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats.common.numbers import MISSING
from busyhour.core.formats.common.times import TimeReader
from busyhour.core.formats.common.vocabulary import ELEMENT_RANKS, SIGNATURE, Meaning, level_rank, words
from busyhour.core.formats.reading import Claim, Reading, ReadOptions
from busyhour.core.formats.tables.cells import Cells, read_cells
from busyhour.core.series import BadRows, Stamp

_COUNT = "(?:(?:no|nr|num|number|#)(?: of)? |installed |anzahl )?(?:{})(?: count| qty| installed| num)?"
_DEGREES = "(?:site |cell |gps )?(?:{})(?: deg| degrees| dec| decimal| wgs ?84)*"
_USUAL_NAMES = {
    "parent": "parent(?: element)?(?: id| name)?",
    "kind": "(?:element |node |ne |object )?(?:kind|type)",
    "latitude": _DEGREES.format("lat|latitude?|breite|breitengrad"),
    "longitude": _DEGREES.format("lon|lng|long|longitude?|länge|längengrad"),
    "channels": _COUNT.format("(?:traffic |voice |tch )?channels|tchs?|kanäle|circuits"),
    "trx": _COUNT.format("trxs?|tr xs|transceivers"),
    "timezone": "time ?zone|tz",
    "holding_time_s": "(?:mean )?holding time(?: s| sec| seconds)?",
    "target_loss": "(?:target (?:loss|blocking)|(?:target )?go ?s|grade of service)(?: %)?",
    "retired_at": "(?:retired|decommissioned)(?: at| on| date)?",
    "tags": "tags?",
}
_MEANINGS = {name: Meaning(pattern, whole=True) for name, pattern in _USUAL_NAMES.items()}
_TOTAL = Meaning("(?:grand )?totals?|sum|summe|gesamt|итого|合计", whole=True)
_SURE_LEVEL = level_rank("controller") or 0
"""Sites and controllers are levels in any case. A city or a region is one only if they nest in it."""


@dataclass(frozen=True)
class InventoryRow:
    row: int
    element: str
    ancestors: tuple[str, ...]
    """The topmost first; empty where the cell is."""
    fields: dict[str, Any]
    """As they would stand in JSON, and not yet checked. Empty cells are left out."""


@dataclass(frozen=True)
class Inventory:
    rows: Iterator[InventoryRow]
    size: int
    element_column: str
    levels: list[str]
    columns: dict[str, str]
    """The column that each field was read from."""
    unused: list[str]
    reading: Reading


def read_inventory(
    file: BinaryIO, options: ReadOptions, levels: str | None, fields: Collection[str], claim: Claim
) -> Inventory:
    """`fields` are the settings that a column may name. `levels` is told from the header if it is None."""
    reading = Reading(options, BadRows(), claim=claim)
    cells = read_cells(
        file, reading, lambda titles: _is_header(titles, options), "the elements, such as Cell"
    )
    cells = _without_footer(cells)
    found = _field_columns(cells.titles, fields)
    above = None if levels is None else _named(cells.titles, levels, "levels")
    free = [at for at in range(len(cells.titles)) if at not in (*found.values(), *(above or ()))]
    own = _named(cells.titles, options.element_column, "element_column") if options.element_column else None
    own = own or [_element_column(cells, free)]
    if above is None:
        above = [] if "parent" in found else _level_columns(cells, [at for at in free if at not in own])
    found = {name: at for name, at in found.items() if at not in (*own, *above)}
    used = {*own, *above, *found.values()}
    return Inventory(
        _rows(cells, own, above, found),
        cells.row.size,
        "|".join(cells.titles[at] for at in own),
        [cells.titles[at] for at in above],
        {name: cells.titles[at] for name, at in found.items()},
        [
            title or str(at + 1)
            for at, title in enumerate(cells.titles)
            if at not in used and (cells.columns[at] != "").any()
        ],
        cells.reading,
    )


def _is_header(titles: list[str], options: ReadOptions) -> bool:
    wanted = words((options.element_column or "").partition("|")[0])
    return any(
        (wanted and words(title) == wanted)
        or any(title in rank for rank in ELEMENT_RANKS)
        or level_rank(title) is not None
        for title in titles
    )


def _without_footer(cells: Cells) -> Cells:
    """Rows at the end that sum the table up, sign it or rule it off name no element."""
    end = cells.row.size
    while end and _is_footer([text for column in cells.columns if (text := column[end - 1])]):
        end -= 1
    if end < cells.row.size:
        cells.reading.warn("footer_rows", f"The rows from {cells.row[end]} on were taken for a footer.")
    return replace(cells, row=cells.row[:end], columns=[column[:end] for column in cells.columns])


def _is_footer(filled: list[str]) -> bool:
    first = filled[0]
    return first in _TOTAL or bool(SIGNATURE.match(first)) or not any(map(str.isalnum, "".join(filled)))


def _named(titles: Sequence[str], names: str, option: str) -> list[int]:
    spelt = [words(title) for title in titles]
    chosen = []
    for name in filter(None, names.split("|")):
        if name in titles or words(name) in spelt:
            chosen.append(titles.index(name) if name in titles else spelt.index(words(name)))
        elif name.isdecimal() and 1 <= int(name) <= len(titles):
            chosen.append(int(name) - 1)
        else:
            listed = ", ".join(map(quoted, titles[:50]))
            raise InvalidInputError(f"{option}: there is no column {quoted(name)}; the table has {listed}")
    return chosen


def _field_columns(titles: Sequence[str], fields: Collection[str]) -> dict[str, int]:
    """A field's own name goes before its usual ones."""
    found = {}
    for name in fields:
        exact = [at for at, title in enumerate(titles) if words(title) == words(name)]
        fitting = exact or [at for at, title in enumerate(titles) if title in _MEANINGS.get(name, ())]
        if len(fitting) > 1:
            first, second = (quoted(titles[at]) for at in fitting[:2])
            raise InvalidInputError(
                f"the columns {first} and {second} both give {name}; rename or remove one"
            )
        if fitting:
            found[name] = fitting[0]
    return found


def _element_column(cells: Cells, free: Sequence[int]) -> int:
    titles = cells.titles

    def doubt(at: int) -> tuple[int, bool, bool]:
        """`Cell` goes before `Sector`, which repeats on each site, and a name before a number."""
        return (
            -cells.columns[at].n_unique(),
            level_rank(titles[at]) is not None,
            "name" not in words(titles[at]),
        )

    for rank in ELEMENT_RANKS:
        if fitting := [at for at in free if titles[at] in rank]:
            return min(fitting, key=doubt)
    if levels := [at for at in free if level_rank(titles[at]) is not None]:
        return max(levels, key=lambda at: level_rank(titles[at]) or 0)
    raise InvalidInputError("no column is left to name the elements; give element_column")


def _level_columns(cells: Cells, free: Sequence[int]) -> list[int]:
    """One column for each level, the topmost first. A name goes before a number, which may not be unique."""
    by_rank: dict[int, int] = {}
    for at in sorted(free, key=lambda at: "name" not in words(cells.titles[at])):
        if (rank := level_rank(cells.titles[at])) is not None:
            by_rank.setdefault(rank, at)
    chosen: list[int] = []
    for rank, at in sorted(by_rank.items(), reverse=True):
        if rank >= _SURE_LEVEL or not chosen or _nests(cells.columns[chosen[0]], cells.columns[at]):
            chosen.insert(0, at)
    return chosen


def _nests(lower: pl.Series, upper: pl.Series) -> bool:
    pairs = pl.DataFrame({"lower": lower, "upper": upper}).filter((lower != "") & (upper != "")).unique()
    return pairs["lower"].is_unique().all()


def _rows(cells: Cells, own: list[int], above: list[int], found: dict[str, int]) -> Iterator[InventoryRow]:
    names = ["|".join(filter(None, parts)) for parts in zip(*map(cells.names, own), strict=True)]
    lines = zip(*map(cells.names, above), strict=True) if above else [()] * len(names)
    values = [_values(cells, name, at) for name, at in found.items()]
    for row, name, line, *given in zip(cells.row.tolist(), names, lines, *values, strict=True):
        fields = {field: value for field, value in zip(found, given, strict=True) if value is not None}
        yield InventoryRow(row, name, line, fields)


def _values(cells: Cells, name: str, at: int) -> list[Any]:
    """None for an empty cell. What can't be read stays text, so that checking the row names it."""
    texts = cells.names(at)
    if name in ("parent", "kind", "unit"):
        return [text or None for text in texts]
    if name in ("channels", "trx", "capacity_limit"):
        numbers = cells.numbers(at)[0].tolist()
        return [_text(text) if np.isnan(n) else n for text, n in zip(texts, numbers, strict=True)]
    if name in ("retired_at", "channels_since"):
        times = TimeReader(cells.reading, lambda: [cells.columns[at]]).read(cells.columns[at])
        stamps = zip(texts, times.seconds.tolist(), times.is_local.tolist(), strict=True)
        return [
            _text(text) if np.isnan(at_s) else str(Stamp(int(at_s), local)) for text, at_s, local in stamps
        ]
    read, percent = _READERS.get(name, _json), "%" if "%" in cells.titles[at] else ""
    return [_text(text) and read(text + percent) for text in texts]


def _text(text: str) -> str | None:
    return None if text.upper() in MISSING else text


def _json(text: str) -> Any:
    """Lists and objects are written as in JSON."""
    try:
        return json.loads(text) if text[0] in "[{" else text
    except (ValueError, RecursionError):
        return text


def _small_number(text: str) -> float | str:
    """It is never in the thousands, so a comma is its decimal mark.

    >>> _small_number("48,208"), _small_number("2 %"), _small_number("north")
    (48.208, 0.02, 'north')
    """
    try:
        number = float(text.rstrip("%° ").replace(",", ".").replace("−", "-"))
    except ValueError:
        return text
    return number / 100 if text.endswith("%") else number


def _listed(separators: str) -> Callable[[str], Any]:
    return lambda text: (
        _json(text)
        if text[0] == "["
        else [part.strip() for part in re.split(separators, text) if part.strip()]
    )


def holidays_of(text: str) -> Any:
    """A calendar from its code, such as `AT` or `DE-BY`."""
    country, _, subdivision = text.upper().partition("-")
    return _json(text) if text[0] == "{" else {"country": country, "subdivision": subdivision or None}


_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("latitude", "longitude", "holding_time_s", "target_loss", "assurance"), _small_number),
    "holidays": holidays_of,
    "tags": _listed("[|;,]"),
    "alarm_metrics": _listed("[|;,]"),
    "channels_per_trx": _listed("[|;,/ ]"),
}
