"""What the alarm engine keeps: networks' common changes, samples still to be judged, and backtests."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("alarms", sa.Column("ended_as", sa.Text()))
    op.add_column("alarms", sa.Column("earlier", sa.Text()))
    op.add_column("alarms", sa.Column("is_declared", sa.BigInteger()))
    # Nobody followed these faults after their dismissal, so they count as over.
    op.execute("UPDATE alarms SET ended_as = 'operator' WHERE clear_reason = 'dismissed'")
    op.execute("UPDATE alarms SET judged_s = coalesce(seen_s, end_s, start_s) WHERE judged_s IS NULL")
    op.add_column("incidents", sa.Column("metrics", sa.Text()))
    op.create_index(op.f("incidents_alarm_id_index"), "incidents", ["alarm_id"])
    op.create_table(
        "common_changes",
        _owner("element_key", "elements.key"),
        sa.Column("metric", NAME, primary_key=True),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "unjudged",
        _owner("series_key", "series.key"),
        sa.Column("first_slot", sa.BigInteger(), nullable=False),
        sa.Column("feed", NAME, nullable=False),
        sa.Column("stored_s", sa.BigInteger(), nullable=False),
    )
    op.create_table("backtests", _owner("job_id", "jobs.id"), sa.Column("reply", sa.Text(), nullable=False))


def _owner(name: str, target: str) -> sa.Column[int]:
    return sa.Column(name, KEY, sa.ForeignKey(target, ondelete="CASCADE"), primary_key=True)
