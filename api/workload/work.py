"""One request's claim on the server: a turn in a lane, and memory.

The books are kept on the event loop. The functions at the end are for use cases, which run on threads.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine
from contextvars import ContextVar
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool

from busyhour.api.workload.lanes import MIB, Lane
from busyhour.api.workload.stock import Stock
from busyhour.api.workload.trimming import return_freed_memory
from busyhour.core.errors import InvalidInputError, UnavailableError

T = TypeVar("T")

MAX_REQUEST_BYTES = 700 * MIB
"""For one request, unless `allow_requests_of` has changed it."""
_BESIDE_THE_LARGEST_BYTES = 68 * MIB
"""With the idle server, its cached replies and the memory that comes with turns, this makes about 1.5 GB."""
_LONGEST_LIVE_READING_S = 1
"""In processor time, so that a busy machine doesn't turn a collector's post into a backfill."""
_WORTH_TRIMMING_BYTES = 32 * MIB
_LONGEST_PAUSE_S, _RUN_AFTER_PAUSE_S = 1, 0.25
"""Under a steady stream of live posts, other work still gets a fifth of the time."""

current_work: ContextVar["Work | None"] = ContextVar("current_work", default=None)


class CallerLeftError(Exception):
    """Nobody waits for the answer any more."""


class Workload:
    """All that one server has under way."""

    def __init__(self) -> None:
        self.turns = {lane: Stock(lane.turns) for lane in Lane}
        self.memory = Stock(MAX_REQUEST_BYTES + _BESIDE_THE_LARGEST_BYTES)
        self.stuck_bytes = 0
        """Held by requests that wait for more."""
        self.no_live_post = threading.Event()
        self.no_live_post.set()
        self._no_pause_until = 0.0

    @property
    def calls_for_a_pause(self) -> bool:
        return not self.no_live_post.is_set() and time.monotonic() >= self._no_pause_until

    def pause(self) -> None:
        """Threads take turns at Python's lock, so a busy one would slow a live post several times."""
        if self.calls_for_a_pause and not self.no_live_post.wait(_LONGEST_PAUSE_S):
            self._no_pause_until = time.monotonic() + _RUN_AFTER_PAUSE_S


