"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

# Postgres can't cast bytes to a double, so the view puts IEEE 754 together: no sample is negative, and an
# exponent of all ones is NaN, which stands for missing.
SAMPLES_VIEW = """
CREATE VIEW samples AS
SELECT
    elements.id AS element,
    series.metric,
    CASE series.day_zone
        WHEN 'UTC' THEN to_timestamp(count_s)
        ELSE to_timestamp(count_s) AT TIME ZONE 'UTC' AT TIME ZONE series.day_zone
    END AS "timestamp",
    series.interval_s,
    (fraction + (CASE exponent WHEN 0 THEN 0 ELSE 1::int8 << 52 END))::float8
        * 2::float8 ^ (greatest(exponent, 1) - 1075) AS value
FROM elements
JOIN series ON series.element_key = elements.key
JOIN sample_blocks ON sample_blocks.series_key = series.key
CROSS JOIN generate_series(0, 119) AS place
CROSS JOIN LATERAL (
    SELECT
        (block * 120 + place) * series.interval_s + series.phase_s AS count_s,
        (get_byte(packed, 8 * place + 7) & 127) * 16 + get_byte(packed, 8 * place + 6) / 16 AS exponent,
        (get_byte(packed, 8 * place + 6) & 15)::int8 * 281474976710656
            + get_byte(packed, 8 * place + 5)::int8 * 1099511627776
            + get_byte(packed, 8 * place + 4)::int8 * 4294967296
            + get_byte(packed, 8 * place + 3)::int8 * 16777216
            + get_byte(packed, 8 * place + 2) * 65536
            + get_byte(packed, 8 * place + 1) * 256
            + get_byte(packed, 8 * place) AS fraction
) AS parts
WHERE exponent < 2047
"""


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", KEY, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("scope", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("revoked_s", sa.BigInteger()),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("digest"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "elements",
        sa.Column("key", KEY, nullable=False),
        sa.Column("id", NAME, nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
        sa.UniqueConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "jobs",
        sa.Column("id", KEY, nullable=False),
        sa.Column("request", sa.Text(), nullable=False),
        sa.Column("occasion", sa.Text()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("done", sa.BigInteger(), nullable=False),
        sa.Column("failed", sa.BigInteger(), nullable=False),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("finished_s", sa.BigInteger()),
        sa.Column("error", sa.Text()),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("occasion"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "receivers",
        sa.Column("id", KEY, nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("refreshed_s", sa.BigInteger(), nullable=False),
        sa.Column("leased_until_s", sa.BigInteger(), nullable=False),
        sa.Column("lease_holder", sa.Text()),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "alarms",
        sa.Column("id", KEY, nullable=False),
        sa.Column("element_key", KEY),
        sa.Column("metric", NAME),
        sa.Column("feed", NAME),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("start_s", sa.BigInteger(), nullable=False),
        sa.Column("end_s", sa.BigInteger()),
        sa.Column("raised_s", sa.BigInteger(), nullable=False),
        sa.Column("changed_s", sa.BigInteger(), nullable=False),
        sa.Column("cleared_s", sa.BigInteger()),
        sa.Column("cleared_by", sa.Text()),
        sa.Column("acknowledged_s", sa.BigInteger()),
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("silent_series", sa.BigInteger()),
        sa.Column("episode", sa.Text()),
        sa.Column("audience", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["element_key"], ["elements.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("alarms_element_key_index"), "alarms", ["element_key"])
    op.create_index(
        "alarms_open_index",
        "alarms",
        ["element_key"],
        postgresql_where=sa.text("cleared_s IS NULL"),
        sqlite_where=sa.text("cleared_s IS NULL"),
    )
    op.create_table(
        "call_logs",
        sa.Column("element_key", KEY, nullable=False),
        sa.Column("hash_key", sa.LargeBinary(), nullable=False),
        sa.Column("forgotten_s", sa.Double()),
        sa.ForeignKeyConstraint(["element_key"], ["elements.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("element_key"),
    )
    op.create_table(
        "call_marks",
        sa.Column("element_key", KEY, nullable=False),
        sa.Column("fingerprint", sa.BigInteger(), nullable=False),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=False),
        sa.Column("seen_s", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["element_key"], ["elements.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("element_key", "fingerprint"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", KEY, nullable=False),
        sa.Column("receiver_id", KEY, nullable=False),
        sa.Column("alarm_id", sa.BigInteger(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("attempts", sa.BigInteger(), nullable=False),
        sa.Column("next_attempt_s", sa.BigInteger(), nullable=False),
        sa.Column("last_error", sa.Text()),
        sa.ForeignKeyConstraint(["receiver_id"], ["receivers.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        op.f("deliveries_receiver_id_state_id_index"), "deliveries", ["receiver_id", "state", "id"]
    )
    op.create_index(
        "deliveries_undelivered_index",
        "deliveries",
        ["alarm_id"],
        postgresql_where=sa.text("state <> 'delivered'"),
        sqlite_where=sa.text("state <> 'delivered'"),
    )
    op.create_table(
        "element_tags",
        sa.Column("element_key", KEY, nullable=False),
        sa.Column("tag", NAME, nullable=False),
        sa.ForeignKeyConstraint(["element_key"], ["elements.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("element_key", "tag"),
    )
    op.create_index(op.f("element_tags_tag_index"), "element_tags", ["tag"])
    op.create_table(
        "job_failures",
        sa.Column("id", KEY, nullable=False),
        sa.Column("job_id", KEY, nullable=False),
        sa.Column("element", sa.Text(), nullable=False),
        sa.Column("metric", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("job_failures_job_id_id_index"), "job_failures", ["job_id", "id"])
    op.create_table(
        "job_shards",
        sa.Column("id", KEY, nullable=False),
        sa.Column("job_id", KEY, nullable=False),
        sa.Column("series_keys", sa.Text(), nullable=False),
        sa.Column("claims", sa.BigInteger(), nullable=False),
        sa.Column("claimed_until_s", sa.BigInteger(), nullable=False),
        sa.Column("offered_s", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("job_shards_job_id_index"), "job_shards", ["job_id"])
    op.create_table(
        "series",
        sa.Column("key", KEY, nullable=False),
        sa.Column("element_key", KEY, nullable=False),
        sa.Column("metric", NAME, nullable=False),
        sa.Column("interval_s", sa.BigInteger(), nullable=False),
        sa.Column("phase_s", sa.BigInteger(), nullable=False),
        sa.Column("day_zone", sa.Text(), nullable=False),
        sa.Column("first_slot", sa.BigInteger(), nullable=False),
        sa.Column("end_slot", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["element_key"], ["elements.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("key"),
        sa.UniqueConstraint("element_key", "metric"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "windows",
        sa.Column("id", KEY, nullable=False),
        sa.Column("element_key", KEY),
        sa.Column("tag", NAME),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("start_s", sa.BigInteger(), nullable=False),
        sa.Column("end_s", sa.BigInteger(), nullable=False),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(["element_key"], ["elements.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("windows_element_key_index"), "windows", ["element_key"])
    op.create_table(
        "capacities",
        sa.Column("series_key", KEY, nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("computed_s", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("urgency", sa.Double(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["series_key"], ["series.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("series_key"),
    )
    op.create_index(op.f("capacities_urgency_series_key_index"), "capacities", ["urgency", "series_key"])
    op.create_table(
        "models",
        sa.Column("id", KEY, nullable=False),
        sa.Column("series_key", KEY, nullable=False),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("created_s", sa.BigInteger(), nullable=False),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("data", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["series_key"], ["series.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("series_key", "version"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "sample_blocks",
        sa.Column("series_key", KEY, nullable=False),
        sa.Column("block", sa.BigInteger(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["series_key"], ["series.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("series_key", "block"),
    )
    op.create_table(
        "watches",
        sa.Column("series_key", KEY, nullable=False),
        sa.Column("feed", NAME, nullable=False),
        sa.Column("heard_s", sa.BigInteger(), nullable=False),
        sa.Column("due_s", sa.BigInteger(), nullable=False),
        sa.Column("deadline_s", sa.BigInteger(), nullable=False),
        sa.Column("alarm_id", KEY),
        sa.ForeignKeyConstraint(["alarm_id"], ["alarms.id"], ondelete="SET NULL"),
        sa.ForeignKeyConstraint(["series_key"], ["series.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("series_key"),
    )
    op.create_index(op.f("watches_alarm_id_index"), "watches", ["alarm_id"])

    if op.get_bind().dialect.name == "postgresql":
        op.execute(SAMPLES_VIEW)
