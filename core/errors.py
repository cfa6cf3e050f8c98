"""The one error family, and the caveats that results carry instead of Python warnings."""

from dataclasses import dataclass


class BusyhourError(Exception):
    """A failure whose message names the cause, the value and the remedy."""


class InvalidInputError(BusyhourError):
    """The input is wrong, or too ambiguous to use."""


class TooLargeError(BusyhourError):
    """An upload is past a stated limit."""


class NotFoundError(BusyhourError):
    """The thing asked for doesn't exist."""


class ConflictError(BusyhourError):
    """The request doesn't fit the state that its subject is in."""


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
