"""Which columns of a table of samples hold the element and the value."""

import re
from collections import Counter
from dataclasses import dataclass

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats.common import vocabulary as named
from busyhour.core.formats.common.numbers import is_number
from busyhour.core.formats.common.times import may_be_stamp
from busyhour.core.formats.reading import EVERY, ReadOptions
from busyhour.core.formats.tables.columns import Column, Header, Kind, joined, option_names
from busyhour.core.formats.tables.time_columns import period_column

# A column with an unknown name is taken before a controller's, under which cells would merge.
_UNKNOWN_RANK = len(named.ELEMENT_RANKS)
_PARENT_RANK = _UNKNOWN_RANK + 1
_NUMBER_RANK = _PARENT_RANK + 1
_is_like_phone = re.compile(r"sips?:|tel:|\+\d").match


@dataclass(frozen=True)
class Roles:
    time: list[Column]
    element: list[Column]
    levels: list[Column]
    values: list[Column]
    is_wide: bool
    """Whether each of `values` is an element. If not, each is a metric."""
    period: Column | None
    counter: Column | None
    reliability: Column | None

    @property
    def columns(self) -> list[Column | None]:
        named = [*self.time, *self.element, *self.levels, *self.values]
        return [*named, self.period, self.counter, self.reliability]


def assign_roles(header: Header, options: ReadOptions, time: list[Column]) -> Roles:
    is_wide = options.value_column == (EVERY,)
    levels = header.find("levels", options.levels) if options.levels else []
    free = [column for column in header.columns if column not in time]
    counter = next((c for c in free if c.title in named.COUNTER and c.kind == Kind.TEXT), None)
    wanted = () if is_wide else options.value_column or (() if counter else options.counter)
    values = [header.find_one("value_column", name) for name in wanted]
    period = period_column(header, time + values)
    reliability = next((c for c in free if c not in values and _tells_reliability(c)), None)
    free = [column for column in free if column not in (counter, period, reliability, *values, *levels)]
    if options.element_column:
        element = header.find("element_column", options.element_column)
    else:
        element = [] if is_wide else _element_column(free, options.element)
    free = [column for column in free if column not in element]
    if not (element or is_wide or options.element):
        _ask_for_numbered_elements([column for column in (*time, counter, period) if column], free)
    if not values:
        measured = [column for column in free if _may_be_value(column, has_header=header.row is not None)]
        if options.takes_every_metric and not is_wide and not (counter and counter.variety > 1):
            values = _every_kpi(free, measured)
        else:
            # A column of cells that has some 1.2 K must be refused for those, and never be left out.
            numeric = set(measured)
            cells = [c for c in free if c in numeric or (c.has_quantities and c.title not in named.ATTRIBUTE)]
            if not (is_wide or element) and (is_wide := _is_column_per_element(cells, options.element)):
                _ask_for_ids(
                    [column for column in cells if column.title in named.CODE and not options.element]
                )
            values = _as_elements(cells) if is_wide else [_value_column(measured, free, bool(element))]
    roles = Roles(time, element, levels, values, is_wide, period, counter, reliability)
    _refuse_contradictions(roles, options)
    if not options.element_column and not is_wide:
        _refuse_merged_elements(roles, [*levels, *(column for column in free if column not in values)])
    return roles


def possible_levels(header: Header, roles: Roles) -> list[Column]:
    """The columns that seem to name the elements' ancestors, topmost first."""
    if not roles.element:
        return []
    names = list(zip(*(column.cells for column in roles.element), strict=True))
    count = len(set(names))

    def groups_elements(column: Column) -> bool:
        is_name = element_rank(column) == _UNKNOWN_RANK and 1 < column.variety < count
        return is_name and len(set(zip(names, column.cells, strict=True))) == count

    others = [*header.others(roles.columns), *roles.element[:-1]]
    levels = [c for c in others if c.title in named.LEVEL or groups_elements(c)]
    if all(column.title in named.LEVEL for column in levels):
        # Of a site's name and its number, one is enough.
        ranked = {
            named.level_rank(c.title) or 0: c for c in sorted(levels, key=lambda c: c.kind == Kind.TEXT)
        }
        return [ranked[rank] for rank in sorted(ranked)]
    return sorted(levels, key=lambda column: column.variety)


