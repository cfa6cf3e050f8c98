"""What a server does between requests, each on a thread of its own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Event, Thread

from busyhour.api.alarms.silence import watch_for_silence
from busyhour.api.context import Context
from busyhour.api.jobs.broker import BrokerOffers, celery_app
from busyhour.api.jobs.local import LocalRunners
from busyhour.api.jobs.schedule import start_nightly_jobs, tidy_up
from busyhour.api.monitoring.logs import logging_failures
from busyhour.api.notifications.sending import Dispatcher
from busyhour.api.orders.events import follow_needs

_PAUSE_AFTER_FAILURE_S = 2
_STOP_WAIT_S = 5


@contextmanager
def background_work(context: Context, feed: Callable[[Context], None] | None = None) -> Iterator[None]:
    stopping = Event()
    senders = Dispatcher(context, stopping)
    runners = (
        BrokerOffers(context, celery_app(context.settings))
        if context.settings.broker_url
        else LocalRunners(context)
    )
    duties: dict[str, tuple[Callable[[], None], float]] = {
        "jobs": (runners.dispatch, 1 if context.settings.broker_url else 0.25),
        "deliveries": (senders.dispatch, 0.25),
        "orders": (partial(follow_needs, context), 0.25),
        "no_data": (partial(watch_for_silence, context), 2),
        "schedule": (partial(start_nightly_jobs, context), 30),
        "tidying": (partial(tidy_up, context), 3600),
    }
    if feed:
        duties["feed"] = partial(feed, context), 30

    def repeat(attempt: Callable[[], bool], every_s: float) -> None:
        while not stopping.wait(every_s if attempt() else _PAUSE_AFTER_FAILURE_S):
            pass

    threads = [
        Thread(target=repeat, args=(logging_failures(work, name), every_s), name=name, daemon=True)
        for name, (work, every_s) in duties.items()
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join(_STOP_WAIT_S)
        senders.join()
        runners.stop()
