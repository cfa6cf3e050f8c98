"""Declarations guessed from the titles and values of an upload's columns."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.kpis.kinds import Kpi, KpiKind
from busyhour.core.kpis.titles import Title

FRACTION = "fraction"
ROUNDING = 1.05
"""Counters of one period are read at slightly different times, so a share may pass its ceiling a little."""

_LONGEST_NAME = 100
_RATES = (KpiKind.SUCCESS_RATE, KpiKind.FAILURE_RATE)
_PROCEDURES = frozenset(
    {"rrc", "erab", "rab", "s1", "rach", "handover", "csfb", "srvcc", "tch", "sdcch", "paging"}
)
_CALLS = frozenset({"rrc", "erab", "rab", "tch"})
"""There is about one of each for a call, so the attempts of one can stand in for those of another."""


class Column(NamedTuple):
    """What some of a column's values are like."""

    median: float
    largest: float
    are_counts: bool
    unit: str | None
    """As the user stated it."""

    @classmethod
    def of(cls, values: Floats, unit: str | None = None) -> "Column":
        median, largest = float(np.median(values)), float(values.max())
        stands_full = median == largest == 100
        return cls(median, largest, bool((values % 1 == 0).all()) and not stands_full, unit)


def suggest(columns: Mapping[str, Column]) -> dict[str, Kpi]:
    """For the columns whose titles are understood, and for the rates that pairs of counters give.

    >>> rate, attempts = Column.of(np.array([0.998, 1])), Column.of(np.array([900.0, 4000]))
    >>> found = suggest({"RRC SR (%)": rate, "RRC Att": attempts})
    >>> str(found["RRC SR (%)"].kind), found["RRC SR (%)"].unit, found["RRC SR (%)"].weight
    ('success_rate', 'fraction', 'RRC Att')
    """
    kinds = {name: kind for name, column in columns.items() if (kind := _kind(name, column))}
    in_fractions = _are_in_fractions((kind, columns[name]) for name, kind in kinds.items())
    found = {
        name: Kpi(kind, _unit(name, kind, columns[name], in_fractions), _weight(name, kind, kinds))
        for name, kind in kinds.items()
    }
    return dict(_from_counters(found)) | found


def _kind(name: str, column: Column) -> KpiKind | None:
    title = Title.read(f"{name} ({column.unit})" if column.unit else name)
    are_high = column.median > (0.5 if column.largest <= ROUNDING else 50)
    kind = title.kind(are_counts=column.are_counts, are_high=are_high)
    # Without a word for it in the title, only values that fit make a share.
    return None if Kpi(kind).ceiling and column.median > 100 * ROUNDING and not title.has("rate") else kind


def _are_in_fractions(columns: Iterable[tuple[KpiKind, Column]]) -> bool | None:
    """A drop rate of 0.4 fits both ways, so it goes by the shares that can't be so low; None without any."""
    votes = [
        column.largest <= ROUNDING
        for kind, column in columns
        if Kpi(kind).ceiling and kind is not KpiKind.FAILURE_RATE and column.largest > 0
    ]
    return 2 * sum(votes) > len(votes) if votes else None


def _unit(name: str, kind: KpiKind, column: Column, in_fractions: bool | None) -> str | None:
    titled = Title.read(name).unit
    if Kpi(kind).ceiling or (kind is KpiKind.AVERAGE and titled == "%"):
        if column.largest > ROUNDING:
            return "%"
        if kind in (KpiKind.FAILURE_RATE, KpiKind.AVERAGE) or column.largest == 0:
            if in_fractions is None:
                return column.unit or (FRACTION if name == "blocking" else "%")
            return FRACTION if in_fractions else "%"
        return FRACTION
    if kind is KpiKind.THROUGHPUT:  # Nokia's titles have no unit, and their values are in kbit/s
        return (
            column.unit
            or titled
            or ("Mbit/s", "kbit/s", "bit/s")[(column.median > 1e3) + (column.median > 1e6)]
        )
    return column.unit or titled


def _weight(name: str, kind: KpiKind, kinds: Mapping[str, KpiKind]) -> str | None:
    """The attempts or the volume that fit a KPI and share the most words with it."""
    own = Title.read(name).words

    def fits(other: str) -> bool:
        title = Title.read(other)
        if kind is KpiKind.THROUGHPUT:
            opposite = "down" if "up" in own else "up"
            is_volume = kinds[other] is KpiKind.TRAFFIC and Kpi(kinds[other], title.unit).is_amount
            return is_volume and (not title.has(opposite) or title.words >= {"down", "up"})
        procedures, others = own & _PROCEDURES, title.words & _PROCEDURES
        are_alike = bool(procedures & others) or procedures | others <= _CALLS
        is_of_calls = not own & {"packet", "down", "up"}
        return (
            kind in _RATES
            and kinds[other] is KpiKind.COUNT
            and title.has("attempt")
            and are_alike
            and is_of_calls
        )

    def likeness(other: str) -> tuple[int, int, int]:
        words = Title.read(other).words
        return len(own & words & (_PROCEDURES | {"down", "up"})), len(own & words), -len(words - own)

    return max(filter(fits, kinds), key=likeness, default=None)


def _from_counters(found: Mapping[str, Kpi]) -> Iterator[tuple[str, Kpi]]:
    """Counters whose titles differ only as `Succ` does from `Att` make a rate, unless there is one."""
    counters = {Title.read(name).words: name for name, kpi in found.items() if not kpi.is_ratio}
    taken = {kpi.weight for kpi in found.values()}
    for part, whole, kind, word in (
        ("success", "attempt", KpiKind.SUCCESS_RATE, "rate"),
        ("failure", "attempt", KpiKind.FAILURE_RATE, "rate"),
        ("used", "available", KpiKind.UTILIZATION, "share"),
    ):
        for words, numerator in counters.items():
            wanted = words - {part} | {whole}
            weight = counters.get(wanted) or counters.get(wanted - {"average"})
            name = f"{numerator} {word}"
            if part in words and weight not in (None, numerator, *taken) and len(name) <= _LONGEST_NAME:
                taken.add(weight)
                yield name, Kpi(kind, "%", weight, numerator)
