"""Windows that repeat, and the clock that a window keeps to."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("windows", sa.Column("repeat", sa.Text()))
    op.add_column("windows", sa.Column("timezone", sa.Text(), nullable=False, server_default="UTC"))
    op.add_column(
        "windows", sa.Column("is_floating", sa.Boolean(), nullable=False, server_default=sa.false())
    )
