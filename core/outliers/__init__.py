"""Outliers in traffic: verdicts on samples, and the episodes that they add up to."""

from busyhour.core.outliers.episodes import Episode, Severity, advance
from busyhour.core.outliers.judging import judge, review
from busyhour.core.outliers.settings import Detection, Heuristics, Method
from busyhour.core.outliers.verdicts import Kind, Verdict, Verdicts

__all__ = [
    "Detection",
    "Episode",
    "Heuristics",
    "Kind",
    "Method",
    "Severity",
    "Verdict",
    "Verdicts",
    "advance",
    "judge",
    "review",
]
