"""Replies that are costly to make and often asked for again."""

from collections.abc import Hashable
from threading import Lock

from cachetools import LRUCache

_MAX_BYTES = 128 * 2**20
_LARGEST_BYTES = _MAX_BYTES // 16
"""One huge reply would push out thousands that are read more often."""


class ReplyCache:
    """Drops the least recently used when full. A key holds the revision of the data, so none goes stale."""

    def __init__(self) -> None:
        self._replies: LRUCache[Hashable, bytes] = LRUCache(_MAX_BYTES, getsizeof=len)
        self._lock = Lock()

    def get(self, key: Hashable) -> bytes | None:
        with self._lock:
            return self._replies.get(key)

    def put(self, key: Hashable, reply: bytes) -> None:
        if len(reply) <= _LARGEST_BYTES:
            with self._lock:
                self._replies[key] = reply
