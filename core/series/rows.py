"""Samples as they arrive, before they have a place on a grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError


@dataclass(frozen=True, eq=False)
class Rows:
    """Samples of any number of elements, in the order of their source."""

    names: Sequence[str]
    element: Ints
    """Indexes `names`."""
    time_s: Ints
    """The start of the period: an instant, or a clock time where `is_local`."""
    is_local: Bools
    value: Floats
    """NaN where the source says missing."""
    row: Ints
    """Where the user finds the sample: its line in a file, or its index in a list."""

    def __len__(self) -> int:
        return len(self.row)

    def take(self, chosen: Ints | Bools | slice) -> "Rows":
        return replace(
            self,
            element=self.element[chosen],
            time_s=self.time_s[chosen],
            is_local=self.is_local[chosen],
            value=self.value[chosen],
            row=self.row[chosen],
        )


@dataclass
class BadRows:
    """What becomes of rows that can't be used: the first fails the input, unless they are to be skipped."""

    skip: bool = False
    label: str = "row {}"
    """How a message points at a row."""
    count: int = 0
    listed: list[tuple[int, str]] = field(default_factory=list)
    """The first hundred, each with its cause."""

    def reject(self, rows: Ints, cause: Callable[[int], str]) -> None:
        """Turn down these rows. `cause` explains the one at a position in `rows`."""
        if rows.size and not self.skip:
            first = int(np.argmin(rows))
            others = f" ({rows.size - 1:,} more like it)" if rows.size > 1 else ""
            raise InvalidInputError(f"{self.label.format(rows[first])}: {cause(first)}{others}")
        self.count += rows.size
        self.listed += [(int(rows[i]), cause(i)) for i in range(min(rows.size, 100 - len(self.listed)))]
