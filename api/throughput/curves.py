"""A curve as a reply, from hours that are sent or stored."""

import numpy as np

from busyhour.api.context import Context
from busyhour.api.conventions.fields import caveats, or_null, or_nulls
from busyhour.api.throughput import schemas
from busyhour.api.throughput.cells import cells_of
from busyhour.api.throughput.schemas import Curve, ThroughputReply, ThroughputRequest
from busyhour.api.throughput.studies import Studies, Study
from busyhour.core.throughput.curve import Curves, fit_curves
from busyhour.core.throughput.doubts import DEMAND_HIDDEN, HIDES_DEMAND, curve_caveats, out_of_reach
from busyhour.db.network import elements

_STEPS = (np.arange(21) / 20).tolist()


def sent_curve(request: ThroughputRequest) -> ThroughputReply:
    curve = fit_curves(np.array([request.utilization], float), np.array([request.throughput_mbps], float))
    return curve_reply(curve, request.level, request.min_throughput_mbps, request.at_utilization)


def stored_curve(
    context: Context, element_id: str, query: schemas.StoredThroughputQuery
) -> schemas.StoredThroughputReply:
    with context.database.reading() as tx:
        (cell,) = cells_of(tx, [elements.get(tx, element_id)], query.metric)
        utilization, throughput = cell.load_and_speed(query.metric)
        to_s = (
            cell.settings.calendar.instant_s(query.to) if query.to else max(cell.end_s, context.now_s() + 1)
        )
        studies = Studies(tx, [cell], to_s, query.metric)
    study, target = studies.of(cell), query.min_throughput_mbps or cell.target_mbps
    reply = curve_reply(study.curve, query.level, target)
    hidden = [DEMAND_HIDDEN] if study.utilization >= HIDES_DEMAND else []
    others = sorted(studies.neighbours(cell), key=lambda other: other.cell.element.id)
    return schemas.StoredThroughputReply(
        **dict(reply) | {"warnings": caveats(study.warnings, reply.warnings, hidden)},
        metric=throughput.stored.metric,
        utilization_metric=utilization.stored.metric,
        hours=_hours(study),
        sector=cell.settings.sector,
        carriers=[_carrier(study, target), *(_carrier(o, o.cell.target_mbps or target) for o in others)],
    )


def curve_reply(
    curve: Curves, level: float, target_mbps: float | None, at_utilization: list[float] | None = None
) -> ThroughputReply:
    """Of one cell."""
    at = np.array([_STEPS if at_utilization is None else at_utilization], float)
    lower, upper = curve.bounds_mbps(at, level)
    is_fitted = np.isfinite(curve.rate_mbps[0])
    limit = least = most = None
    if target_mbps and is_fitted and not curve.rises[0]:
        limit = float(curve.max_utilization(np.array([target_mbps]))[0])
        least, most = _limit_bounds(curve, level, target_mbps, limit)
    warnings = curve_caveats(curve, max([limit or 0, *(at_utilization or ())]))
    if target_mbps and limit is not None:
        warnings += out_of_reach(curve.throughput_mbps(np.zeros(1))[0], target_mbps)
    return ThroughputReply(
        warnings=warnings,
        curve=_described(curve),
        level=level,
        at_utilization=at[0].tolist(),
        throughput_mbps=or_nulls(curve.throughput_mbps(at)[0]),
        lower_mbps=or_nulls(lower[0]),
        upper_mbps=or_nulls(upper[0]),
        min_throughput_mbps=target_mbps,
        max_utilization=limit,
        max_utilization_lower=least,
        max_utilization_upper=most,
    )


def _limit_bounds(curve: Curves, level: float, target_mbps: float, limit: float) -> tuple[float, float]:
    """The range of loads at which the target lies between the curve's bounds."""
    loads = np.arange(1001) / 1000
    lower, upper = curve.bounds_mbps(loads[None], level)
    plausible = np.append(loads[(lower[0] <= target_mbps) & (target_mbps <= upper[0])], limit)
    return float(plausible.min()), float(plausible.max())


def _hours(study: Study) -> schemas.MeasuredHours:
    hours = study.hours
    load, speed = hours.utilization[study.row], hours.throughput_mbps[study.row]
    known = (load > 0) & (speed > 0)
    return schemas.MeasuredHours(
        timestamps=hours.grid.calendar.format(hours.grid.times_s[known]),
        utilization=load[known].tolist(),
        throughput_mbps=speed[known].tolist(),
    )


def _carrier(study: Study, target_mbps: float | None) -> schemas.CarrierFigures:
    curve, known = study.curve, 1 if study.is_sound else np.nan
    return schemas.CarrierFigures(
        element=study.cell.element.id,
        band=study.cell.settings.band,
        bandwidth_mhz=study.bandwidth_mhz,
        curve=_described(curve) if study.is_sound else None,
        busy_hour_utilization=or_null(study.utilization),
        busy_hour_throughput_mbps=or_null(known * curve.throughput_mbps(np.array([study.utilization]))[0]),
        max_utilization=or_null(known * curve.max_utilization(np.array([target_mbps], float))[0]),
    )


def _described(curve: Curves) -> Curve | None:
    if np.isnan(curve.rate_mbps[0]):
        return None
    return Curve(
        rate_mbps=curve.rate_mbps[0],
        floor=curve.floor[0],
        hours=int(curve.hours[0]),
        lightest_utilization=curve.lightest[0],
        heaviest_utilization=curve.heaviest[0],
    )
