"""A group's series: the total of the elements that are below it now, summed when it is read."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b

import numpy as np

from busyhour.api.history.doubts import weight_caveats
from busyhour.api.history.stored_series import (
    LeftOut,
    Source,
    Spans,
    by_lattice,
    read_kpi,
    sources_of,
    within,
)
from busyhour.api.network.settings import stored_kpi, stored_settings
from busyhour.api.workload import give_way, reserve
from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.kpis import Kpi
from busyhour.core.kpis.doubts import range_caveats, summed_ratio_caveats
from busyhour.core.network.aligning import common_lattice, edges_on
from busyhour.core.network.totals import LEAST_COVERAGE, Total, Totalling
from busyhour.core.series import DAY_S, MAX_SLOTS, WEEK_S, Grid, Series, format_span
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.network import tree
from busyhour.db.network.elements import Element

_SAMPLES_BY_DEFAULT = 45_000_000
"""A few seconds of reading. A group with more is given less history, unless `from` asks for it."""
_LEAST_HISTORY_S = 6 * WEEK_S
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class GroupTotal(Source):
    """`stored` describes the total. It has no key, and its revision changes with any member's."""

    members: Sequence[Source]
    members_kpi: Kpi

    @property
    def kpi(self) -> Kpi:
        return self.members_kpi

    @property
    def most_slots(self) -> int:
        finest_s = min(member.stored.interval_s for member in self.members)
        return max((MAX_SLOTS * finest_s - WEEK_S) // self.stored.interval_s, 1)

    @property
    def default_slots(self) -> int:
        affordable = _SAMPLES_BY_DEFAULT // self._samples_a_period
        return min(max(affordable, _LEAST_HISTORY_S // self.stored.interval_s), self.most_slots)

    def read(self, tx: Connection, first: int, end: int, left_out: LeftOut | None = None) -> Series:
        """A member counts as missing in the spans that `left_out` gives for its element."""
        return self.read_weighted(tx, first, end, left_out)[0]

    def read_weighted(
        self, tx: Connection, first: int, end: int, left_out: LeftOut | None = None
    ) -> tuple[Series, Floats | None]:
        # The week before tells what a missing member usually carries.
        since = max(first - WEEK_S // self.stored.interval_s, self.stored.first_slot)
        grid = self.stored.lattice.grid(since, end, self.settings.calendar)
        held = min(grid.size * self._samples_a_period, _VALUES_AT_ONCE)
        size = (110 if self.kpi.is_ratio else 60) * held + 170 * grid.size + 1500 * len(self.members)
        reserve("the total", size, "ask for a smaller group")
        masked = left_out([self.element.key, *(m.element.key for m in self.members)]) if left_out else {}
        total, largest = self._total(tx, grid, masked)
        found = Series(grid, total.values, self.unit).without(masked.get(self.element.key, ()))
        # It starts where enough of the members do.
        start = first - since + int(np.isnan(found.values[first - since :]).argmin())
        found = found.part(start, grid.size)
        is_known = ~np.isnan(found.values)
        lacking, omitted = (
            int((doubt[start:] & is_known).sum()) for doubt in (total.lacking, total.left_out)
        )
        warnings = (
            *self._gap_caveats(lacking, omitted),
            *self._member_caveats(found),
            *range_caveats(self.stored.metric, self.kpi, largest[start:]),
        )
        weights = None if total.weights is None else total.weights[start:]
        return Series(found.grid.shared(), found.values, self.unit, warnings), weights

    @cached_property
    def _samples_a_period(self) -> int:
        return sum(self.stored.interval_s // member.stored.interval_s for member in self.members)

    def _total(self, tx: Connection, grid: Grid, masked: Spans) -> tuple[Total, Floats]:
        """With a share comes the largest of the members' values in each period, which its mean would hide."""
        adding, largest = Totalling(grid.size, grid.slots_per_day, self.kpi), np.zeros(grid.size)
        edges_s = np.append(grid.times_s, grid.end_s)
        for lattice, members in by_lattice(self.members).items():
            if (edges := edges_on(lattice, edges_s)) is None:
                raise InvalidInputError(
                    f"the periods of {quoted(members[0].element.id)} start at other times than those of the "
                    f"rest of {quoted(self.element.id)}, so they have no total; ask for the groups below it"
                )
            at_once = max(_VALUES_AT_ONCE // (int(edges[-1] - edges[0]) + 7 * grid.slots_per_day), 1)
            for part in (members[at : at + at_once] for at in range(0, len(members), at_once)):
                give_way()
                values, weights = read_kpi(tx, part, grid)
                adding.add(values, _ends(part, edges_s), weights, within(part, grid, masked))
                if self.kpi.ceiling:
                    largest = np.fmax(largest, np.fmax.reduce(values))
        return adding.total(), largest

    def _gap_caveats(self, lacking: int, left_out: int) -> list[Caveat]:
        is_mean, caveats = self.kpi.kind is not None and self.kpi.is_ratio, []
        remedy = "the value is that of the others" if is_mean else "their usual share was filled in"
        if lacking:
            message = (
                f"In {lacking:,} period(s) some cells had no sample, and {remedy}. "
                f"Where over {1 - LEAST_COVERAGE:.0%} of the traffic went unreported, the total is missing."
            )
            caveats.append(Caveat("estimated_total", message))
        if left_out:
            message = f"In {left_out:,} period(s) some cells were in a window or had a fault, and {remedy}."
            caveats.append(Caveat("estimated_total", message))
        return caveats

    def _member_caveats(self, found: Series) -> list[Caveat]:
        grid, end_s, metric = found.grid, found.grid.end_s, self.stored.metric
        caveats = [*weight_caveats(self.members)] if self.kpi.is_ratio else []
        if len(self.members) > 1:
            unit_above = self.settings.unit_of(metric)
            caveats += summed_ratio_caveats(metric, self.kpi, found.values, len(self.members), unit_above)
        joined: list[Source] = []
        silent: list[Source] = []
        for lattice, members in by_lattice(self.members).items():
            settled, lately, end = map(lattice.first_from, (grid.start_s + DAY_S, end_s - DAY_S, end_s))
            joined += [m for m in members if settled < m.stored.first_slot < end]
            silent += [m for m in members if m.stored.end_slot < lately and not m.element.is_retired(end_s)]
        if joined and not (self.kpi.kind and self.kpi.is_ratio):
            message = f"{_some(joined)} began to report within this range, and is filled in before then."
            caveats.append(Caveat("members_joined", message))
        if silent:
            message = (
                f"{_some(silent)} stopped reporting over a day ago. If that is for good, set retired_at."
            )
            caveats.append(Caveat("members_silent", message))
        if len({member.stored.interval_s for member in self.members}) > 1:
            message = (
                f"The cells report at several intervals. Their samples were "
                f"{'summed' if self.kpi.is_amount else 'averaged'} into periods of "
                f"{format_span(grid.interval_s)}, as they are {_as_what(self.kpi)}."
            )
            caveats.append(Caveat("mixed_intervals", message))
        return caveats


def total_of(tx: Connection, group: Element, metric: str) -> GroupTotal | None:
    """None if nothing below it has the metric. An element with samples of its own stands for all below it."""
    below = tree.with_descendants(tx, [group.key])
    found = {source.element.key: source for source in sources_of(tx, below.values(), metric)}
    members = [source for key, source in found.items() if not _is_counted_above(key, below, found)]
    if not members:
        return None
    kpi, alike = common_kpi(group, members), by_lattice(members)
    starts_s, ends_s = np.array(
        [
            lattice.times_s([min(m.stored.first_slot for m in own), max(m.stored.end_slot for m in own)])
            for lattice, own in alike.items()
        ]
    ).T
    lattice = common_lattice(alike, int(starts_s.min()), stored_settings(group.settings).calendar)
    first, end = lattice.first_from(int(starts_s.min())), lattice.first_from(int(ends_s.max()) + 1) - 1
    parts = [part for member in members for part in (member.stored, member.weight) if part]
    versions = np.array([[part.key for part in parts], [part.revision for part in parts]])
    digest = blake2b(versions.tobytes() + f"{group.key} {group.settings}".encode(), digest_size=7).digest()
    described = series.StoredSeries(
        0,
        group.key,
        metric,
        lattice.interval_s,
        lattice.phase_s,
        lattice.day_zone,
        first,
        max(end, first + 1),
        int.from_bytes(digest),
    )
    return GroupTotal(described, group, members, kpi)


def common_kpi(group: Element, members: Sequence[Source]) -> Kpi:
    """What the members' metric is. They are refused if they differ in a way that leaves them no total."""
    metric = members[0].stored.metric
    distinct = {member.element.settings: member for member in members}.values()
    kpis = list(dict.fromkeys(member.kpi for member in distinct))
    if len(kpis) == 1 and not (kpis[0].kind and any(member.settings.metric_units for member in distinct)):
        return kpis[0]

    def refuse(what: str, described: Callable[[Source], Hashable], remedy: str) -> None:
        if len({described(member) for member in distinct} - {None}) > 1:
            examples = {described(member): member.element.id for member in reversed(members)}
            listed = "; ".join(
                f"{count:,} {way}, such as {quoted(examples[way])}"
                for way, count in Counter(filter(None, map(described, members))).most_common(5)
            )
            raise InvalidInputError(
                f"the elements below {quoted(group.id)} have mixed {what} ({listed}), so they have no total; "
                f"{remedy}, or store the others under another metric"
            )

    def stated_unit(member: Source) -> str | None:
        unit = member.settings.stated_unit_of(metric)
        return _in_unit(unit) if unit and metric in member.settings.metric_units else None

    refuse("units", lambda member: _in_unit(member.unit), "give them the same unit")
    refuse("units", stated_unit, "give them the same unit in metric_units")
    refuse(
        "declarations", lambda member: _over_cells(member.kpi), f"declare {quoted(metric)} once above them"
    )
    own = stored_kpi(group.settings, metric)
    return own if own in kpis and own.kind else next((kpi for kpi in kpis if kpi.kind), kpis[0])


def _over_cells(kpi: Kpi) -> str:
    if not kpi.is_ratio:
        return "summed"
    return "as volume over time" if kpi.is_harmonic else "weighted" if kpi.weight else "averaged"


def _is_counted_above(key: int, below: Mapping[int, Element], reporting: Mapping[int, object]) -> bool:
    parent_key = below[key].parent_key
    while parent_key and parent_key in below and parent_key not in reporting:
        parent_key = below[parent_key].parent_key
    return parent_key in reporting


def _ends(members: Sequence[Source], edges_s: Ints) -> Ints:
    """The period from which each is retired, and so no longer missing when it doesn't report."""
    never_s = int(edges_s[-1])
    return edges_s.searchsorted(
        [never_s if m.element.retired_s is None else m.element.retired_s for m in members]
    )


def _in_unit(unit: str | None) -> str:
    return f"in {quoted(unit)}" if unit else "without a unit"


def _as_what(kpi: Kpi) -> str:
    return f"of the kind {kpi.kind}" if kpi.kind else _in_unit(kpi.unit)


def _some(members: Sequence[Source]) -> str:
    others = f", like {len(members) - 1:,} other(s)," if len(members) > 1 else ""
    return quoted(members[0].element.id) + others
