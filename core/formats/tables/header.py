"""Where a table starts among a file's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.numbers import is_number
from busyhour.core.formats.common.times import is_stamp, may_be_stamp
from busyhour.core.formats.reading import NoSamplesError
from busyhour.core.formats.tables.columns import Header, columns_of

_mentions_date = re.compile(r"\b(\d{4}([-/.]\d\d?){2}|(\d\d?[-/.]){2}\d{4})\b").search


def find_header(head: list[list[str]], given: int | None = None) -> Header:
    """The header of samples is the fullest row of names above the first row with a time and a number."""
    if given:
        row = _checked(head, given)
        return _timed_header(head, row, _stamped_rows([[]] * row + head[row:])[1])
    anchor, stamped = _stamped_rows(head)
    if len(stamped) <= 3 and _rows_of_table_below(head, stamped[-1]) >= len(stamped):
        raise _time_above_table(stamped[0])
    plain = [row for row in sorted(set(range(len(head))) - set(stamped)) if _may_be_header(head[row], anchor)]
    # A title such as "From,2026-03-02,Rows,96" looks like data, but the header comes after it.
    named = next((row for row in plain if head[row][anchor] in vocabulary.TIME), -1)
    if sum(row < named for row in stamped) <= 3:
        stamped = [row for row in stamped if row > named] or stamped
    first = next(
        (row for row in stamped if sum(map(is_number, head[row])) > is_number(head[row][anchor])), stamped[-1]
    )
    data = [head[row] for row in stamped]
    above = [row for row in plain if row < first]
    if not above:
        width = Counter(map(len, data)).most_common(1)[0][0]
        start = next(
            row
            for row in range(first + 1)
            if row in (first, stamped[0]) or any(map(is_number, head[row][1:]))
        )
        return Header(None, start, range(width, width + 1), columns_of([""] * width, data))

    def merit(row: int) -> tuple[bool, int, int]:
        cells = head[row]
        return cells[anchor] in vocabulary.TIME, _fullness(cells), -sum(map(vocabulary.is_unit, cells[:100]))

    return _timed_header(head, max(reversed(above), key=merit), stamped)


def find_untimed_header(head: list[list[str]], named: Sequence[str], given: int | None = None) -> Header:
    """The header of an inventory is the first row that is about as full as the rows of data.

    A later row takes its place if it has more of the `named` titles. It also does if it has a known title
    and is fuller, or has more known titles and stands apart. So a row of data that holds `BTS` stays data.
    """
    rows = [row for row, cells in enumerate(head[:100]) if any(cells)]
    if not rows:
        raise InvalidInputError("the first hundred rows are empty; remove them")
    width = median(_fullness(head[row]) for row in rows[len(rows) // 2 :])
    wanted = {vocabulary.words(title) for title in named if not title.isdecimal()}

    def known(row: int) -> tuple[int, int]:
        titles = set(head[row][:1000]) - {""}
        return len(wanted & set(map(vocabulary.words, titles))), sum(map(vocabulary.is_known, titles))

    def replaces(row: int, first: int) -> bool:
        cells, (asked, usual), (asked_above, usual_above) = head[row], known(row), known(first)
        if asked != asked_above:
            return asked > asked_above
        is_fuller = _fullness(cells) > _fullness(head[first]) and not any(map(is_number, cells[:3]))
        is_apart = (
            (not any(head[row - 1]) and (vocabulary.is_known(cells[0]) or usual > 1))
            or re.search("^#|:$", head[first][0]) is not None
            or usual == _fullness(cells)
        )
        return (usual > 0 and is_fuller) or (usual > usual_above and is_apart)

    first = next((row for row in rows if 2 * _fullness(head[row]) > width or known(row)[0]), rows[0])
    for row in rows[rows.index(first) + 1 :][:30]:
        if replaces(row, first) and not _is_like_the_next(head, row):
            first = row
    row = _checked(head, given) if given else first
    columns = columns_of(_titles(head[row]), [cells for cells in head[row + 1 :] if any(cells)])
    return Header(row + 1, row + 1, range(1, len(columns) + 1), columns)


def _is_like_the_next(head: list[list[str]], row: int) -> bool:
    """Titles don't come again in their columns, but in a repeated header, or merged into the next row."""
    known = [(at, cell) for at, cell in enumerate(head[row][:1000]) if vocabulary.is_known(cell)]
    later = [cells for cells in head[row + 2 :][:100] if cells != head[row]]
    return any(cells[at : at + 1] == [title] for at, title in known for cells in later)


def _fullness(cells: list[str]) -> int:
    return len(set(cells) - {""})


def _titles(cells: list[str]) -> list[str]:
    return [title.lstrip("\ufeff") for title in cells]


