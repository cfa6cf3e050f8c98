"""An upload's rows, given their periods a metric and some elements at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from busyhour.api.alarms.arrivals import Arrivals
from busyhour.api.conventions.queries import DEFAULT_METRIC
from busyhour.api.ingest.receiving import Upload
from busyhour.api.network.settings import stored_settings
from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.series import Lattice, Placed, Readings, Rows, Target, parse_interval, place_each
from busyhour.core.series.inference import mixed_with_days
from busyhour.core.series.placing import LONGEST_GAP_S
from busyhour.core.series.rows import daily_metric
from busyhour.db import Connection
from busyhour.db.history import series
from busyhour.db.history.series import StoredSeries
from busyhour.db.ingest import readings
from busyhour.db.inventory import merging
from busyhour.db.network.elements import Element


@dataclass(eq=False)
class Part:
    """Samples of one metric, sorted by owner and slot. Each owner has at least one, and none is missing."""

    metric: str
    members: Ints
    """Each owner's place among the upload's elements."""
    series: list[StoredSeries]
    """One that doesn't exist yet has a negative key."""
    owner: Ints
    slot: Ints
    value: Floats
    edges: list[tuple[Lattice, Readings]]
    """The raw readings to keep. Their `element` is a place among the upload's elements."""

    @property
    def keys(self) -> Ints:
        return np.array([own.key for own in self.series], np.int64)

    def arrivals(self, owners: Sequence[Element], before: Floats) -> Arrivals:
        elements = [owners[index] for index in self.members.tolist()]
        return Arrivals(elements, self.series, self.owner, self.slot, self.value, before)


def parts(upload: Upload, tx: Connection, owners: Sequence[Element]) -> Iterator[Part]:
    for members, rows in upload.rows.groups():
        group = [owners[index] for index in members.tolist()]
        yield from _parts(upload, tx, members, group, _zones(upload, group), _without_far(upload, rows))


def _parts(
    upload: Upload, tx: Connection, members: Ints, group: list[Element], zones: list[str], rows: Rows
) -> Iterator[Part]:
    keys, metrics = [element.key for element in group], [metric or DEFAULT_METRIC for metric in rows.metrics]
    found = [{own.element_key: own for own in series.of_elements(tx, keys, metric)} for metric in metrics]
    # Metrics that came together before have the same periods, which are then worked out once.
    alike = defaultdict(list)
    for index, stored in enumerate(found):
        alike[tuple(_extent(stored.get(key)) for key in keys)].append(index)
    for extents, chosen in alike.items():
        target = cache(_target)  # most of a fleet is alike
        targets = [target(zone, extent) for zone, extent in zip(zones, extents, strict=True)]
        own = rows.of_metrics(chosen)
        sent_days, stored_days = mixed_with_days(
            own, [t.lattice for t in targets], zones, upload.reading.interval_s
        )
        for at in stored_days:
            targets[at] = Target(zones[at])
        for index in chosen if stored_days else ():
            _set_aside(upload, tx, [found[index].pop(keys[at]) for at in stored_days])
        if sent_days:
            are_days, names = (
                np.isin(own.element, sent_days),
                tuple(daily_metric(metrics[index]) for index in chosen),
            )
            yield from _parts(upload, tx, members, group, zones, replace(own.take(are_days), metrics=names))
            own = own.take(~are_days)
        if mixed := sent_days + stored_days:
            _warn_of_days(upload, group[mixed[0]], metrics[chosen[0]])
        for index, placed in zip(chosen, _place(upload, tx, own, targets, keys), strict=True):
            upload.outcome.warn(*placed.warnings)
            yield _part(metrics[index], members, keys, found[index], placed)


def _set_aside(upload: Upload, tx: Connection, days: list[StoredSeries]) -> None:
    """Daily series make way for finer ones."""
    metric = daily_metric(days[0].metric)
    if series.of_elements(tx, [stored.element_key for stored in days], metric):
        raise InvalidInputError(
            f"the stored {quoted(days[0].metric)} has the interval P1D, and {quoted(metric)} exists too; "
            "delete one of the two, or send the finer samples under another metric"
        )
    if not upload.options.dry_run:
        merging.set_aside(tx, [stored.key for stored in days], metric)