def element_rank(column: Column) -> int | None:
    """How surely a column names the elements, from 0 down to their controllers; None if it doesn't."""
    title = column.title
    if title in named.ELEMENT:
        return 0
    if column.kind in (Kind.STAMP, Kind.CLOCK) or title in named.PARTY:
        return None
    if column.kind == Kind.NUMBER and title in named.CELL_NUMBER:
        return _NUMBER_RANK
    # Numbers under "Cell ID" are names, but those under "Central Station" are that station's traffic.
    if column.kind != Kind.TEXT and " " in named.words(title) and title not in named.IDENTIFIER:
        return None
    if title in named.PARENT:
        return _PARENT_RANK
    for rank, meaning in enumerate(named.ELEMENT_RANKS):
        if title in meaning:
            return rank
    is_other = title in named.ATTRIBUTE or title in named.INDICATOR or any(map(_is_like_phone, column.cells))
    is_other = is_other or column.has_quantities
    return _UNKNOWN_RANK if column.kind == Kind.TEXT and not is_other else None


def _tells_reliability(column: Column) -> bool:
    return column.title in named.SUSPECT or (column.title in named.RELIABILITY and column.kind == Kind.TEXT)


def _element_column(free: list[Column], wanted: str | None) -> list[Column]:
    ranks = {column: rank for column in free if (rank := element_rank(column)) is not None}
    ranks = {c: rank for c, rank in ranks.items() if rank != _PARENT_RANK or c.kind == Kind.TEXT}
    if wanted:
        if holding := [column for column in ranks if wanted in column.cells]:
            return [min(holding, key=ranks.__getitem__)]
        ranks = {column: rank for column, rank in ranks.items() if rank < _UNKNOWN_RANK or column.variety > 1}
    best = min(ranks.values(), default=None)
    columns = [column for column, rank in ranks.items() if rank == best]
    columns = [column for column in columns if any(column.cells)] or columns
    columns = [column for column in columns if column.kind == Kind.TEXT] or columns
    columns = [column for column in columns if "name" in named.words(column.title)] or columns
    if len(columns) > 1:
        raise AmbiguousInputError(
            "several columns may name the element", "element_column", option_names(list(ranks))
        )
    return columns


def _ask_for_numbered_elements(key: list[Column], free: list[Column]) -> None:
    """Where each time has several rows, a column of whole numbers that tells them apart names elements."""
    times = list(zip(*(column.cells for column in key), strict=True))
    if 2 * (distinct := len(set(times))) <= len(times):
        numbers = [column for column in free if all(map(str.isdecimal, column.cells))]
        if apart := [c for c in numbers if len(set(zip(times, c.cells, strict=True))) > distinct]:
            raise AmbiguousInputError(
                f"rows of one time differ in {quoted(apart[0].name)}", "element_column", option_names(apart)
            )


def _ask_for_ids(columns: list[Column]) -> None:
    if columns:
        cause = f"{quoted(columns[0].name)} seems to name elements, and not to be one as with value_column=*"
        raise AmbiguousInputError(cause, "element_column", option_names(columns))


def _may_be_value(column: Column, has_header: bool) -> bool:
    title = column.title
    if not title:  # The first is a data frame's index.
        return column.kind == Kind.NUMBER and (column.index > 0 or not has_header)
    is_time = title in named.TIME and (title in named.RAW or title in named.END)
    if (
        title in named.ROW_NUMBER
        or title in named.PARTY
        or (is_time and all(map(may_be_stamp, column.cells)))
    ):
        return False
    # "12 Erl" under "Traffic" is a bad value, and no reason to take another column instead.
    is_spoilt = column.kind == Kind.TEXT and title in named.INDICATOR
    return column.kind == Kind.NUMBER or (
        (column.kind == Kind.EMPTY or is_spoilt) and title not in named.ATTRIBUTE
    )


