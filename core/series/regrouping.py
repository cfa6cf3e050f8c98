"""Rows in any order, regrouped into whole elements without holding them all in memory."""

from collections.abc import Iterator
from io import SEEK_END
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from busyhour.core.errors import TooLargeError, quoted
from busyhour.core.series.grid import MAX_SLOTS
from busyhour.core.series.rows import Rows

MAX_ROWS_PER_ELEMENT = MAX_SLOTS
MAX_ELEMENTS = 200_000

_Columns = tuple[NDArray[Any], ...]
_STORED_TYPES = (np.dtype(np.int64), np.dtype(bool), np.dtype(float), np.dtype(np.int64))


class _Run(NamedTuple):
    """Rows in the scratch file, sorted by element and stored a column after the other."""

    offset: int
    elements: NDArray[np.int32]
    bounds: NDArray[np.int32]
    """Where the rows of each element begin, and where the last one's end."""


class Regrouper:
    """Takes batches, and then gives groups of about `group_rows`. Each element's rows keep their order."""

    def __init__(self, scratch: IO[bytes], group_rows: int = 500_000) -> None:
        self._scratch, self._group_rows = scratch, group_rows
        self._numbers: dict[str, int] = {}
        self._pending: list[_Columns] = []
        self._runs: list[_Run] = []
        self._counts = np.zeros(MAX_ELEMENTS, np.int64)

    @property
    def names(self) -> list[str]:
        return list(self._numbers)

    def add(self, rows: Rows) -> None:
        numbers = np.zeros(len(rows.names), np.int64)
        used = np.flatnonzero(np.bincount(rows.element)).tolist()
        numbers[used] = [self._numbers.setdefault(rows.names[i], len(self._numbers)) for i in used]
        if len(self._numbers) > MAX_ELEMENTS:
            raise TooLargeError(f"the upload has more than the limit of {MAX_ELEMENTS:,} elements; split it")
        self._pending.append((numbers[rows.element], rows.time_s, rows.is_local, rows.value, rows.row))
        if sum(len(columns[0]) for columns in self._pending) >= 2 * self._group_rows:
            self._spill()

    def groups(self) -> Iterator[tuple[slice, Rows]]:
        """Each group, with the part of `names` that it has."""
        names = self.names
        if not self._runs:
            if names:
                yield slice(0, len(names)), Rows(names, *_joined(self._pending))
            return
        if self._pending:
            self._spill()
        counts = self._counts[: len(names)]
        firsts = np.unique((np.cumsum(counts) - counts) // self._group_rows, return_index=True)[1]
        for first, end in pairwise([*firsts.tolist(), len(names)]):
            parts = [self._read(run, first, end) for run in self._runs]
            yield slice(first, end), Rows(names[first:end], *_joined(parts))

    def _spill(self) -> None:
        element, *columns = _joined(self._pending)
        self._pending.clear()
        if (element[1:] < element[:-1]).any():
            # numpy sorts 16-bit keys by radix, in one pass.
            order = np.argsort(element.astype(np.min_scalar_type(len(self._numbers))), kind="stable")
            columns = [column[order] for column in columns]
        counts = np.bincount(element)
        self._counts[: counts.size] += counts
        if self._counts.max() > MAX_ROWS_PER_ELEMENT:
            raise TooLargeError(
                f"{quoted(self.names[self._counts.argmax()])} has more rows than the limit for one element "
                f"in one upload, {MAX_ROWS_PER_ELEMENT:,}; split it by time"
            )
        present = np.flatnonzero(counts).astype(np.int32)
        bounds = np.append(0, np.cumsum(counts[present])).astype(np.int32)
        self._runs.append(_Run(self._scratch.seek(0, SEEK_END), present, bounds))
        for column, stored_type in zip(columns, _STORED_TYPES, strict=True):
            self._scratch.write(np.ascontiguousarray(column, stored_type).data)

    def _read(self, run: _Run, first: int, end: int) -> _Columns:
        low, high = run.elements.searchsorted([first, end])
        start, stop, size = int(run.bounds[low]), int(run.bounds[high]), int(run.bounds[-1])
        element = np.repeat(
            run.elements[low:high].astype(np.int64) - first, np.diff(run.bounds[low : high + 1])
        )
        columns, offset = [element], run.offset
        for stored_type in _STORED_TYPES:
            self._scratch.seek(offset + start * stored_type.itemsize)
            columns.append(
                np.frombuffer(self._scratch.read((stop - start) * stored_type.itemsize), stored_type)
            )
            offset += size * stored_type.itemsize
        return tuple(columns)


def _joined(parts: list[_Columns]) -> _Columns:
    return tuple(np.concatenate(pieces) for pieces in zip(*parts, strict=True))
