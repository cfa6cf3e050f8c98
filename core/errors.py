"""The one error family, and the caveats that results carry instead of Python warnings."""

from collections.abc import Iterable
from dataclasses import dataclass


class BusyhourError(Exception):
    """A failure whose message names the cause, the value and the remedy."""


class InvalidInputError(BusyhourError):
    """The input is wrong, or too ambiguous to use."""


class AmbiguousInputError(InvalidInputError):
    """The input can be read in several ways, and an option settles which.

    >>> print(AmbiguousInputError("01/02/2026 fits two orders", "date_order", ["dmy", "mdy"]))
    01/02/2026 fits two orders; give date_order, one of 'dmy', 'mdy'
    """

    def __init__(self, cause: str, option: str, candidates: Iterable[str]) -> None:
        self.option, self.candidates = option, list(candidates)[:2000]
        listed = ", ".join(quoted(candidate) for candidate in self.candidates[:50])
        more = " and more" if len(self.candidates) > 50 else ""
        super().__init__(f"{cause}; give {option}" + (f", one of {listed}{more}" if listed else ""))


class TooLargeError(BusyhourError):
    """An upload is past a stated limit."""


class NotFoundError(BusyhourError):
    """The thing asked for doesn't exist."""


class ConflictError(BusyhourError):
    """The request doesn't fit the state that its subject is in."""


class StaleError(BusyhourError):
    """The subject has changed since the caller read it."""


class UnavailableError(BusyhourError):
    """The same request may succeed later."""


@dataclass(frozen=True)
class Caveat:
    """A reason to trust a result less. Programs match on `code`; people read `message`."""

    code: str
    message: str


def quoted(text: object, longest: int = 80) -> str:
    """Users' text as it may stand in a message: quoted, on one line, and short.

    >>> print(quoted("cell 7"), quoted("x" * 100, longest=5))
    'cell 7' 'xxxxx…'
    """
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[:longest] + "…")


def root_cause(error: BaseException) -> str:
    """The first line of the failure that started it all, such as a database driver's own words."""
    while error.__cause__:
        error = error.__cause__
    return " ".join(str(error).strip().partition("\n")[0].split()) or type(error).__name__
