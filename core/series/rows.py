"""Samples as they arrive, before they have a place on a grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError, quoted

ROWS_PER_FILE = 2**40
"""The rows of an archive are numbered on through its files, each of which has this many numbers."""


def daily_metric(metric: str) -> str:
    """The metric that keeps daily history beside a finer series."""
    return f"{metric}:daily"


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
    """NaN where the source says missing. With several `metrics`, it has a column for each."""
    row: Ints
    """Where the user finds the sample: its line in a file, or its index in a list."""
    metrics: tuple[str, ...] = ("",)
    """The empty name stands for the default metric."""

    def __len__(self) -> int:
        return len(self.row)

    def take(self, chosen: Ints | Bools | slice) -> "Rows":
        return replace(
            self,
            element=self.element[chosen],
            time_s=self.time_s[chosen],
            is_local=self.is_local[chosen],
            value=self.value[chosen] if self.value.ndim == 1 else _rows_of(self.value, chosen),
            row=self.row[chosen],
        )

    def of_metrics(self, chosen: Sequence[int]) -> "Rows":
        if len(chosen) == len(self.metrics):
            return self
        value = np.ascontiguousarray(self.value[:, chosen[0] if len(chosen) == 1 else chosen])
        return replace(self, value=value, metrics=tuple(self.metrics[index] for index in chosen))


def _rows_of(matrix: Floats, chosen: Ints | Bools | slice) -> Floats:
    """Indexing copies a matrix value by value, and `take` row by row."""
    return matrix.take(np.arange(len(matrix))[chosen], axis=0)


@dataclass
class BadRows:
    """What becomes of rows that can't be used: the first fails the input, unless they are to be skipped."""

    skip: bool = False
    label: str = "row {}"
    """How a message points at a row."""
    count: int = 0
    listed: list[tuple[int, str]] = field(default_factory=list)
    """The first hundred, each with its cause."""
    files: list[tuple[str, str]] = field(default_factory=list)
    """The name and the label of each file of an archive."""

    def locate(self, row: int) -> tuple[str | None, int]:
        """The file of an archive that a row is in, and its number there."""
        file, number = divmod(row, ROWS_PER_FILE)
        return self.files[file][0] if self.files else None, number

    def where(self, row: int) -> str:
        if not self.files:
            return self.label.format(row)
        name, label = self.files[row // ROWS_PER_FILE]
        return f"in {quoted(name)}, {label.format(row % ROWS_PER_FILE)}"

    def reject(self, rows: Ints, cause: Callable[[int], str]) -> None:
        """Turn down these rows. `cause` explains the one at a position in `rows`."""
        if rows.size and not self.skip:
            first = int(np.argmin(rows))
            others = f" ({rows.size - 1:,} more like it)" if rows.size > 1 else ""
            raise InvalidInputError(f"{self.where(int(rows[first]))}: {cause(first)}{others}")
        self.count += rows.size
        self.listed += [(int(rows[i]), cause(i)) for i in range(min(rows.size, 100 - len(self.listed)))]