def _warn_of_days(upload: Upload, element: Element, metric: str) -> None:
    message = (
        f"{quoted(element.id)} has both daily and finer samples of {quoted(metric)}. The daily ones are kept "
        f"as {quoted(daily_metric(metric))}, which tells growth and seasons and raises no alarms."
    )
    upload.outcome.warn(Caveat("daily_history", message))


def keep_readings(upload: Upload, tx: Connection, owners: Sequence[Element], part: Part) -> None:
    """With the elements locked."""
    are_totals = upload.options.cumulative
    for lattice, edges in part.edges:
        members, element = np.unique(edges.element, return_inverse=True)
        keys = [owners[index].key for index in members.tolist()]
        both, _ = Readings(element, edges.time_s, edges.value).over(
            readings.read(tx, keys, part.metric, are_totals)
        )
        readings.write(tx, keys, part.metric, are_totals, both.latest(lattice))


def _extent(stored: StoredSeries | None) -> tuple[int, int, str, int, int] | None:
    return stored[3:8] if stored else None


def _target(zone: str, extent: tuple[int, int, str, int, int] | None) -> Target:
    if extent is None:
        return Target(zone)
    lattice, (first, end) = Lattice(*extent[:3]), extent[3:]
    return Target(zone, lattice, (int(lattice.times_s(first)), int(lattice.times_s(end - 1))))


def _zones(upload: Upload, group: Sequence[Element]) -> list[str]:
    """In which each element's stamps are read."""
    zones, given = [stored_settings(element.settings).timezone for element in group], upload.options.timezone
    if given:
        if other := next((pair for pair in zip(group, zones, strict=True) if pair[1] != given), None):
            message = (
                f"Stamps were read in {given}, but {quoted(other[0].id)} keeps its timezone {other[1]} for "
                "days and hours. Change the element if that is wrong."
            )
            upload.outcome.warn(Caveat("other_timezone", message))
        zones = [given] * len(group)
    upload.outcome.timezones.update(zones)
    return zones


def _without_far(upload: Upload, rows: Rows) -> Rows:
    far = rows.time_s > upload.context.now_s() + LONGEST_GAP_S
    if not far.any():
        return rows
    times_s = rows.time_s[far].astype("datetime64[s]")
    upload.reading.bad.reject(
        rows.row[far], lambda i: f"{times_s[i]} is over five years ahead; mend the stamp"
    )
    return rows.take(~far)


def _place(
    upload: Upload, tx: Connection, rows: Rows, targets: list[Target], keys: list[int]
) -> Iterator[Placed]:
    reading, default = upload.reading, upload.context.settings.default_interval
    binning = upload.options.binning(reading)
    return place_each(
        rows,
        targets,
        reading.bad,
        interval_s=reading.interval_s,
        default_interval_s=parse_interval(default) if default else None,
        stamps_mark_end=reading.stamps_mark_end,
        binning=binning,
        earlier=lambda metric: readings.read(tx, keys, metric or DEFAULT_METRIC, upload.options.cumulative),
    )


def _part(
    metric: str, members: Ints, keys: list[int], found: dict[int, StoredSeries], placed: Placed
) -> Part:
    element, slot, value = placed.element, placed.slot, placed.value
    if (missing := np.isnan(value)).any():
        element, slot, value = element[~missing], slot[~missing], value[~missing]
    counts = np.diff(element.searchsorted(np.arange(len(keys) + 1)))
    present = np.flatnonzero(counts)
    owner = element if counts.all() else np.repeat(np.arange(present.size), counts[present])

    def to_come(index: int) -> StoredSeries:
        at = placed.lattices[index]
        key = -1 - int(members[index])
        return StoredSeries(key, keys[index], metric, at.interval_s, at.phase_s, at.day_zone, 0, 0, 0)

    stored = [found.get(keys[index]) or to_come(index) for index in present.tolist()]
    edges = [(at, Readings(members[own.element], own.time_s, own.value)) for at, own in placed.edges]
    return Part(metric, members[present], stored, owner, slot, value, edges)
