"""The replies of the backtests that ran as jobs. Each is kept as long as its job."""

from sqlalchemy import Column, Connection, Table, Text, select

from busyhour.db.tables import metadata, owner

backtests = Table(
    "backtests", metadata, owner("job_id", "jobs.id", primary_key=True), Column("reply", Text, nullable=False)
)


def add(tx: Connection, job_id: int, reply: str) -> None:
    tx.execute(backtests.insert().values(job_id=job_id, reply=reply))


def find(tx: Connection, job_id: int) -> str | None:
    reply: str | None = tx.scalar(select(backtests.c.reply).where(backtests.c.job_id == job_id))
    return reply
