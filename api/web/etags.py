"""`ETag` and `If-Match`, which keep a caller from acting on what has changed since they read it."""

import json
from hashlib import blake2b
from typing import Annotated

from fastapi import Header

from busyhour.core.errors import StaleError

IfMatch = Annotated[
    str | None,
    Header(alias="if-match", description="The `etag` last read. If it has changed since, the reply is 412."),
]


def etag_of(*state: object) -> str:
    """The tag of the state that a decision rests on, in its quotes, as the header has it."""
    text = json.dumps(state, sort_keys=True, default=str)
    return f'"{blake2b(text.encode(), digest_size=8).hexdigest()}"'


def check_unchanged(if_match: str | None, etag: str, subject: str) -> None:
    """Call it with the subject locked. A proxy that compresses replies makes tags weak, so those count too.

    >>> check_unchanged('"a", W/"b"', '"b"', "the incident")
    """
    if if_match is not None:
        named = {tag.strip().removeprefix("W/").strip('"') for tag in if_match.split(",")}
        if not named & {"*", etag.strip('"')}:
            raise StaleError(f"{subject} has changed since you read it; read it again, and then decide")
