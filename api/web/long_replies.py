"""JSON replies that hold a long series.

FastAPI writes a reply in one call on the event loop, which for a million periods stops the probes and live
posts for seconds. These are written on the request's own thread, a slice of a list at a time.
"""

from collections.abc import Iterator

from fastapi import Response
from pydantic import BaseModel
from pydantic_core import to_json

from busyhour.api.workload import give_way

_ITEMS_AT_ONCE = 10_000


def json_response(reply: BaseModel) -> Response:
    return Response(b"".join(json_pieces(reply)), media_type="application/json")


def json_pieces(part: object) -> Iterator[bytes]:
    """Joined, they are what pydantic would write. A schema with a long list must have no aliases."""
    if isinstance(part, BaseModel) and _is_long(part):
        for index, (name, value) in enumerate(part):
            yield (b"," if index else b"{") + to_json(name) + b":"
            yield from json_pieces(value)
        yield b"}"
    elif isinstance(part, list) and len(part) > _ITEMS_AT_ONCE:
        for start in range(0, len(part), _ITEMS_AT_ONCE):
            give_way()
            yield (b"," if start else b"[") + to_json(part[start : start + _ITEMS_AT_ONCE])[1:-1]
        yield b"]"
    elif isinstance(part, list) and _is_long(part):
        for index, item in enumerate(part):
            yield b"," if index else b"["
            yield from json_pieces(item)
        yield b"]"
    else:
        yield to_json(part)


def _is_long(part: object) -> bool:
    """A list's first item stands for the others."""
    if isinstance(part, list):
        return len(part) > _ITEMS_AT_ONCE or any(map(_is_long, part[:1]))
    return isinstance(part, BaseModel) and any(_is_long(value) for _, value in part)
