"""What the KPI reports ask of the store."""
