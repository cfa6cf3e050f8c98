"""What the XML formats have in common: objects with distinguished names, and their counters' results."""

import math
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import ClassVar

import numpy as np

from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.common.names import name_fault
from busyhour.core.formats.common.numbers import MISSING
from busyhour.core.formats.measurements.stream import Element, text_of
from busyhour.core.formats.reading import Reading
from busyhour.core.series import DAY_S, Rows, Stamp, parse_interval, parse_stamp

_is_number = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?").fullmatch

Period = tuple[int, Stamp]
"""An interval in seconds, and the start."""


class BadResultError(Exception):
    """One object's results can't be used, which makes them a bad row."""


class Dialect(ABC):
    """Reads one format. It is given the elements that have its `tags`, and calls `add` for each object."""

    tags: ClassVar[str]
    name_part: ClassVar[re.Pattern[str]] = re.compile(r"([^,=]+)=[^,]*")
    """One step of a distinguished name, with its class as the first group."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.size = 0
        self._levels = [level.strip().casefold() for level in (reading.options.levels or "").split("|")]
        self._classes: dict[str, None] = {}
        self._objects: list[tuple[str, int, bool, int]] = []
        self._values: dict[str, list[tuple[int, float]]] = defaultdict(list)

    @abstractmethod
    def take(self, element: Element) -> None: ...

    def add(self, result: Element, name: str, period: Period, texts: Iterable[tuple[str, str]]) -> None:
        """Take one object's results, as (metric, text)."""
        if fault := name_fault(name):
            raise BadResultError(fault)
        interval_s, start = period
        if not self.reading.takes_interval(interval_s):
            self.reading.layout.unselected += 1
            return
        self.reading.layout.has_clock_times |= start.is_local
        line = result.sourceline or 0
        self._objects.append((name, start.seconds, start.is_local, line))
        for metric, text in texts:
            if (value := self._value(metric, text, line)) is not None:
                self._values[metric].append((len(self._objects) - 1, value))
                self.size += 1
        if self.reading.options.levels:
            self.reading.note_ancestors(name, start.seconds, self._ancestors(name))

    def batches(self) -> Iterator[Rows]:
        """What has been added since the last call."""
        objects, values = self._objects, self._values
        self._objects, self._values, self.size = [], defaultdict(list), 0
        if not objects:
            return
        names: dict[str, int] = {}
        element = np.array([names.setdefault(name, len(names)) for name, *_ in objects], np.int64)
        time_s, is_local, row = np.array([numbers for _, *numbers in objects], np.int64).T
        listed = list(names)
        for metric, pairs in values.items():
            index, value = np.array(pairs).T
            at = index.astype(np.int64)
            yield Rows(listed, element[at], time_s[at], is_local[at].astype(bool), value, row[at], (metric,))

    def finish(self) -> None:
        known = {name.casefold() for name in self._classes}
        if self._classes and (unknown := [level for level in self._levels if level not in known]):
            raise AmbiguousInputError(f"no name has a part {quoted(unknown[0])}", "levels", self._classes)
        self.reading.layout.levels = self.reading.options.levels

    def reject(self, line: int | None, cause: str) -> None:
        self.reading.bad.reject(np.array([line or 0]), lambda _: cause)

    def _value(self, metric: str, text: str, line: int) -> float | None:
        options = self.reading.options
        takes_all = options.takes_every_metric and not options.counter
        is_number = len(text) <= 60 and _is_number(text)
        if is_number and not (takes_all and float(text) < 0):
            return float(text)
        if text.upper() in MISSING:
            return math.nan
        if takes_all:
            self.reading.layout.unselected += 1
            self.reading.warn(
                "unused_results",
                f"Results that are not one number from 0 up were left out, such as {quoted(text)} of "
                f"{quoted(metric)} in line {line}.",
            )
        else:
            kind = "a vector of values" if "," in text else "not a number"
            self.reject(line, f"the result {quoted(text)} is {kind}; give a counter that is one number")
        return None

    def _ancestors(self, name: str) -> tuple[str, ...]:
        """An ancestor's id is the name up to the part of its class."""
        parts = {part[1].strip(): name[: part.end()] for part in self.name_part.finditer(name)}
        if len(self._classes) < limits.MAX_METRICS:
            self._classes |= dict.fromkeys(parts)
        above = {kind.casefold(): start for kind, start in parts.items() if start != name}
        return tuple(above.get(level, "") for level in self._levels)


class Counters:
    """The counters that a 3GPP file lists once for many objects, and where their results stand."""

    def __init__(self) -> None:
        self.count = 0
        self.wanted: list[tuple[str, int, str]] = []
        """Each one's metric, its index in the list, and its `p`."""

    def add(self, metric: str | None, position: str | None) -> None:
        if metric is not None:
            self.wanted.append((metric, self.count, (position or str(self.count + 1)).strip().lstrip("0")))
        self.count += 1

    def in_order(self, texts: list[str], holder: str) -> list[tuple[str, str]]:
        if len(texts) != self.count:
            raise BadResultError(
                f"{holder} has {len(texts)} results for {self.count} counters; write NIL for a missing one"
            )
        return [(metric, texts[index]) for metric, index, _ in self.wanted]

    def by_position(self, result: Element) -> list[tuple[str, str]]:
        if len(self.wanted) == 1:
            metric, index, p = self.wanted[0]
            if index < len(result) and result[index].get("p") == p:  # the usual order
                return [(metric, text_of(result[index]))]
        texts = {}
        for single in result.iterchildren("{*}r"):
            if (own := single.get("p")) is None:
                raise BadResultError("a result r has no p, so its counter is unknown; add it")
            texts[own.strip().lstrip("0")] = text_of(single)
        return [(metric, texts.get(p, "")) for metric, _, p in self.wanted]


def under(outer: str, name: str) -> str:
    """A distinguished name below another. Senders differ in how much of the outer one they repeat.

    >>> under("Net=A,BSC=1", "Cell=2"), under("Net=A,BSC=1", "BSC=1,Cell=2")
    ('Net=A,BSC=1,Cell=2', 'Net=A,BSC=1,Cell=2')
    """
    parts = outer.strip()[: limits.MAX_NAME_LENGTH + 1].split(",")
    for at in range(len(parts)):
        if f"{name},".startswith(",".join(parts[at:]) + ","):
            return ",".join([*parts[:at], name])
    return ",".join(filter(None, [*parts, name]))


@lru_cache(maxsize=256)
def period(duration: str, stamp: str, holder: str, *, marks_end: bool) -> Period:
    try:
        # The day on which the clocks change is a day, though some senders state its true length.
        is_odd_day = duration.strip() in ("PT82800S", "PT90000S", "PT23H", "PT25H")
        interval_s, time = DAY_S if is_odd_day else parse_interval(duration), parse_stamp(stamp)
    except InvalidInputError as error:
        raise BadResultError(f"in its {holder}, {error}") from None
    return interval_s, Stamp(time.seconds - interval_s * marks_end, time.is_local)
