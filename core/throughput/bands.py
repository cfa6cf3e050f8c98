"""A cell that has seen little load learns from the cells of its band how it will do under load."""

from dataclasses import dataclass, replace

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Floats
from busyhour.core.throughput.curve import Curves
from busyhour.core.throughput.doubts import ENOUGH_HOURS, LIGHT_LOAD

FEWEST_LENDERS = 3
_LOADED = 0.7
"""The utilization at which cells are compared."""
_LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class Band:
    """The log of users' throughput per MHz in its cells, when they are loaded."""

    log_speed: float
    spread: float
    cells: int


def has_seen_little_load(curves: Curves) -> Bools:
    return (curves.heaviest < LIGHT_LOAD) & ~curves.rises


def band_of(log_speeds: Floats) -> Band | None:
    """From `loaded_log_speeds`. None if too few cells have seen load."""
    if (cells := int(robust.count(log_speeds))) < FEWEST_LENDERS:
        return None
    spread = max(float(robust.mad_sigma(log_speeds)), _LEAST_SPREAD) * (1 + 1 / cells)
    return Band(float(robust.median(log_speeds)), spread, cells)


def loaded_log_speeds(curves: Curves, bandwidth_mhz: Floats) -> Floats:
    """NaN for a cell that has not seen enough load to tell."""
    knows = (curves.heaviest >= LIGHT_LOAD) & (curves.hours >= ENOUGH_HOURS) & ~curves.rises
    speeds = curves.throughput_mbps(np.full(knows.size, _LOADED))
    return np.where(knows, np.log(speeds / bandwidth_mhz), np.nan)


def borrow(curves: Curves, bandwidth_mhz: Floats, band: Band) -> Curves:
    """Move each curve towards the band's, by as much as its own speed under load is the less certain.

    A cell that lies further from the band than both errors explain is unlike it, perhaps for a radio
    problem, and the band then counts for less.
    """
    loaded = np.full(curves.centre.size, _LOADED)
    own, variance = curves.throughput_mbps(loaded), curves.error(loaded) ** 2
    gap = band.log_speed + np.log(bandwidth_mhz / own)
    weight = variance / np.maximum(variance + band.spread**2, gap**2)
    there = own * np.exp(weight * gap)
    # The loads that the cell has seen follow only as far as their own error allows.
    here = curves.throughput_mbps(curves.centre) * np.exp(weight * gap * curves.level_error**2 / variance)
    # The line through both points, unless it would be too flat, or reach zero before full load.
    slope = np.maximum((here - there) / (_LOADED - curves.centre), here / (3 - curves.centre))
    floor = np.maximum(here / slope + curves.centre - 1, 0)
    return replace(
        curves,
        rate_mbps=here / (1 + floor - curves.centre),
        floor=floor,
        floor_low=np.maximum(curves.floor_low + floor - curves.floor, 0),
        floor_high=curves.floor_high + floor - curves.floor,
        unseen_error=curves.unseen_error * np.sqrt(1 - weight),
    )
