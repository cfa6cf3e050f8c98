"""One look-up for the many requests that want one at the same moment."""

import asyncio
from collections.abc import Callable, Hashable, Mapping
from typing import Generic, TypeVar

from starlette.concurrency import run_in_threadpool

Name = TypeVar("Name", bound=Hashable)
Found = TypeVar("Found")


class Batched(Generic[Name, Found]):
    """Those who ask during a look-up share the next, so no answer is older than its question."""

    def __init__(self, look_up: Callable[[set[Name]], Mapping[Name, Found]]) -> None:
        self._look_up = look_up
        self._names: set[Name] = set()
        self._next: asyncio.Task[Mapping[Name, Found]] | None = None
        self._turn = asyncio.Lock()

    async def get(self, name: Name) -> Found | None:
        self._names.add(name)
        self._next = self._next or asyncio.create_task(self._take_turn())
        return (await asyncio.shield(self._next)).get(name)

    async def _take_turn(self) -> Mapping[Name, Found]:
        async with self._turn:
            names, self._names, self._next = self._names, set(), None
            return await run_in_threadpool(self._look_up, names)
