"""A file's content in chunks, out of gzip or zip if it came in one."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from threading import Lock
from typing import IO, BinaryIO

from busyhour.core.errors import InvalidInputError
from busyhour.core.formats import limits
from busyhour.core.formats.common.zip_methods import open_member
from busyhour.core.formats.limits import MIB, format_size, past_limit
from busyhour.core.formats.reading import Claim, Reading

CHUNK_BYTES = 8 * MIB
GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"

Source = Callable[[], Iterator[bytes]]
"""Each call reads the content from its start, so a reader can look ahead without losing its place."""

DAMAGE = (EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)


def unpacked(file: BinaryIO, reading: Reading) -> Source:
    """The content of a file that is plain, gzipped or alone in a zip archive."""
    packed_bytes = file.seek(0, io.SEEK_END)
    cursor = partial(_Cursor, file, Lock())
    if cursor().read(2) == GZIP_MAGIC:
        reading.layout.compression = "gzip"
        return partial(_inflated, lambda: gzip.GzipFile(fileobj=cursor()), packed_bytes, "gzip")
    if names := zipped_names(file):
        if len(names) > 1:
            raise InvalidInputError(f"the zip archive holds {len(names):,} files; send them one at a time")
        reading.layout.compression = "zip"
        return partial(_inflated, lambda: _opened(cursor(), names[0], reading.claim), packed_bytes, "zip")
    return plain(file)


def plain(file: BinaryIO) -> Source:
    lock = Lock()
    return lambda: iter(partial(_Cursor(file, lock).read, CHUNK_BYTES), b"")


def start_of(source: Source) -> bytes:
    """The bytes that tell a format."""
    return next(source(), b"")[:4096]


def capped(source: Source, limit_bytes: int, what: str, remedy: str) -> Iterator[bytes]:
    size_bytes = 0
    for chunk in source():
        size_bytes += len(chunk)
        if size_bytes > limit_bytes:
            raise past_limit(what, format_size(limit_bytes), remedy)
        yield chunk


def _opened(file: "_Cursor", name: str, claim: Claim) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    return open_member(archive, archive.getinfo(name), claim)


def _inflated(
    opened: Callable[[], IO[bytes] | gzip.GzipFile], packed_bytes: int, kind: str
) -> Iterator[bytes]:
    def chunks() -> Iterator[bytes]:
        try:
            with opened() as stream:
                yield from iter(partial(stream.read, CHUNK_BYTES), b"")
        except DAMAGE:
            raise damaged(kind) from None

    limit_bytes = limits.most_unpacked_bytes(packed_bytes)
    return capped(chunks, limit_bytes, "the unpacked size", "send the file unpacked or in parts")


def zipped_names(file: BinaryIO) -> list[str]:
    """The files in a zip archive. Another file has none, nor has a workbook, which is a zip archive too."""
    # A longer directory would take many times its size in memory, and list more files than the limit.
    cursor = _Cursor(file, Lock(), longest_read=8 * MIB)
    if cursor.read(4) != ZIP_MAGIC:
        return []
    try:
        with zipfile.ZipFile(cursor) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
    except DAMAGE:
        raise damaged("zip or xlsx") from None
    if "[Content_Types].xml" in names or "mimetype" in names:
        return []
    if not (names := [name for name in names if not is_clutter(name)]):
        raise InvalidInputError("the zip archive holds no files; send one with data")
    return names


def is_clutter(name: str) -> bool:
    """Whether a file in an archive is one that a desktop added, or Hadoop beside its Parquet files."""
    added = (
        r"__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|~\$|_SUCCESS$|_(common_)?metadata$|_(started|committed)_\d+$"
    )
    return bool(re.search(rf"(^|/)({added})|\.crc$", name))


def damaged(kind: str) -> InvalidInputError:
    return InvalidInputError(
        f"the {kind} file is truncated, damaged or encrypted; send it again whole (with curl, --data-binary)"
    )


class _Cursor(io.RawIOBase):
    """A position of its own in a file that others read too."""

    def __init__(self, file: BinaryIO, lock: Lock, longest_read: int = CHUNK_BYTES) -> None:
        self._lock = lock
        self._file, self._longest_read, self._position = file, longest_read, 0

    def read(self, size: int = -1, /) -> bytes:
        with self._lock:
            self._file.seek(self._position)
            content = self._file.read(self._longest_read if size < 0 else min(size, self._longest_read))
        self._position += len(content)
        return content

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        with self._lock:
            self._file.seek(self._position)
            self._position = self._file.seek(offset, whence)
        return self._position

    def seekable(self) -> bool:
        return True
