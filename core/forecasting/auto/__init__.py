"""`auto`: a shrunk harmonic regression on a moving level.

For the traffic y in slot s of day d, whose class c is its weekday or "holiday":

    √(y / L_d) = μ(c, s) + σ(c, s) ε

| Term | Meaning | Module |
|---|---|---|
| L | The level, a structural time series that hands over to `core.growth` | `daily`, `trend`, `level` |
| μ | The curve of each day class: the published model's harmonics, shrunk rather than tested | `profile` |
| σ, ε | The spread by hour and load, and residuals with their own quantiles | `scatter` |

`fit` takes the steps in order, `parameters` is what is stored, and `prediction` turns it into a distribution.
Every tuned number is in `tuning`.
"""

from busyhour.core.forecasting.auto.faults import outages_and_glitches
from busyhour.core.forecasting.auto.fit import fit_auto
from busyhour.core.forecasting.auto.model import AutoModel

__all__ = ["AutoModel", "fit_auto", "outages_and_glitches"]
