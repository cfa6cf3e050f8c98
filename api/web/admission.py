"""Each request gets its turn once its body has arrived, so that a slow sender holds nobody up."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from starlette.datastructures import Headers, QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from busyhour.api.web.tables import XLSX
from busyhour.api.workload import Lane, Work, Workload, current_work
from busyhour.core.errors import UnavailableError

LARGEST_LIVE_BODY_BYTES = 8 * 2**20
"""A period of 100,000 cells fits."""
_PIECE_BYTES = 2**18
_Endpoint = TypeVar("_Endpoint", bound=Callable[..., object])


def in_lane(lane: Lane | None, *, for_files: Lane | None = None) -> Callable[[_Endpoint], _Endpoint]:
    """Declare a route's lane, below the router's decorator. In none, it never waits.

    `for_files` is its lane when it is asked for a file instead of JSON. A route that declares nothing is
    among the reads or the writes, by its method.
    """

    def declare(endpoint: _Endpoint) -> _Endpoint:
        vars(endpoint)["lanes"] = lane, for_files or lane
        return endpoint

    return declare


def lane_of(scope: Scope, body_bytes: int) -> Lane | None:
    """Of a request that has been routed."""
    usual = Lane.READS if scope["method"] in ("GET", "HEAD") else Lane.WRITES
    for_json, for_files = getattr(scope["endpoint"], "lanes", (usual, usual))
    lane: Lane | None = for_files if for_files is not for_json and _asks_for_a_file(scope) else for_json
    return Lane.BACKFILLS if lane is Lane.LIVE and body_bytes > LARGEST_LIVE_BODY_BYTES else lane


def _asks_for_a_file(scope: Scope) -> bool:
    asked = QueryParams(scope["query_string"]).get("format", "json")
    accepted = Headers(scope=scope).get("accept", "")
    return asked != "json" or "text/csv" in accepted or XLSX in accepted


async def admit_without_body(request: Request) -> None:
    """A dependency of every route. A request that has a body is admitted when that ends."""
    if not _has_body(request.scope):
        await request.scope["admit"]()


@dataclass
class Admit:
    app: ASGIApp
    workload: Workload
    most_in_lane: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        work = Work(self.workload, self.most_in_lane)
        exchange, token = _Exchange(scope, receive, send, work), current_work.set(work)
        try:
            await exchange.run(self.app)
        finally:
            current_work.reset(token)
            work.end()


class _Exchange:
    def __init__(self, scope: Scope, receive: Receive, send: Send, work: Work) -> None:
        self._scope, self._receive, self._send, self._work = scope, receive, send, work
        self._body_bytes = 0
        self._watcher: asyncio.Task[None] | None = None
        """Waits for the caller to leave, from the end of the body on."""
        self._owes_empty_body = False

    async def run(self, app: ASGIApp) -> None:
        self._owes_empty_body = not _has_body(self._scope)
        self._scope["admit"] = self._admit
        try:
            await app(self._scope, self.receive, self.send)
        finally:
            if self._watcher:
                self._watcher.cancel()

    async def receive(self) -> Message:
        if self._owes_empty_body:
            self._owes_empty_body = False
            return {"type": "http.request", "body": b"", "more_body": False}
        if self._watcher:
            await asyncio.shield(self._work.caller_left)
            return {"type": "http.disconnect"}
        message = await self._receive()
        self._body_bytes += len(message.get("body", b""))
        if message["type"] == "http.request" and not message.get("more_body"):
            await self._admit()
        return message

    async def send(self, message: Message) -> None:
        """A long reply goes out in pieces. The server would buffer it whole, and call that sent."""
        if message["type"] != "http.response.body":
            await self._send(message)
            return
        body, is_last = message.get("body", b""), not message.get("more_body")
        if is_last:
            self._work.end(keep_bytes=len(body))
        for start in range(0, len(body) or 1, _PIECE_BYTES):
            end = start + _PIECE_BYTES
            await self._send(
                {**message, "body": body[start:end], "more_body": not is_last or end < len(body)}
            )

    async def _admit(self) -> None:
        self._watcher = asyncio.create_task(self._watch())
        if lane := lane_of(self._scope, self._body_bytes):
            try:
                await self._work.take_turn(lane)
            except UnavailableError as error:
                # FastAPI calls any other failure while it reads a body the caller's fault.
                raise HTTPException(503, str(error)) from None

    async def _watch(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass
        self._work.caller_left.set_result(None)


def _has_body(scope: Scope) -> bool:
    """No route reads the body of a GET."""
    headers = Headers(scope=scope)
    is_announced = "transfer-encoding" in headers or int(headers.get("content-length", 0)) > 0
    return is_announced and scope["method"] not in ("GET", "HEAD")
