"""Shards run by Celery workers.

A message only names a shard. Who runs it, and whether it is done, is in the database, so a message may be
lost or doubled: what stays unclaimed is offered again.
"""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from busyhour.api.context import Context
from busyhour.api.jobs.shards import run_shard
from busyhour.api.monitoring.logs import logging_failures
from busyhour.api.settings import Settings
from busyhour.core.errors import InvalidInputError, UnavailableError
from busyhour.core.series import Span
from busyhour.db import jobs

if TYPE_CHECKING:
    from celery import Celery

_TASK = "busyhour.run_shard"
_OFFERED_AT_ONCE = 1000


def celery_app(settings: Settings) -> "Celery":
    if settings.broker_url is None:
        raise InvalidInputError(
            "a worker needs BUSYHOUR_BROKER_URL, such as redis://host:6379/0 or amqp://host//"
        )
    try:
        from celery import Celery
    except ImportError:
        raise InvalidInputError(
            "BUSYHOUR_BROKER_URL needs Celery; install busyhour with the extra workers"
        ) from None
    app = Celery("busyhour", broker=settings.broker_url.get_secret_value(), set_as_current=False)
    app.conf.update(
        task_default_queue=settings.broker_queue,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        broker_connection_max_retries=None,
    )

    @cache  # each of a worker's processes opens its own connections
    def context() -> Context:
        threadpool_limits(1)
        return Context.of(settings)

    @app.task(name=_TASK, shared=False)
    def run(shard_id: int) -> None:
        logging_failures(lambda: run_shard(context(), shard_id), "job")()

    return app


@dataclass
class BrokerOffers:
    context: Context
    app: "Celery"

    def dispatch(self) -> None:
        from kombu.exceptions import OperationalError

        now_s, patience_s = self.context.now_s(), Span.parse(self.context.settings.job_claim).nominal_s
        with self.context.database.glancing() as tx:
            waiting = jobs.unclaimed(tx, now_s, limit=_OFFERED_AT_ONCE, offered_before_s=now_s - patience_s)
        if not waiting:
            return
        with self.context.database.writing() as tx:
            jobs.mark_offered(tx, waiting, now_s)
        try:
            for shard_id in waiting:
                self.app.send_task(_TASK, [shard_id], expiration=patience_s)
        except OperationalError as error:
            raise UnavailableError("the broker is out of reach") from error

    def stop(self) -> None:
        self.app.close()
