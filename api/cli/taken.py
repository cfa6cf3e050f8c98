"""What a watch remembers of the files that it has taken."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from busyhour.api.cli.following import digest
from busyhour.api.context import Context
from busyhour.core.series import DAY_S
from busyhour.db.ingest import bookmarks

REMEMBERED_S = 35 * DAY_S
"""How long the content of a file is still known after the file was deleted or overwritten."""


class Version(NamedTuple):
    modified_ns: int
    size_bytes: int


class Taken(NamedTuple):
    version: Version
    fingerprints: list[str] | None = None
    """None in the marks of schema 0008, which hold only the version."""
    span_s: list[int] | None = None
    """The start and the end of the samples that it brought."""
    gone_s: int | None = None

    @classmethod
    def of(cls, mark: str) -> "Taken":
        modified_ns, size_bytes, *rest = mark.split(" ", 2)
        return cls(Version(int(modified_ns), int(size_bytes)), *(json.loads(rest[0]) if rest else ()))

    @property
    def mark(self) -> str:
        return f"{self.version.modified_ns} {self.version.size_bytes} {json.dumps(self[1:])}"

    def corrects(self, other: "Taken") -> bool:
        """Whether it is the newer file, and has samples of the same time."""
        is_newer = self.version.modified_ns > other.version.modified_ns
        if not (is_newer and self.span_s and other.span_s):
            return False
        return self.span_s[0] < other.span_s[1] and other.span_s[0] < self.span_s[1]


class TakenFiles:
    """By a key for each name. They are bookmarks, so a restart changes nothing."""

    def __init__(self, context: Context, source: str) -> None:
        self._context, self._source = context, source
        with context.database.glancing() as tx:
            self._files = {key: Taken.of(mark) for key, mark in bookmarks.of_source(tx, source).items()}
        self._known = Counter(own for taken in self._files.values() for own in taken.fingerprints or ())

    def get(self, key: str) -> Taken | None:
        return self._files.get(key)

    def known(self, fingerprints: Iterable[str]) -> set[str]:
        return {own for own in fingerprints if self._known[own]}

    def once_held(self, key: str, fingerprints: list[str]) -> bool:
        """Whether this name had that content before the other one that it has now."""
        now = self._files.get(key)
        return bool(now and now.fingerprints != fingerprints and digest(key, fingerprints) in self._files)

    def has_correction_of(self, late: Taken) -> bool:
        return any(taken.corrects(late) for taken in self._files.values())

    def put(self, key: str, taken: Taken) -> None:
        self._change(self._as_gone([key] if key in self._files else []) | {key: taken}, [])

    def keep_only(self, keys: set[str]) -> None:
        """The other files have gone."""
        oldest_s = self._context.now_s() - REMEMBERED_S
        gone = [key for key, taken in self._files.items() if taken.gone_s is None and key not in keys]
        expired = [key for key, taken in self._files.items() if taken.gone_s and taken.gone_s < oldest_s]
        if gone or expired:
            self._change(self._as_gone(gone), gone + expired)

    def _as_gone(self, keys: list[str]) -> dict[str, Taken]:
        return {
            digest(key, taken.fingerprints): taken._replace(gone_s=self._context.now_s())
            for key in keys
            if (taken := self._files[key]).fingerprints
        }

    def _change(self, added: dict[str, Taken], removed: list[str]) -> None:
        removed = [key for key in removed if key not in added]
        with self._context.database.writing() as tx:
            bookmarks.forget(tx, self._source, removed)
            if added:
                bookmarks.put(tx, self._source, {key: taken.mark for key, taken in added.items()})
        for key in (*removed, *added):
            if before := self._files.pop(key, None):
                for own in before.fingerprints or ():
                    self._known[own] -= 1
                    if not self._known[own]:
                        del self._known[own]
        for taken in added.values():
            self._known.update(taken.fingerprints)
        self._files |= added
