"""What every use case works with."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from busyhour.api.monitoring.metrics import Metrics
from busyhour.api.reply_cache import ReplyCache
from busyhour.api.settings import Settings
from busyhour.api.workload import Workload, allow_requests_of
from busyhour.db import Database


@dataclass(frozen=True, eq=False)
class Context:
    """One per process. It holds nothing that another replica would need."""

    settings: Settings
    database: Database
    clock: Callable[[], float] = time.time
    metrics: Metrics = field(default_factory=Metrics)
    replies: ReplyCache = field(default_factory=ReplyCache)
    workload: Workload = field(default_factory=Workload)

    @classmethod
    def of(cls, settings: Settings, clock: Callable[[], float] = time.time) -> "Context":
        allow_requests_of(settings.request_memory_mib * 2**20)
        return cls(settings, Database(settings.database_url.get_secret_value()), clock)

    def now_s(self) -> int:
        return int(self.clock())
