"""Which dates are holidays, and which are worked although they fall on a weekend."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import ClassVar, NamedTuple

import holidays
import numpy as np
from holidays.constants import DE_FACTO, PUBLIC

from busyhour.core.arrays import Bools, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted

HOLIDAY = 7
"""The day class after the weekdays' 0 to 6."""

_EPOCH = date(1970, 1, 1)
_WEDNESDAY = 2
"""It is in the middle of the working week in every country, so a day worked by decree is taken for one."""


@dataclass(frozen=True)
class Holidays:
    """The public holidays and decreed working days of a country or region, and further dates of each kind.

    Dates are given to its methods as days since 1970.

    >>> sunday = np.array([(date(2025, 9, 28) - _EPOCH).days])
    >>> Holidays("AT").day_classes(sunday), Holidays("CN").day_classes(sunday)
    (array([6]), array([2]))
    """

    country: str | None = None
    subdivision: str | None = None
    dates: tuple[date, ...] = ()
    working_days: tuple[date, ...] = ()

    has_de_facto: ClassVar[bool] = True
    """Whether it has the days that are free though they are no public holidays, as Sweden's Christmas Eve."""

    def __post_init__(self) -> None:
        if self.country is not None:
            _year(self.country, self.subdivision, 2000)
        elif self.subdivision is not None:
            raise InvalidInputError(f"the subdivision {quoted(self.subdivision)} needs its country")
        if both := set(self.dates) & set(self.working_days):
            raise InvalidInputError(f"{min(both)} is among both dates and working_days; remove it from one")

    def contain(self, days: Ints) -> Bools:
        """Which of these dates are holidays."""
        listed = {day for year in self._years(days) for day in year.holidays}.union(_numbers(self.dates))
        return np.isin(days, list(listed.difference(_numbers(self.working_days))))

    def weekdays(self, days: Ints) -> Ints:
        """The weekday whose traffic each date has, from Monday as 0: its own, unless worked by decree."""
        worked = [day for year in self._years(days) for day in year.worked] + _numbers(self.working_days)
        return np.where(np.isin(days, worked), _WEDNESDAY, (days + 3) % 7) if worked else (days + 3) % 7

    def day_classes(self, days: Ints) -> Ints:
        """`weekdays`, or `HOLIDAY`."""
        return np.where(self.contain(days), HOLIDAY, self.weekdays(days))

    def caveats(self, day: int, since: int | None = None) -> tuple[Caveat, ...]:
        """What the calendar lacks in the year of this date, and which of its dates are only estimates.

        Those are sought from `since`, or else from the date, until a year after it.
        """
        return (*self._gaps(_year_of(day)), *self._estimates(day if since is None else since, day + 365))

    def _estimates(self, first: int, last: int) -> tuple[Caveat, ...]:
        own = _numbers(self.dates + self.working_days)
        estimated = [
            f"{name.partition(' (')[0]} ({_EPOCH + timedelta(day)})"
            for year in self._years(np.array([first, last]))
            for day, name in sorted(year.holidays.items())
            if "estimated" in name and first <= day <= last and day not in own
        ]
        if not estimated:
            return ()
        message = (
            f"These holidays of {self.country} are estimates, and may be announced for another day: "
            f"{', '.join(estimated[:5])}{' and more' * (len(estimated) > 5)}. When they are, list the true "
            "days under holidays.dates, and any that proved wrong under holidays.working_days."
        )
        return (Caveat("estimated_holidays", message),)

    def _gaps(self, year: int) -> tuple[Caveat, ...]:
        if self.country is None:
            return ()
        if not _year(self.country, self.subdivision, year).holidays:
            if any(own.year == year for own in self.dates):
                return ()
            message = (
                f"No public holidays of {self.country} are known for {year}, so they will be taken for "
                "working days and may raise alarms. List them under holidays.dates."
            )
            return (Caveat("empty_calendar", message),)
        if self.subdivision is None and (lacking := _kept_by_most_regions(self.country, year)):
            message = (
                f"The calendar of {self.country} as a whole lacks holidays that most of its regions keep: "
                f"{', '.join(lacking)}. Give a subdivision, one of {', '.join(_regions()[self.country])}."
            )
            return (Caveat("calendar_needs_subdivision", message),)
        return ()

    def _years(self, days: Ints) -> list["_Year"]:
        if self.country is None or not days.size:
            return []
        first, last = _year_of(days.min()), _year_of(days.max())
        years = range(first, last + 1)
        return [_year(self.country, self.subdivision, year, self.has_de_facto) for year in years]


class _Year(NamedTuple):
    holidays: dict[int, str]
    worked: list[int]


def _numbers(dates: tuple[date, ...]) -> list[int]:
    return [(day - _EPOCH).days for day in dates]


def _year_of(day: int) -> int:
    return (_EPOCH + timedelta(int(day))).year


@lru_cache(maxsize=4096)
def _year(country: str, subdivision: str | None, year: int, has_de_facto: bool = True) -> _Year:
    regions = _regions().get(country)
    if regions is None:
        raise InvalidInputError(
            f"no holidays are known for the country {quoted(country)}; use an ISO 3166 code such as AT"
        )
    if subdivision is not None and subdivision not in regions:
        raise InvalidInputError(
            f"{country} has no subdivision {quoted(subdivision)}; it has {', '.join(regions) or 'none'}"
        )
    # Only its name says that a date is an estimate, so the names must be in a known language.
    listed = holidays.country_holidays(country, subdivision, year, language="en_US")
    if has_de_facto and DE_FACTO in listed.supported_categories:
        categories = (PUBLIC, DE_FACTO)
        listed = holidays.country_holidays(
            country, subdivision, year, language="en_US", categories=categories
        )
    names = {(day - _EPOCH).days: name for day, name in listed.items()}
    return _Year(names, _numbers(tuple(listed.weekend_workdays)))


@lru_cache(maxsize=256)
def _kept_by_most_regions(country: str, year: int) -> list[str]:
    """The names of the holidays that are not national, though more than half of the regions keep them."""
    regions, national = _regions()[country], _year(country, None, year).holidays
    names: dict[int, str] = {}
    kept: Counter[int] = Counter()
    for region in regions:
        names |= (own := _year(country, region, year).holidays)
        kept.update(own.keys() - national.keys())
    return [names[day] for day in sorted(kept) if 2 * kept[day] > len(regions)]


@cache
def _regions() -> dict[str, list[str]]:
    return holidays.list_supported_countries()
