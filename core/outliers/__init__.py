"""Outliers in traffic: verdicts on samples, and the episodes that they add up to."""

from busyhour.core.outliers.episodes import Ending, Episode, Severity, advance
from busyhour.core.outliers.falls import find_falls
from busyhour.core.outliers.following import Findings, follow, working_bytes
from busyhour.core.outliers.kpis import DEGRADING, judge_kpi, kpi_lookback
from busyhour.core.outliers.methods import judge, review
from busyhour.core.outliers.settings import Detection, Heuristics, Method
from busyhour.core.outliers.verdicts import Kind, Rule, Verdict, Verdicts

__all__ = [
    "DEGRADING",
    "Detection",
    "Ending",
    "Episode",
    "Findings",
    "Heuristics",
    "Kind",
    "Method",
    "Rule",
    "Severity",
    "Verdict",
    "Verdicts",
    "advance",
    "find_falls",
    "follow",
    "judge",
    "judge_kpi",
    "kpi_lookback",
    "review",
    "working_bytes",
]
