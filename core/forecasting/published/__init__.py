"""The linear Gaussian model of call arrivals, as published.

Al Ajarmeh, Yu and Amezziane, "Modeling Call Arrivals on VoIP Networks as Linear Gaussian Process under
Heavy Traffic Condition". With T periods a day, ω = 2π/T and Ij marking a class of days,

    μ(t) = α0 + Σi [αi sin iωt + βi cos iωt] + Σj Ij(t) {γj + Σi [ρij sin iωt + φij cos iωt]}
"""

from busyhour.core.forecasting.published.fit import GaussianFit, fit_gaussian
from busyhour.core.forecasting.published.model import GaussianModel
from busyhour.core.forecasting.published.options import (
    MOST_HARMONICS,
    GaussianOptions,
    Indicators,
    Transform,
    Weights,
)

__all__ = [
    "MOST_HARMONICS",
    "GaussianFit",
    "GaussianModel",
    "GaussianOptions",
    "Indicators",
    "Transform",
    "Weights",
    "fit_gaussian",
]
