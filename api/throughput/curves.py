"""A curve as a reply."""

import numpy as np

from busyhour.api.conventions.fields import or_nulls
from busyhour.api.throughput.schemas import Curve, ThroughputReply, ThroughputRequest
from busyhour.core.throughput.curve import Curves, fit_curves
from busyhour.core.throughput.doubts import curve_caveats, target_caveats

_STEPS = (np.arange(21) / 20).tolist()


def sent_curve(request: ThroughputRequest) -> ThroughputReply:
    curve = fit_curves(np.array([request.utilization], float), np.array([request.throughput_mbps], float))
    return curve_reply(curve, request.level, request.min_throughput_mbps, request.at_utilization)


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
    return ThroughputReply(
        warnings=warnings + (target_caveats(curve, target_mbps) if target_mbps else []),
        curve=_described(curve) if is_fitted else None,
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


def _described(curve: Curves) -> Curve:
    return Curve(
        rate_mbps=curve.rate_mbps[0],
        floor=curve.floor[0],
        hours=int(curve.hours[0]),
        lightest_utilization=curve.lightest[0],
        heaviest_utilization=curve.heaviest[0],
    )
