"""Which columns of an inventory name the element, its ancestors and its settings."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.vocabulary import SETTINGS, level_rank, words
from busyhour.core.formats.inventory.cells import Cells
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.columns import Column, Kind, joined, option_names

_SURE_LEVEL = level_rank("controller") or 0
"""Sites and controllers are levels in any case. A city or a region is one only if they nest in it."""
_OF_DATA_CELLS = ("sector", "band", "bandwidth_mhz", "min_throughput_mbps")
"""Tables have many columns of such names, so one that is in doubt is left unused and not asked about."""
_WRITTEN_AS_JSON = ("metrics", "upgrades", "congestion_rule")


@dataclass(frozen=True)
class Roles:
    element: list[Column]
    levels: list[Column]
    """The topmost first."""
    settings: dict[str, Column]
    unused: list[Column]


def assign_roles(
    cells: Cells, reading: Reading, fields: Collection[str], mapping: Mapping[str, str]
) -> Roles:
    """`mapping` gives the title of some of the `fields`; the empty title says that no column gives it."""
    header, options = cells.header, reading.options
    filled = [column for column in header.columns if (cells[column] != "").any()]
    given = {name: header.find_one("column", title, f"{name}:") for name, title in mapping.items() if title}
    levels = header.find("levels", options.levels) if options.levels else []
    free = [column for column in filled if column not in (*given.values(), *levels)]
    found = {name: c for name in fields if name not in mapping and (c := _setting_column(name, free))}
    free = [c for c in free if c not in found.values() or c is found.get("sector")]
    if options.element_column:
        element = header.find("element_column", options.element_column)
    else:
        element = [_element_column(cells, free, filled)]
    if options.levels is None and "parent" not in found | given:
        levels = _level_columns(cells, [column for column in free if column not in element])
        if left_out := [column for column in element[:-1] if column.title in vocabulary.LEVEL]:
            reading.hint_at_levels([column.name for column in _level_columns(cells, [*levels, *left_out])])
    if element[0].title not in vocabulary.ELEMENT:
        _refuse_shared_names(cells, element, levels or [c for c in [(found | given).get("parent")] if c])
    # The sector is part of many an id, and a setting all the same.
    taken = [*levels, *(c for c in element if len(element) == 1 or c is not found.get("sector"))]
    settings = {name: column for name, column in found.items() if column not in taken} | given
    used = {*element, *levels, *settings.values()}
    return Roles(element, levels, settings, [column for column in filled if column not in used])


def _setting_column(name: str, free: Sequence[Column]) -> Column | None:
    """A setting's own name goes before its usual ones."""
    exact = [column for column in free if words(column.title) == words(name)]
    fitting = exact or [column for column in free if column.title in SETTINGS.get(name, ())]
    if name == "unit":  # Numbers under that title count pieces of equipment.
        fitting = [column for column in fitting if column.kind != Kind.NUMBER]
    if name in _WRITTEN_AS_JSON:
        fitting = [column for column in fitting if all(cell[:1] in "[{" for cell in column.cells)]
    if len(fitting) > 1 and name not in _OF_DATA_CELLS:
        raise AmbiguousInputError(
            f"the columns {quoted(fitting[0].title)} and {quoted(fitting[1].title)} both give {name}",
            "column",
            [f"{name}:{title}" for title in option_names(fitting)],
        )
    return fitting[0] if len(fitting) == 1 else None


def _element_column(cells: Cells, free: Sequence[Column], filled: Sequence[Column]) -> Column:
    def doubt(column: Column) -> tuple[int, bool, bool, int, bool]:
        """`Cell` goes before `Sector`, which repeats on each site, and a name before a number."""
        title, rank = column.title, vocabulary.element_rank(column.title)
        # Without a better column, it is the lowest of the levels.
        rank = (
            100 - (level_rank(title) or 0) if rank is None else min(rank, len(vocabulary.ELEMENT_RANKS) - 1)
        )
        count = cells[column].n_unique()
        return rank, count < cells.row.size, title in vocabulary.LEVEL, -count, "name" not in words(title)

    # An empty column of names is still the one, if no other is. Its rows are then refused one by one.
    known = [column for column in free if vocabulary.is_element(column.title)]
    empty = [
        c for c in cells.header.columns if c not in filled and c.title and vocabulary.is_element(c.title)
    ]
    if all(column.title in vocabulary.LEVEL for column in known):
        known += empty
    # A title that its column repeats is a value, in a table without a header.
    known = [column for column in known if column not in filled or not (cells[column] == column.title).all()]
    if not known:
        raise AmbiguousInputError(
            f"no header was found that names the elements, as Cell does; if row {cells.header.row} is not "
            "the header, give header_row, and else say which column names them",
            "element_column",
            option_names(list(free or filled)),
        )
    best = min(known, key=doubt)
    finer = [c for c in free if c.kind == Kind.TEXT and c not in known and cells[c].is_unique().all()]
    if best.title in vocabulary.LEVEL and finer and not cells[best].is_unique().all():
        raise AmbiguousInputError(
            f"rows of one {best.name} differ in {quoted(finer[0].name)}",
            "element_column",
            option_names([*finer, best]),
        )
    return best


def _level_columns(cells: Cells, free: Sequence[Column]) -> list[Column]:
    """One column for each level, the topmost first. A name goes before a number, which may not be unique."""
    by_rank: dict[int, Column] = {}
    for column in sorted(free, key=lambda column: "name" not in words(column.title)):
        if (rank := level_rank(column.title)) is not None:
            by_rank.setdefault(rank, column)
    chosen: list[Column] = []
    for rank, column in sorted(by_rank.items(), reverse=True):
        if rank >= _SURE_LEVEL or not chosen or _nests(cells, chosen[:1], column):
            chosen.insert(0, column)
    return chosen


def _nests(cells: Cells, lower: Sequence[Column], upper: Column) -> bool:
    """Whether each name in the lower columns has only one in the upper."""
    names = pl.DataFrame({str(at): cells[column] for at, column in enumerate([upper, *lower])})
    return not names.filter(pl.all_horizontal(pl.all() != "")).unique().drop("0").is_duplicated().any()


def _refuse_shared_names(cells: Cells, element: list[Column], above: list[Column]) -> None:
    """Cells that are numbered anew on each site need the site in their ids."""
    outer = [column for column in above if column not in element]
    for at in reversed(range(len(outer))):
        if not _nests(cells, element, outer[at]):
            raise AmbiguousInputError(
                f"rows of one {joined(element)} differ in {quoted(outer[at].name)}; unless one is wrong, "
                f"they are different elements, as with element_column={joined([*outer[at:], *element])}",
                "element_column",
                [joined([*outer[start:], *element]) for start in range(at, -1, -1)],
            )


def mapping_of(pairs: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """The option `column`.

    >>> mapping_of(["latitude:纬度", "unit:"], ["latitude", "unit"])
    {'latitude': '纬度', 'unit': ''}
    """
    mapping: dict[str, str] = {}
    for pair in pairs:
        name, colon, title = (part.strip() for part in pair.partition(":"))
        if not colon or name not in fields:
            raise InvalidInputError(
                f"column: {quoted(pair)} is not SETTING:TITLE; the settings are {', '.join(fields)}"
            )
        if mapping.setdefault(name, title) != title:
            raise InvalidInputError(f"column: {name} is given twice; keep one")
    return mapping
