"""Use cases: each joins `core` to `db` and shapes the reply."""