def _checked(head: list[list[str]], given: int) -> int:
    if given > len(head) or not any(head[given - 1]):
        raise InvalidInputError(f"header_row: row {given} is empty, or not among the first {len(head)}")
    return given - 1


def _timed_header(head: list[list[str]], row: int, stamped: list[int]) -> Header:
    titles, start = _titles(head[row]), row + 1
    if stamped[-1] < start:
        raise InvalidInputError(
            f"header_row: no row below row {start} has a time; give the row of the titles"
        )
    while start not in stamped and not any(re.match(r"\d", cell) for cell in head[start]):  # units, or a rule
        start += 1
    columns = columns_of(titles, [head[row] for row in stamped if row >= start])
    least = max(column.index for column in columns if column.title or any(column.cells)) + 1
    return Header(row + 1, start, range(least, len(titles) + 1), columns)


def header_at(head: list[list[str]], row: int, skipped: int) -> Header:
    """The header of a format whose first rows are known."""
    width = max(index for index, title in enumerate(head[row]) if title) + 1
    rows = [cells for cells in head[skipped:] if len(cells) >= width]
    return Header(row + 1, skipped, range(width, len(head[row]) + 1), columns_of(head[row], rows))


def titled(titles: list[str], head: list[list[str]], widths: range) -> Header:
    """The header of a format that has fixed columns and doesn't name them."""
    title_rows = next(row for row, cells in enumerate(head) if sum(map(bool, cells)) > 2)
    return Header(
        None, title_rows, widths, columns_of(titles, [cells for cells in head if len(cells) in widths])
    )


def _stamped_rows(head: list[list[str]]) -> tuple[int, list[int]]:
    """The column with the most times, and the rows that have one there."""
    votes: Counter[int] = Counter()
    for above, cells in pairwise([[], *head[:100]]):
        for index, cell in enumerate(cells[:1000]):
            if weight := 3 if is_stamp(cell) else may_be_stamp(cell):
                is_named = index < len(above) and above[index] in vocabulary.TIME
                votes[index] += weight + 6 * is_named
    if (
        len(head) > 1
        and len(votes) > 3
        and any(sum(map(is_stamp, cells)) > max(3, len(cells) / 2) for cells in head[:20])
    ):
        raise InvalidInputError(
            "the table has a column for each time, but not just numbers below each; keep one row of titles"
        )
    if not votes or (len(head) == 1 and len(votes) > 3):
        raise _no_times(head)
    anchor = votes.most_common(1)[0][0]
    cells = [row[anchor] if anchor < len(row) else "" for row in head]
    return anchor, [row for row, cell in enumerate(cells) if is_stamp(cell) or may_be_stamp(cell)]


def _rows_of_table_below(head: list[list[str]], above: int) -> int:
    """How many rows of numbers follow a header that stands below this row."""
    for row in range(above + 1, len(head)):
        if sum(map(bool, head[row])) > 1 and not any(map(is_number, head[row])):
            return sum(
                any(map(is_number, cells)) and cells[0] not in vocabulary.SUMMARY for cells in head[row + 1 :]
            )
    return 0


def _time_above_table(row: int) -> InvalidInputError:
    return InvalidInputError(
        f"the time is above the table, in row {row + 1}, and not in its rows; "
        "give the table a column of times, and remove the rows above it"
    )


def _may_be_header(cells: list[str], anchor: int) -> bool:
    if len(cells) <= anchor or not any(cells[1:]) or any(map(is_stamp, cells)) or cells[0].lower() == "sep=":
        return False
    # Only a table with a column per cell has numbers for names.
    is_wide = anchor == 0 and not re.search(r"\d", cells[0]) and not cells[0].endswith(":")
    return cells[anchor] in vocabulary.TIME or is_wide or not any(map(is_number, cells))


def _no_times(head: list[list[str]]) -> InvalidInputError:
    rows = [(number, cells) for number, cells in enumerate(head, 1) if any(cells)]
    if len(rows) < 2:
        return NoSamplesError(
            "the file has no rows of data below its first line; if curl sent it, use --data-binary, not -d"
        )
    dated = [row for row, cells in enumerate(head) if any(map(_mentions_date, cells))]
    if 0 < len(dated) <= 3 and _rows_of_table_below(head, dated[-1]):
        return _time_above_table(dated[0])
    for (_, titles), (number, cells) in pairwise(rows):
        for title, cell in zip(titles, cells, strict=False):
            if len(titles) > 1 and title in vocabulary.TIME and cell not in vocabulary.TIME:
                return InvalidInputError(
                    f"row {number}: {quoted(cell)} in {quoted(title)} is not a date; "
                    "write it like 2026-03-02 14:00"
                )
    return InvalidInputError(
        "no column of dates was found in the first 100 rows; send a table separated by commas, semicolons, "
        "tabs or pipes, with times such as 2026-03-02 14:00"
    )
