"""Network-wide KPI reports."""
