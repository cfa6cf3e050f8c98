"""A congested cell's sector, from which its remedy follows."""

from collections.abc import Mapping

from busyhour.api.throughput.rules import Congested, aims
from busyhour.api.throughput.studies import Studies, Study
from busyhour.core.throughput.curve import TYPICAL_FLOOR
from busyhour.core.throughput.remedies import Carrier, Sector


def sector_of(found: Congested, studies: Studies, listed: Mapping[int, Congested]) -> Sector:
    """`listed` are all congested cells, by their keys. The others must not come to meet this cell's rule."""
    (target, ceiling), has_speed = aims(found.cell, found.rule), bool(found.throughput_mbps)
    carriers = [_as_listed(found, studies.of(found.cell))]
    for other in studies.neighbours(found.cell):
        if also := listed.get(other.cell.element.key):
            if bool(also.throughput_mbps) == has_speed:
                carriers.append(_as_listed(also, other))
        elif has_speed and other.is_sound:
            carriers.append(other.carrier(max(target, other.cell.target_mbps or 0))._replace(ceiling=ceiling))
        elif not has_speed and other.utilization > 0:
            carriers.append(_by_utilization(other, other.utilization, ceiling))
    return studies.sector(found.cell, carriers)


def _as_listed(found: Congested, study: Study) -> Carrier:
    """Its curve is drawn through the congested hours. Whatever the rule is about, some load has to go."""
    target, ceiling = aims(found.cell, found.rule)
    load = max(found.utilization, 0.01)
    if not found.throughput_mbps:
        return _by_utilization(study, load, min(ceiling, load))
    floor = max(float(study.curve.floor[0]), 0.01) if study.is_sound else TYPICAL_FLOOR
    rate = found.throughput_mbps / (1 + floor - load)
    return Carrier(found.cell.element.id, load, rate, floor, target, study.bandwidth_mhz, min(ceiling, load))


def _by_utilization(study: Study, utilization: float, ceiling: float) -> Carrier:
    """Without speeds, what carriers can take goes by their bandwidth."""
    return Carrier(
        study.cell.element.id, utilization, study.bandwidth_mhz or 1, 0, 0, study.bandwidth_mhz, ceiling
    )
