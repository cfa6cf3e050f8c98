"""What detection says about samples."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Self

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints


class Kind(StrEnum):
    ZERO = "zero"
    DIP = "dip"
    PEAK = "peak"


NORMAL, ZERO, DIP, PEAK = range(4)
"""The codes in `Verdicts.kind`."""
KINDS = {ZERO: Kind.ZERO, DIP: Kind.DIP, PEAK: Kind.PEAK}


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
    """`NORMAL`, `ZERO`, `DIP` or `PEAK`."""
    warming_up: Bools
    """History is too short for a full verdict."""
    problematic: Bools
    """Beyond the IQR rule's outer fence."""
    leaning: Ints
    """-1 or 1 where the value is too low or too high to call a fault over, flagged or not."""
    quiet: Bools
    """So little traffic is expected that a fault could go unseen."""

    @classmethod
    def undecided(cls, time_s: Ints, end_s: Ints, value: Floats) -> Self:
        """Verdicts that say nothing yet, for a method to fill in."""
        size = len(value)
        return cls(
            time_s,
            end_s,
            value,
            expected=np.full(size, np.nan),
            lower=np.full(size, np.nan),
            upper=np.full(size, np.nan),
            score=np.full(size, np.nan),
            kind=np.full(size, NORMAL),
            warming_up=np.ones(size, bool),
            problematic=np.zeros(size, bool),
            leaning=np.zeros(size, np.int64),
            quiet=np.zeros(size, bool),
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

    def outlier(self, index: int) -> Verdict:
        """The verdict on a flagged sample."""
        numbers = (self.value, self.expected, self.lower, self.upper, self.score)
        return Verdict(
            int(self.time_s[index]), KINDS[self.kind[index]], *(float(array[index]) for array in numbers)
        )


def kinds(value: Floats, lower: Floats, upper: Floats) -> Ints:
    """Name the values outside their band."""
    return np.select([value > upper, ~(value < lower), value == 0], [PEAK, NORMAL, ZERO], DIP)
