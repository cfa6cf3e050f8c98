"""The periods of a report: hours, days, weeks or months on the local clock."""

import numpy as np

from busyhour.core.arrays import Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.series import DAY_S, Calendar, Span

_A_MONDAY = 4
"""In days since 1970."""


def report_interval(text: str) -> Span:
    span = Span.parse(text)
    if sum(map(bool, (span.months, span.days, span.seconds))) > 1 or DAY_S % (span.seconds or 1):
        raise InvalidInputError(
            f"{text} is not whole months or days, or a part of a day; write it like PT1H, P1D, P7D or P1M"
        )
    return span


def period_edges_s(from_s: int, to_s: int, interval: Span, calendar: Calendar, *, from_monday: bool) -> Ints:
    """The bounds of the periods that cover a range. Several days count from its first, or from Mondays.

    >>> march_to_may = 1772539200, 1777636800
    >>> edges_s = period_edges_s(*march_to_may, Span(months=1), Calendar(), from_monday=False)
    >>> [stamp[:10] for stamp in Calendar().format(edges_s)]
    ['2026-03-01', '2026-04-01', '2026-05-01', '2026-06-01']
    """
    first, last = (calendar.clock_s([from_s, to_s - 1]) // DAY_S).tolist()
    if interval.seconds == DAY_S:
        interval = Span(days=1)
    if step_s := interval.seconds:
        start_s = from_s - (from_s - int(calendar.instants_s(first * DAY_S))) % step_s
        return np.arange(start_s, to_s + step_s, step_s)
    if months := interval.months:
        first_month, last_month = np.array([first, last], "datetime64[D]").astype("datetime64[M]").astype(int)
        starts = np.arange(
            first_month - first_month % months * (12 % months == 0), last_month + months + 1, months
        )
        days = starts.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    else:
        start = first - (first - _A_MONDAY) % 7 * (from_monday and interval.days % 7 == 0)
        days = np.arange(start, last + interval.days + 1, interval.days)
    return calendar.instants_s(days * DAY_S)
