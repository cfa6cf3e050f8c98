"""Windows that repeat, the clock that a window keeps to, and the alerts that an Alertmanager holds."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("windows", sa.Column("repeat", sa.Text()))
    op.add_column("windows", sa.Column("timezone", sa.Text(), nullable=False, server_default="UTC"))
    op.add_column(
        "windows", sa.Column("is_floating", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.create_table(
        "alerts",
        sa.Column("receiver_id", KEY, sa.ForeignKey("receivers.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("incident_id", sa.BigInteger(), primary_key=True),
        sa.Column("element", sa.Text()),
        sa.Column("cells", sa.BigInteger(), nullable=False),
        sa.Column("is_merged", sa.Boolean(), nullable=False),
        sa.Column("spread_to", sa.Text(), nullable=False),
    )
