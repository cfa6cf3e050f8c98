"""Level shifts: steps that the days' noise and walk can't account for."""

import math

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.forecasting.auto.variances import MEMORIES, cosines, frequencies, from_cosines, weigh

SHIFT_SIGMA = 0.4
_SHIFTS_A_DAY = 0.001
_MOST_SHIFTS = 6
_SHORTEST_DAYS = 3
_WORTH_WEIGHING = 2.7**2


def find_shifts(level: Floats, trend: Floats, spent: int) -> tuple[list[int], Floats, Floats]:
    """The first day after each shift, and the level's cosine terms and its variances without them.

    A step inflates the walk that it is tested against, so each is judged by the evidence with and without.
    """
    days = level.size + 1
    starts: list[int] = []
    mixture, evidence = weigh(level, trend, spent)
    while days > 2 * _SHORTEST_DAYS and len(starts) < _MOST_SHIFTS:
        start, size, information = _likeliest(level, trend, mixture @ frequencies(days).spectra)
        if size * size * information < _WORTH_WEIGHING or start in starts:
            break
        without = level - size * cosines((np.arange(days) >= start).astype(np.float64))
        other_mixture, other_evidence = weigh(without, trend, spent)
        cost = math.log1p(SHIFT_SIGMA**2 * information) / 2 + min(abs(size) / SHIFT_SIGMA, 2) ** 2 / 2
        if other_evidence - cost + math.log(_SHIFTS_A_DAY) < evidence:
            break
        level, mixture, evidence = without, other_mixture, other_evidence
        starts.append(start)
    return sorted(starts), level, mixture


def _likeliest(level: Floats, trend: Floats, spectrum: Floats) -> tuple[int, float, float]:
    """The first day, size and information of the step that fits best beside the trend."""
    days = level.size + 1
    weighted = np.array([level, trend]) / spectrum
    with_level, with_trend = -from_cosines(weighted).cumsum(axis=1)[:, :-1]
    # A step at day i has the walk's spectrum times 1 - cos 2iω, so one FFT gives every step's information.
    power = np.zeros(days)
    power[1:] = frequencies(days).spectra[MEMORIES.size - 1] / (days * spectrum)
    trend_information = 1 + trend @ weighted[1]
    information = power.sum() - np.fft.fft(power).real[1:] - with_trend**2 / trend_information
    scores = with_level - with_trend * (trend @ weighted[0] / trend_information)
    edge = _SHORTEST_DAYS - 1
    best = int((scores**2 / information)[edge:-edge].argmax()) + edge
    return best + 1, float(scores[best] / information[best]), float(information[best])
