"""Orders and scenarios, and the order list's figures packed for each horizon."""

import math
import struct
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
STANDING = struct.Struct("<bdifdd")
STATUSES = ("short", "running_out", "sufficient", "over_built")
AMOUNTS = ("channels_to_add", "channels_to_free", "transceivers_to_add", "transceivers_to_free")
BY_HORIZON = (
    "lasts_weeks",
    "over_built_weeks",
    "urgency",
    "fullness",
    "width",
    "channel_changes",
    "transceiver_changes",
)


def upgrade() -> None:
    _add_tables()
    _pack_default_horizon()
    _pack_other_horizons()


def _add_tables() -> None:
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
        sa.Column("eased_s", sa.BigInteger()),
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


def _pack_default_horizon() -> None:
    rows = op.get_bind().execute(
        sa.text(f"SELECT series_key, status, urgency, {', '.join(AMOUNTS)} FROM capacities")
    )
    packed = {
        key: _standing(
            status, urgency, (add or 0) - (free or 0), None if more is None else more - (fewer or 0)
        )
        for key, status, urgency, add, free, more, fewer in rows
    }
    op.add_column("capacities", sa.Column("kind", sa.Text(), nullable=False, server_default="load"))
    _add_packed("capacities", "standing", packed)
    op.drop_index("capacities_totals_index")
    op.create_index("capacities_standing_index", "capacities", ["series_key", "kind", "standing"])


def _pack_other_horizons() -> None:
    rows = op.get_bind().execute(
        sa.text(f"SELECT series_key, {', '.join(BY_HORIZON)} FROM capacity_horizons")
    )
    packed = {row.series_key: b"".join(_standing_for(row, weeks) for weeks in range(1, 54)) for row in rows}
    with op.batch_alter_table("capacity_horizons") as table:
        for column in BY_HORIZON:
            table.drop_column(column)
    _add_packed("capacity_horizons", "standings", packed)


def _standing_for(row: Any, weeks: int) -> bytes:
    channels, transceivers = (
        text[(weeks - 1) * row.width : weeks * row.width].strip()
        for text in (row.channel_changes, row.transceiver_changes)
    )
    status, urgency = "sufficient", 1 + row.fullness
    if row.lasts_weeks < weeks:
        status, urgency = "short" if row.urgency >= 3 else "running_out", row.urgency
    elif row.over_built_weeks >= weeks:
        status, urgency = "over_built", row.fullness
    return _standing(status, urgency, int(channels or 0), int(transceivers) if transceivers else None)


def _standing(status: str, urgency: float, channels: int, transceivers: int | None) -> bytes:
    counted = math.nan if transceivers is None else transceivers
    return STANDING.pack(STATUSES.index(status), urgency, channels, counted, 0, math.nan)


def _add_packed(name: str, new: str, values: dict[int, bytes]) -> None:
    op.add_column(name, sa.Column(new, sa.LargeBinary(), nullable=False, server_default=""))
    if values:
        table = sa.table(name, sa.column("series_key"), sa.column(new, sa.LargeBinary()))
        change = table.update().where(table.c.series_key == sa.bindparam("key"))
        op.get_bind().execute(change, [{"key": key, new: value} for key, value in values.items()])


def _owner(name: str, target: str, primary_key: bool = False) -> sa.Column[int]:
    return sa.Column(
        name, KEY, sa.ForeignKey(target, ondelete="CASCADE"), primary_key=primary_key, nullable=False
    )
