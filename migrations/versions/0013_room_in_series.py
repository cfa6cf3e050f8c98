"""Room in each page of `series` for a second version of all its rows.

Every period updates every series. Postgres can then do that within the page, without touching an index.
"""

from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER TABLE series SET (fillfactor = 45)")
