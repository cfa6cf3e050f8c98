"""Stored data cells, and which of their metrics tell of load, speed and volume."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from busyhour.api.history.stored_series import Source, sources_of
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.kpis import KpiKind, units
from busyhour.core.series import Lattice
from busyhour.db import Connection
from busyhour.db.network.elements import Element

_UPLINK = re.compile(r"(?<![A-Za-z])(?i:ul|up|uplink|upload)(?![a-z])|(?<=[a-z])U[lL](?![a-z])|上行")
_RESOURCE_BLOCKS = re.compile(r"rb|resource.?block", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Cell:
    """An element, with those of its metrics that matter here."""

    element: Element
    sources: dict[str, Source]
    utilization: Source | None
    throughput: Source | None
    volume: Source | None

    @cached_property
    def settings(self) -> ElementSettings:
        return stored_settings(self.element.settings)

    @property
    def end_s(self) -> int:
        """Up to where it has both its utilization and its throughput, or else the one."""
        stored = (source.stored for source in (self.utilization, self.throughput) if source)
        return min(_time_s(one.lattice, one.end_slot) for one in stored)

    @property
    def target_mbps(self) -> float | None:
        return target_mbps(self.settings, self.throughput.stored.metric) if self.throughput else None

    def load_and_speed(self, metric: str | None) -> tuple[Source, Source]:
        """It refuses a cell that lacks either. `metric` is the throughput that was asked for."""
        name = quoted(self.element.id)
        if not self.throughput:
            lacked = f"metric {quoted(metric)}" if metric else "metric"
            raise InvalidInputError(
                f"{name} has no {lacked} of the kind throughput with samples of its own; declare it in the "
                "setting metrics, or if this is a group, ask about one of its cells"
            )
        if not self.utilization:
            link = "uplink" if is_uplink(self.throughput.stored.metric) else "downlink"
            raise InvalidInputError(
                f"{name} has no metric of the kind utilization, so its speed can't be set against its load; "
                f"upload the {link}'s share of resource blocks in use, and declare it in the setting metrics"
            )
        return self.utilization, self.throughput


def is_uplink(metric: str) -> bool:
    """By its name.

    >>> [is_uplink(name) for name in ("UL PRB (%)", "DRB.UEThpUl", "speed_up", "DL_full", "setup")]
    [True, True, True, False, False]
    """
    return _UPLINK.search(metric) is not None


def target_mbps(settings: ElementSettings, metric: str) -> float | None:
    """`min_throughput_mbps` is for the downlink. Otherwise it is the metric's own limit."""
    if settings.min_throughput_mbps and not is_uplink(metric):
        return settings.min_throughput_mbps
    kpi = settings.kpi(metric)
    limit = kpi.limit or settings.metric_limits.get(metric)
    return limit and limit * kpi.mbps


def cells_of(tx: Connection, elements: Iterable[Element], throughput: str | None = None) -> list[Cell]:
    """Of several throughputs it takes the one named, or else the congestion rule's, or the downlink's."""
    elements = list(elements)
    wanted: dict[str, list[Element]] = defaultdict(list)
    for element in elements:
        for metric in _metrics_that_matter(element.settings):
            wanted[metric].append(element)
    sources: dict[int, dict[str, Source]] = defaultdict(dict)
    for metric, owners in wanted.items():
        for source in sources_of(tx, owners, metric):
            sources[source.element.key][metric] = source
    cells = []
    for element in elements:
        own = sources[element.key]
        roles = roles_of(element.settings, tuple(sorted(own)), throughput)
        cells.append(Cell(element, own, *(own[metric] if metric else None for metric in roles)))
    return cells


@lru_cache(maxsize=4096)
def _metrics_that_matter(settings_text: str) -> frozenset[str]:
    settings, kinds = (
        stored_settings(settings_text),
        (KpiKind.UTILIZATION, KpiKind.THROUGHPUT, KpiKind.TRAFFIC),
    )
    declared = {name for name, declaration in settings.metrics.items() if declaration.kind in kinds}
    return frozenset(declared | _in_rule(settings))


def _in_rule(settings: ElementSettings) -> set[str]:
    return (
        {condition.metric for condition in settings.congestion_rule.when}
        if settings.congestion_rule
        else set()
    )


@lru_cache(maxsize=4096)
def roles_of(settings_text: str, metrics: tuple[str, ...], throughput: str | None) -> tuple[str | None, ...]:
    """The utilization, the throughput and the volume, all of one direction."""
    settings = stored_settings(settings_text)
    in_rule = _in_rule(settings)

    def of_kind(kind: KpiKind) -> list[str]:
        return [name for name in metrics if settings.kpi(name).kind is kind]

    speeds = [name for name in of_kind(KpiKind.THROUGHPUT) if throughput in (None, name)]
    speed = min(speeds, key=lambda name: (name not in in_rule, is_uplink(name)), default=None)
    upward = bool(speed and is_uplink(speed))
    load = min(
        (name for name in of_kind(KpiKind.UTILIZATION) if not speed or is_uplink(name) == upward),
        key=lambda name: (not _RESOURCE_BLOCKS.search(name), name not in in_rule, is_uplink(name)),
        default=None,
    )
    parts = (settings.kpi(speed).weight, settings.kpi(speed).numerator) if speed else ()
    volume = min(
        (
            name
            for name in of_kind(KpiKind.TRAFFIC)
            if name in parts or gigabytes_in(settings.unit_of(name), 1)
        ),
        key=lambda name: (name not in parts, is_uplink(name) != upward),
        default=None,
    )
    return load, speed, volume


def gigabytes_in(unit: str | None, interval_s: int) -> float | None:
    bits = units.bits_in(unit) or (units.bits_per_second_in(unit) or 0) * interval_s
    return bits / 8e9 or None


@lru_cache(maxsize=1024)
def _time_s(lattice: Lattice, slot: int) -> int:
    return int(lattice.times_s(slot))
