"""ISO 8601 spans. Their days and months follow the local clock; their hours don't."""

import re
from dataclasses import dataclass

from busyhour.core.errors import InvalidInputError, quoted

HOUR_S = 3600
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
LONGEST_S = 36525 * DAY_S

_ISO_SPAN = re.compile("P{}Y)?{}M)?{}W)?{}D)?(?:T{}H)?{}M)?{}S)?)?".format(*["(?:([0-9]{1,10})"] * 7))


@dataclass(frozen=True)
class Span:
    """A length of time such as `PT15M` or `P7D`."""

    months: int = 0
    days: int = 0
    seconds: int = 0

    @classmethod
    def parse(cls, text: str) -> "Span":
        """Read a positive span in whole numbers.

        >>> Span.parse("P1WT90M")
        Span(months=0, days=7, seconds=5400)
        """
        if match := _ISO_SPAN.fullmatch(text.strip().upper()):
            years, months, weeks, days, hours, minutes, seconds = (int(n or 0) for n in match.groups())
            span = cls(12 * years + months, 7 * weeks + days, HOUR_S * hours + 60 * minutes + seconds)
            if 0 < span.nominal_s <= LONGEST_S:
                return span
        raise InvalidInputError(
            f"{quoted(text)} is not a span from a second to 100 years; write it like PT15M, PT1H or P7D"
        )

    @property
    def nominal_s(self) -> int:
        """The length with 24-hour days and average months."""
        return (round(self.months * 365.25 / 12) + self.days) * DAY_S + self.seconds


def parse_interval(text: str) -> int:
    """Read the seconds between a series' samples, which must divide a day.

    >>> parse_interval("PT15M")
    900
    """
    return checked_interval(Span.parse(text).nominal_s)


def checked_interval(interval_s: int) -> int:
    if interval_s <= 0 or DAY_S % interval_s:
        raise InvalidInputError(
            f"the interval {format_span(interval_s)} doesn't divide a day; "
            "use one from PT1S to P1D that does, such as PT15M or PT1H"
        )
    return interval_s


def format_span(seconds: int) -> str:
    """Write seconds in the largest unit that holds them whole.

    >>> format_span(900), format_span(86400)
    ('PT15M', 'P1D')
    """
    for unit_s, form in ((DAY_S, "P{}D"), (HOUR_S, "PT{}H"), (60, "PT{}M")):
        if seconds and seconds % unit_s == 0:
            return form.format(seconds // unit_s)
    return f"PT{seconds}S"
