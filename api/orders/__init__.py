"""Orders from proposal to installation, and budgets."""
