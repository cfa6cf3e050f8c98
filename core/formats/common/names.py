"""Elements' ids, as files spell them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import polars as pl

from busyhour.core.errors import quoted
from busyhour.core.formats.limits import MAX_NAME_LENGTH

PLACEHOLDERS = frozenset(
    {"-", "--", "---", "–", "—", "?", "N/A", "N.A.", "#N/A", "#NV", "#REF!", "NULL", "\\N"}
)
"""What stands where there is no name, in upper case. `NA` and `Nan` are places."""


def unpadded(names: pl.Series) -> pl.Series:
    """Without what operating systems add unseen: padding, no-break spaces and other spellings of é."""
    plain = names.str.strip_chars().str.strip_chars_end("\0")
    return plain.str.replace_all("\xa0", " ", literal=True).str.normalize("NFC")


def tidy(names: pl.Series) -> pl.Series:
    """Also without what guards a cell against a spreadsheet, as our own exports do.

    >>> tidy(pl.Series([" A1 ", '="007"', "'+49301", "'s-Hertogenbosch"])).to_list()
    ['A1', '007', '+49301', "'s-Hertogenbosch"]
    """
    return unpadded(names).str.replace(r'^="(.*)"$', "${1}").str.replace(r"^' *([-=+@])", "${1}")


def joined_ids(parts: Sequence[pl.Series]) -> tuple[pl.Series, pl.Series]:
    """The ids that several columns form, and the other form in which each may be stored.

    >>> [ids.to_list() for ids in joined_ids([pl.Series(["P", "P"]), pl.Series([" 1", ""])])]
    [['P/1', 'P'], ['P|1', 'P']]
    """
    frame = pl.DataFrame({str(at): tidy(part).replace("", None) for at, part in enumerate(parts)})
    joined = (pl.concat_str(pl.all(), separator=mark, ignore_nulls=True).alias(mark) for mark in "/|")
    ids, others = frame.select(joined).get_columns()
    return ids, others


class StoredIds:
    """The ids in use. JSON can give an element one that no table spells, as with padding or an apostrophe.

    >>> StoredIds([" pad ", "'=2+1", "=2+1"]).spelled(pl.Series(["pad", "''=2+1", "'=2+1", " new"]))
    [' pad ', "'=2+1", '=2+1', 'new']
    """

    def __init__(self, ids: Collection[str]) -> None:
        self._ids = set(ids)
        self._untidy: dict[str, list[str]] = defaultdict(list)
        stored = pl.Series(sorted(self._ids), dtype=pl.String)
        for name, plain in zip(stored, _bare(stored), strict=True):
            if name != plain:
                self._untidy[plain].append(name)

    def __contains__(self, name: str) -> bool:
        return name in self._ids

    def spelled(self, written: pl.Series) -> list[str]:
        """Each name as it is stored, or else tidy."""
        if not self._untidy:
            return tidy(written).to_list()
        return list(map(self._stored, written, tidy(written), _bare(written)))

    def _stored(self, written: str, plain: str, bare: str) -> str:
        if bare not in self._untidy:
            return plain
        unguarded = re.sub(r"^'(?='*\s*[-=+@\t\r\n])", "", written)
        forms = (unguarded, written, plain, *self._untidy[bare])
        return next(form for form in forms if form in self._ids)


def _bare(names: pl.Series) -> pl.Series:
    return tidy(names.str.replace(r"^\s*'+(\s*[-=+@]|[\t\r\n])", "${1}"))


def are_sound_names(names: Collection[str]) -> bool:
    """Whether all can be ids. JSON can spell NUL and half a surrogate pair, which databases refuse."""
    return (
        all(map(str.strip, names))
        and max(map(len, names), default=0) <= MAX_NAME_LENGTH
        and not ("." in names or ".." in names or re.search("[\0\ud800-\udfff]", "".join(names)))
    )


def name_fault(name: str) -> str | None:
    """Why this can't be an element's id, if it can't."""
    if not name.strip():
        return "the element's name is empty; fill it in"
    if not are_sound_names([name]):
        return (
            f"{quoted(name)} can't name an element; "
            f"use up to {MAX_NAME_LENGTH} Unicode characters without NUL, other than '.' and '..'"
        )
    return None


def listed(names: Iterable[str], most: int = 5) -> str:
    """Names for a message, each once.

    >>> print(listed(["a", "b", "a", "c"], most=2))
    'a', 'b' and 1 more
    """
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(map(quoted, distinct[:most])) + more
