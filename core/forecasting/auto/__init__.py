"""`auto`: a harmonic regression for traffic as it really is.

    √(y / L) = μ(day class, slot) + σ(day class, slot) ε

μ has the published model's terms, shrunk rather than tested. The level L follows growth, shifts and
swings. σ differs by hour, and ε has the skew and tails that the history shows.
"""

from busyhour.core.forecasting.auto.fit import fit_auto
from busyhour.core.forecasting.auto.model import AutoModel

__all__ = ["AutoModel", "fit_auto"]