def _every_kpi(free: list[Column], measured: list[Column]) -> list[Column]:
    """The columns of numbers, but for ids, and for levels such as -95 dBm, which are no traffic."""
    kpis = [
        column
        for column in free
        if (any(map(is_number, column.cells)) if column.has_quantities else column in measured)
        and (column.kind != Kind.TEXT or any(map(is_number, column.cells)))
        and element_rank(column) is None
        and column.title not in named.LEVEL
        and column.title not in named.CODE
        and not any(cell.startswith("-") and is_number(cell) and cell.strip("-0.,") for cell in column.cells)
    ]
    if not kpis:
        raise AmbiguousInputError("no column of numbers was found", "value_column", option_names(free))
    return kpis


def _refuse_contradictions(roles: Roles, options: ReadOptions) -> None:
    if roles.is_wide and roles.element:
        raise InvalidInputError("value_column=* names elements after their columns; leave element_column out")
    if roles.is_wide and options.takes_every_metric and not roles.counter:
        raise InvalidInputError(
            "value_column=* makes each column an element, and metric=* makes it a metric; leave one out"
        )
    if len(roles.values) > 1 and not roles.is_wide and roles.counter and len(options.counter) > 1:
        raise InvalidInputError("repeat either value_column or counter, not both")
    if len(roles.element) == 1 and roles.element[0] in roles.levels:
        raise InvalidInputError(
            f"levels: {quoted(roles.element[0].name)} names the element itself; list only the levels above it"
        )


def _is_column_per_element(measured: list[Column], wanted: str | None) -> bool:
    titles = [column.title for column in measured]
    if len(titles) < 2 or not all(titles) or any(title in named.RAW for title in titles):
        return False
    return wanted in titles if wanted else not any(title in named.INDICATOR for title in titles)


def _value_column(measured: list[Column], free: list[Column], has_element: bool) -> Column:
    exact = [column for column in measured if column.title in named.VALUE]
    # Numbers without a title may be the decimals of a value that a comma has split.
    if len(exact) == 1 and all(column.title for column in measured):
        return exact[0]
    candidates = [column for column in measured if element_rank(column) is None] or measured
    if len(candidates) == 1:
        return candidates[0]
    if not candidates and len(free) == 1 and free[0].kind == Kind.EMPTY:
        return free[0]
    if not candidates:
        raise AmbiguousInputError("no column of numbers was found", "value_column", option_names(free))
    every = [EVERY] if not has_element and all(column.title for column in candidates) else []
    raise AmbiguousInputError(
        "several columns may hold the value",
        "value_column",
        option_names(candidates) + every,
    )


def _as_elements(columns: list[Column]) -> list[Column]:
    titles = [column.title for column in columns]
    if not titles or not all(titles):
        raise InvalidInputError(
            "each column of numbers needs its element's name in the header; add the names"
        )
    are_hours = all(re.fullmatch(r"(?i)(h|hour ?)?\d{1,2}(:\d\d.*|h)?", title) for title in titles)
    if are_hours and (len(titles) == 24 or ":" in titles[0]):
        raise InvalidInputError("the table has a column for each time of day; give each time a row instead")
    name, count = Counter(titles).most_common(1)[0]
    if count > 1:
        raise InvalidInputError(f"{count} columns are named {quoted(name)}; give each a name of its own")
    return columns


def _refuse_merged_elements(roles: Roles, free: list[Column]) -> None:
    """Rows that share the element and the time, but differ in another name, are of different elements."""
    key = [column.cells for column in (*roles.element, *roles.time, roles.counter, roles.period) if column]
    distinct = len(set(zip(*key, strict=True)))
    finer = [
        column
        for column in free
        if (column in roles.levels or element_rank(column) is not None)
        and len(set(zip(*key, column.cells, strict=True))) > distinct
    ]
    if finer:
        raise AmbiguousInputError(
            f"rows of one {joined(roles.element) or 'element'} and time differ in {quoted(finer[0].name)}",
            "element_column",
            [joined(sorted([column, *roles.element], key=lambda c: c.index)) for column in finer],
        )
