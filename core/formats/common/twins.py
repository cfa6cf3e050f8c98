"""Names that are probably one name, spelled in two ways."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

_SHORTEST_MISSPELT_WORD = 5
"""One letter is all that tells `Hill A` from `Hill B`, or `East` from `Last`."""
_BETWEEN_LETTERS = re.compile(r"[\s_.,/'-]+(?![0-9])")
_PARTS = re.compile(r"[1-9][0-9]*|0(?![0-9])|[^\x00-*,-@\[-`{-~]+")


def twins(new: Iterable[str], others: Iterable[str]) -> list[tuple[str, str]]:
    """Each new name that differs from another only in case, accents, punctuation or leading zeros.

    >>> twins(["NORTH.", "Site 07", "A-1-11", "Süd"], ["North", "site7", "A-11-1", "Sud"])
    [('NORTH.', 'North'), ('Site 07', 'site7'), ('Süd', 'Sud')]
    """
    first = {_essence(name): name for name in others}
    pairs = ((name, first.setdefault(_essence(name), name)) for name in new)
    return [(name, other) for name, other in pairs if name != other and len(name) > 1]


def misspellings(new: Collection[str], others: Iterable[str]) -> list[tuple[str, str]]:
    """Each new name that is another but for one letter, wrong, added, missing or swapped, in a long word.

    >>> misspellings(["Nroth 2", "Hill A", "South"], ["North 2", "Hill B", "North"])
    [('Nroth 2', 'North 2')]
    """
    if not new:
        return []
    near = {shortened: name for name in new for shortened in _less_a_letter(name)}
    return list(
        {near[own]: other for other in others for own in _less_a_letter(other) if own in near}.items()
    )


def longest_number(name: str) -> str:
    """A part that every twin and misspelling of the name has too."""
    return max(re.findall("[1-9][0-9]*", name), key=len, default="")


def _essence(name: str) -> tuple[str, ...]:
    """Its runs of letters, and its numbers."""
    plain = name if name.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return tuple(_PARTS.findall(_BETWEEN_LETTERS.sub("", plain.casefold()))) or (name,)


def _less_a_letter(name: str) -> Iterator[str]:
    yield (plain := name.casefold())
    for word in re.finditer(f"[a-z]{{{_SHORTEST_MISSPELT_WORD},}}", plain):
        yield from (plain[:at] + plain[at + 1 :] for at in range(*word.span()))
