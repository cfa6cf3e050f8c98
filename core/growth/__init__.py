"""The one model of growth, behind long forecasts, plans and groups.

With y the log of a week's mean traffic,

    y[w] = level[w] + season[w mod 52] + noise
    level[w] = level[w - 1] + drift + step

| Module | What it holds |
|---|---|
| `weeks` | y, from the samples |
| `seasons`, `evidence` | What one series says of its season, its slope and its variances |
| `pooling` | The drift and the size of a step, shrunk toward those of similar series |
| `levels` | Today's level, by a Kalman filter |
| `model`, `outlook` | What is stored, and the distribution of the coming weeks |
| `tuning` | Every chosen number |
"""

from busyhour.core.growth.fit import fit_growth
from busyhour.core.growth.model import WEEKS_A_YEAR, Growth
from busyhour.core.growth.outlook import Outlook
from busyhour.core.growth.pooling import STEADY, USUAL, Prior, prior_from
from busyhour.core.growth.weeks import WeeklyLevels, weekly_levels, weekly_levels_of

__all__ = [
    "STEADY",
    "USUAL",
    "WEEKS_A_YEAR",
    "Growth",
    "Outlook",
    "Prior",
    "WeeklyLevels",
    "fit_growth",
    "prior_from",
    "weekly_levels",
    "weekly_levels_of",
]
