"""The grids that stored series lie on."""

from sqlalchemy import Connection, select

from busyhour.db.history.series import series


def in_use(tx: Connection, interval_s: int) -> set[int]:
    """By how many seconds the periods of this length start after those of UTC."""
    return set(tx.scalars(select(series.c.phase_s).where(series.c.interval_s == interval_s).distinct()))
