"""Data cells: users' throughput against load, congestion, and plans."""
