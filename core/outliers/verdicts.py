"""What detection says about samples."""

from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Self

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints


class Kind(StrEnum):
    ZERO = "zero"
    DIP = "dip"
    PEAK = "peak"
    DEGRADED = "degraded"


NORMAL, ZERO, DIP, PEAK, DEGRADED = range(5)
"""The codes in `Verdicts.kind`."""
KINDS = {ZERO: Kind.ZERO, DIP: Kind.DIP, PEAK: Kind.PEAK, DEGRADED: Kind.DEGRADED}
_HIGHEST_SCORE = 1e9


class Rule(StrEnum):
    """What flagged a sample: a rule of `auto`, a published method, or the rule for a kind of KPI."""

    DEVIATION = "deviation"
    PERSISTENCE = "persistence"
    STEP = "step"
    OUTAGE = "outage"
    LASTING_FALL = "lasting_fall"
    IQR = "iqr"
    SIX_SIGMA = "six_sigma"
    SUCCESS_RATE = "success_rate"
    FAILURE_RATE = "failure_rate"
    AVAILABILITY = "availability"
    THROUGHPUT = "throughput"

    @property
    def code(self) -> int:
        """In `Verdicts.rule`."""
        return _RULES.index(self)


_RULES = list(Rule)
_REASONS = {
    Rule.DEVIATION: "Deviation: {found}, beyond the limit of {limit} for this time of the week.",
    Rule.PERSISTENCE: "Persistent deviation: {found}, beyond the limit of {limit} for a change that lasts.",
    Rule.STEP: "Sudden step: {found}, a sharper change from the hours before than this traffic makes.",
    Rule.OUTAGE: "Outage: no traffic where {expected} was expected, which is too unlikely to be chance.",
    Rule.LASTING_FALL: "Lasting fall: the last 24 hours carried {day_change:.0%} of the usual traffic.",
    Rule.IQR: "Interquartile rule: {found}, beyond the fence of {limit} for this time on such days.",
    Rule.SIX_SIGMA: "Six sigma rule: {found}, beyond the limit of {limit} for this time on such days.",
    Rule.SUCCESS_RATE: "Success rate: {found}, under the limit of {limit} for so many attempts.",
    Rule.FAILURE_RATE: "Failure rate: {found}, over the limit of {limit} for so many attempts.",
    Rule.AVAILABILITY: "Availability: {found}, under the limit of {limit} for this time of day.",
    Rule.THROUGHPUT: "Throughput: {found}, under the limit of {limit} for this load.",
}


@dataclass(frozen=True)
class Verdict:
    """One flagged sample."""

    time_s: int
    kind: Kind
    value: float
    expected: float
    lower: float
    upper: float
    score: float
    rule: Rule = Rule.DEVIATION
    day_change: float | None = None
    """For a lasting fall: the last 24 hours over the usual level."""

    @property
    def is_high(self) -> bool:
        """Whether it is above its band, and not below."""
        return self.kind is Kind.PEAK or self.rule is Rule.FAILURE_RATE

    @property
    def reason(self) -> str:
        """
        >>> Verdict(0, Kind.DIP, 41.27, 1234.5, 617.3, 2469, 1.9).reason
        'Deviation: 41.3 where 1,234 was expected, beyond the limit of 617 for this time of the week.'
        """
        value, expected = _in_words(self.value), _in_words(self.expected)
        return _REASONS[self.rule].format(
            found=f"{value} where {expected} was expected",
            expected=expected,
            limit=_in_words(self.upper if self.is_high else self.lower),
            day_change=self.day_change,
        )


def _in_words(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Parallel arrays with an entry for each sample. The band is NaN where history gives none."""

    time_s: Ints
    end_s: Ints
    value: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    score: Floats
    """How far out the value is: 0 as expected, 1 at the edge of the band."""
    kind: Ints
    """`NORMAL`, `ZERO`, `DIP` or `PEAK`; for a declared KPI, `NORMAL` or `DEGRADED`."""
    rule: Ints
    """The `Rule.code` of what flagged it."""
    warming_up: Bools
    """History is too short for a full verdict."""
    problematic: Bools
    """Beyond the IQR rule's outer fence."""
    side: Ints
    """-1 or 1 where the value is too low or too high to call a fault over, flagged or not.

    For a declared KPI it is -1 where the value is too bad, whichever way that is."""
    quiet: Bools
    """So little traffic is expected that a fault could go unseen."""

    # What only the rules for declared KPIs measure.
    severity: Ints
    """Of a degraded sample, from 0 for a warning to 3 for critical."""
    affected: Floats
    """How many more attempts failed than usual."""

    # What only `auto` measures, for lasting falls.
    noise: Floats
    """The standard deviation of a sample at this time, as a share of the expected value."""
    level: Floats
    """The level, as a load, to which `expected` is scaled."""
    usual_level: Floats
    """The level from which a fall is measured."""
    day_change: Floats
    """The level of the last 24 hours over `usual_level`."""
    common_change: Floats
    """The part of it that the whole network shares."""
    fall_limit: Floats
    """The `day_change` under which traffic has fallen."""
    fallen_s: Floats
    """For how long it had been fallen before this sample; NaN where it has not."""
    shortfall: Floats
    """The traffic that was lost in that time."""

    @classmethod
    def undecided(cls, time_s: Ints, end_s: Ints, value: Floats) -> Self:
        """Verdicts that say nothing yet, for a method to fill in."""
        size = len(value)
        unknown = {field.name: np.full(size, np.nan) for field in fields(cls)}
        return replace(
            cls(**unknown),
            time_s=time_s,
            end_s=end_s,
            value=value,
            kind=np.full(size, NORMAL),
            rule=np.full(size, Rule.DEVIATION.code),
            warming_up=np.ones(size, bool),
            problematic=np.zeros(size, bool),
            side=np.zeros(size, np.int64),
            quiet=np.zeros(size, bool),
            severity=np.zeros(size, np.int64),
            common_change=np.ones(size),
        )

    def __len__(self) -> int:
        return len(self.value)

    @property
    def flagged(self) -> Bools:
        return np.not_equal(self.kind, NORMAL)

    def take(self, chosen: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def put(self, chosen: Ints | Bools | slice, others: "Verdicts") -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(others, field.name)

    def excused(self, chosen: Bools) -> Self:
        """These verdicts, but with the chosen samples taken for normal."""
        return replace(self, kind=np.where(chosen, NORMAL, self.kind), side=np.where(chosen, 0, self.side))

    def outlier(self, index: int) -> Verdict:
        """The verdict on a flagged sample."""
        numbers = (self.value, self.expected, self.lower, self.upper, self.score)
        value, expected, lower, upper, score = (float(array[index]) for array in numbers)
        time_s, kind, rule = int(self.time_s[index]), KINDS[self.kind[index]], _RULES[self.rule[index]]
        day_change = float(self.day_change[index]) if rule is Rule.LASTING_FALL else None
        return Verdict(time_s, kind, value, expected, lower, upper, score, rule, day_change)


def kinds(value: Floats, lower: Floats, upper: Floats) -> Ints:
    """Name the values outside their band."""
    return np.select([value > upper, ~(value < lower), value == 0], [PEAK, NORMAL, ZERO], DIP)


def scores(value: Floats, expected: Floats, lower: Floats, upper: Floats) -> Floats:
    """The distance from the expected value, in half-widths of the band on that side."""
    distance = np.abs(value - expected)
    half_width = np.where(value > expected, upper - expected, expected - lower)
    return distance / np.maximum(np.maximum(half_width, distance / _HIGHEST_SCORE), np.finfo(float).tiny)
