"""Assumptions about future demand, in place of what the forecast expects."""