class Work:
    def __init__(self, workload: Workload, most_in_lane: int) -> None:
        self.lane: Lane | None = None
        self._workload, self._most_in_lane = workload, most_in_lane
        self._loop = asyncio.get_running_loop()
        self.caller_left: asyncio.Future[None] = self._loop.create_future()
        self._parts_bytes: dict[str, int] = {}
        self._held_bytes = 0
        self._began_s: dict[int, float] = {}
        """The processor time that each of its threads had used when it first gave way."""

    async def take_turn(self, lane: Lane) -> None:
        if lane is self.lane:
            return
        self.end_turn()
        turns = self._workload.turns[lane]
        has_room = turns.taken + turns.waiting < self._most_in_lane
        # A collector may hang up without waiting for the reply, and its samples must not be lost.
        unless = self._loop.create_future() if lane is Lane.LIVE else self.caller_left
        if not (has_room and await turns.take(1, lane.patience_s, unless)):
            self.drop_if_abandoned()
            raise UnavailableError(
                f"too many requests of this kind ({lane.label}) are under way; try again shortly"
            )
        self.lane = lane
        if lane is Lane.LIVE:
            self._workload.no_live_post.clear()
        elif lane not in (Lane.READS, Lane.WRITES) and self._workload.calls_for_a_pause:
            await run_in_threadpool(self._workload.pause)

    def end_turn(self) -> None:
        if self.lane:
            self._workload.turns[self.lane].give_back(1)
            self.lane = None
            if not self._workload.turns[Lane.LIVE].taken:
                self._workload.no_live_post.set()

    def end(self, keep_bytes: int = 0) -> None:
        """`keep_bytes` are those of a reply that has yet to be sent."""
        self.end_turn()
        freed_bytes = max(self._held_bytes - keep_bytes, 0)
        self._held_bytes -= freed_bytes
        if freed_bytes > _WORTH_TRIMMING_BYTES:
            self._loop.run_in_executor(None, return_freed_memory)
        self._workload.memory.give_back(freed_bytes)

    def reserve(self, part: str, size_bytes: int, remedy: str) -> None:
        self.drop_if_abandoned()
        parts = self._parts_bytes | {part: max(size_bytes, self._parts_bytes.get(part, 0))}
        total_bytes = sum(parts.values())
        _check_size(part, total_bytes, remedy)
        if self.lane is Lane.LIVE and total_bytes > Lane.LIVE.own_bytes:
            self.on_loop(self.take_turn(Lane.BACKFILLS))
        lane = self.lane or Lane.READS
        if (more_bytes := total_bytes - lane.own_bytes - self._held_bytes) > 0:
            self.on_loop(self._take_memory(more_bytes, lane.patience_s))
        self._parts_bytes = parts

    def drop_if_abandoned(self) -> None:
        if self.caller_left.done() and self.lane is not Lane.LIVE:
            raise CallerLeftError

    def give_way(self) -> None:
        if self.lane is Lane.LIVE:
            used_s = time.thread_time()
            if used_s - self._began_s.setdefault(threading.get_ident(), used_s) > _LONGEST_LIVE_READING_S:
                self.on_loop(self.take_turn(Lane.BACKFILLS))
        if self.lane is not Lane.LIVE:
            self._workload.pause()
        self.drop_if_abandoned()

    def on_loop(self, step: Coroutine[Any, Any, None]) -> None:
        if asyncio._get_running_loop():
            step.close()
            raise RuntimeError("waiting here would stop the event loop; call this from a thread")
        asyncio.run_coroutine_threadsafe(step, self._loop).result()

    async def _take_memory(self, more_bytes: int, patience_s: float) -> None:
        workload, held_bytes = self._workload, self._held_bytes
        workload.stuck_bytes += held_bytes
        try:
            # Requests that each wait for what the others hold would wait in vain, so the last gives up.
            is_deadlock = held_bytes and workload.stuck_bytes + more_bytes > workload.memory.size
            if is_deadlock or not await workload.memory.take(more_bytes, patience_s, self.caller_left):
                self.drop_if_abandoned()
                raise UnavailableError("other large requests take up the memory; try again shortly")
            self._held_bytes += more_bytes
        finally:
            workload.stuck_bytes -= held_bytes


def allow_requests_of(size_bytes: int) -> None:
    """Memory is the process's, and so is this limit: it holds for jobs and commands too."""
    global MAX_REQUEST_BYTES
    MAX_REQUEST_BYTES = size_bytes


def reserve(part: str, size_bytes: float, remedy: str) -> None:
    """State what a part of this request needs at its peak, before allocating it, and wait until that is free.

    Parts add up, and are held until the reply is sent. One that is stated again counts at its largest.
    A request past `MAX_REQUEST_BYTES` is refused with the `remedy`.
    """
    if work := current_work.get():
        work.reserve(part, int(size_bytes), remedy)
    else:
        _check_size(part, int(size_bytes), remedy)


def give_way() -> None:
    """Pause while live samples are stored, and stop if the caller has left. Not for those who hold locks.

    A live post that has turned out long goes on as a backfill.
    """
    if work := current_work.get():
        work.give_way()


def drop_if_abandoned() -> None:
    """Stop if the caller has left."""
    if work := current_work.get():
        work.drop_if_abandoned()


def count_as_backfill() -> None:
    """Move an upload whose body was small out of the live lane. Call it before taking any lock."""
    if work := current_work.get():
        work.on_loop(work.take_turn(Lane.BACKFILLS))


async def in_turn(lane: Lane, use_case: Callable[..., T], *arguments: object) -> T:
    """Run it on a thread. This is for a route that needs a turn only at times, as when its cache misses."""
    if work := current_work.get():
        await work.take_turn(lane)
    return await run_in_threadpool(use_case, *arguments)


def _check_size(part: str, total_bytes: int, remedy: str) -> None:
    if total_bytes > MAX_REQUEST_BYTES:
        raise InvalidInputError(
            f"{part} would take this request to about {total_bytes // MIB:,} MiB of memory, "
            f"past the limit of {MAX_REQUEST_BYTES // MIB} MiB; {remedy}, "
            "or raise BUSYHOUR_REQUEST_MEMORY_MIB"
        )
