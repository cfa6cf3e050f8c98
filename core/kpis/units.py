"""What a unit's text says about its values."""

import re

from busyhour.core.series import CALLS

_PER_CENT = re.compile(r"[%％]|(?<![a-z])(per[ _]?cent(age)?|pct|prozent)(?![a-z])", re.IGNORECASE)
_AMOUNT = re.compile(
    rf"{CALLS}|[kmgtp]?i?(b|bytes?|bits?|octets?)|packets|sessions|attempts|messages|events|count|minutes",
    re.IGNORECASE,
)
_INTENSITY = re.compile(r"erl|^e$|/|[ _]per[ _]|(b|bit|p)ps$", re.IGNORECASE)
_DATA = re.compile(r"(?P<prefix>[kmgt]?)(?P<binary>i?)(?P<word>bits?|bytes?|octets?|b)", re.IGNORECASE)
_PER_SECOND = re.compile(r"(.+?)(/s|/sec|ps)", re.IGNORECASE)
_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0}


def is_share(unit: str | None) -> bool:
    """Whether a unit is a percentage.

    >>> [is_share(unit) for unit in ("%", "PRB utilisation (%)", "Percent", "percentile", "MB", None)]
    [True, True, True, False, False, False]
    """
    return unit is not None and _PER_CENT.search(unit) is not None


def is_amount(unit: str | None) -> bool:
    """Whether a unit is known to count something, so that a period's value is the sum of its parts'.

    >>> [is_amount(unit) for unit in ("calls", "MB", "carried_erlang", "Mbit/s", None)]
    [True, True, False, False, False]
    """
    return bool(unit and _AMOUNT.fullmatch(unit))


def is_intensity(unit: str | None) -> bool:
    """Whether a unit is Erlangs or an amount per time, so that a period's value is the mean of its parts'.

    >>> [is_intensity(unit) for unit in ("carried_erlang", "Mbit/s", "kbps", "GB", "requests")]
    [True, True, True, False, False]
    """
    return bool(unit and _INTENSITY.search(unit))


def bits_in(unit: str | None) -> float | None:
    """The size of a unit of data. A lone `B` is a byte and `b` a bit.

    >>> [bits_in(unit) for unit in ("kbit", "MB", "KiB", "calls")]
    [1000.0, 8000000.0, 8192.0, None]
    """
    if not (found := _DATA.fullmatch(unit or "")):
        return None
    is_bit = found["word"] == "b" or found["word"].lower().startswith("bit")
    power = " kmgt".index(found["prefix"].lower() or " ")
    return (1024.0 if found["binary"] else 1000.0) ** power * (1 if is_bit else 8)


def bits_per_second_in(unit: str | None) -> float | None:
    """The size of a unit of throughput.

    >>> [bits_per_second_in(unit) for unit in ("Mbit/s", "kbps", "MB/s", "%")]
    [1000000.0, 1000.0, 8000000.0, None]
    """
    found = _PER_SECOND.fullmatch(unit or "")
    return bits_in(found[1]) if found else None


def seconds_in(unit: str | None) -> float | None:
    return _SECONDS.get((unit or "").lower())
