"""Tables and the queries on them, for Postgres and SQLite."""
