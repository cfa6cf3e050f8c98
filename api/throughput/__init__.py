"""Users' throughput in data cells, and congestion."""
