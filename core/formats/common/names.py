"""Elements' ids, as files spell them."""

import re
from collections.abc import Collection, Iterable

import polars as pl

from busyhour.core.errors import quoted
from busyhour.core.formats.limits import MAX_NAME_LENGTH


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
