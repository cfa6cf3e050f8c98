"""Orders and scenarios."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "orders",
        sa.Column("id", KEY, primary_key=True),
        _owner("element_key", "elements.key"),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("channels", sa.BigInteger()),
        sa.Column("bandwidth_mhz", sa.Double()),
        sa.Column("due_s", sa.BigInteger(), nullable=False),
        sa.Column("cost", sa.Double()),
        sa.Column("reference", NAME),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("changed_s", sa.BigInteger(), nullable=False),
        sa.Column("installed_s", sa.BigInteger()),
        sa.Column("capacity_before", sa.Double()),
        sa.Column("request_key", NAME),
        sa.Column("request_hash", sa.Text()),
        sqlite_autoincrement=True,
    )
    op.create_table("pending_lines", _owner("element_key", "elements.key", primary_key=True))
    op.create_table(
        "order_needs",
        _owner("series_key", "series.key", primary_key=True),
        sa.Column("provided", sa.Double(), nullable=False),
        sa.Column("told_to", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "scenarios",
        sa.Column("id", KEY, primary_key=True),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("changes", sa.Text(), nullable=False),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "scenario_elements",
        _owner("scenario_id", "scenarios.id", primary_key=True),
        sa.Column("written", NAME, primary_key=True),
        _owner("element_key", "elements.key"),
    )
    for table, *columns in (
        ("orders", "element_key"),
        ("orders", "state", "id"),
        ("orders", "request_key"),
        ("order_needs", "told_to"),
        ("scenario_elements", "element_key"),
    ):
        op.create_index(op.f(f"{table}_{'_'.join(columns)}_index"), table, columns)


def _owner(name: str, target: str, primary_key: bool = False) -> sa.Column[int]:
    return sa.Column(
        name, KEY, sa.ForeignKey(target, ondelete="CASCADE"), primary_key=primary_key, nullable=False
    )
