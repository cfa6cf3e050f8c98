"""KPIs: what a declared metric is, and how its values add up over cells and time."""

from busyhour.core.kpis.kinds import Kpi, KpiKind
from busyhour.core.kpis.readings import KpiReadings

__all__ = ["Kpi", "KpiKind", "KpiReadings"]
