"""The files in a zip or tar archive, one after the other."""

import gzip
import io
import tarfile
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO, Self, cast

from busyhour.core.formats import limits
from busyhour.core.formats.common.unpacking import (
    CHUNK_BYTES,
    DAMAGE,
    GZIP_MAGIC,
    Source,
    damaged,
    is_clutter,
    start_of,
    unpacked,
    zipped_names,
)
from busyhour.core.formats.common.zip_methods import open_member
from busyhour.core.formats.limits import MIB, format_size, past_limit
from busyhour.core.formats.reading import Claim, Reading

Members = Generator[tuple[str, IO[bytes]], None, None]
_SMALL_FILE_BYTES = 8192


def opened(file: BinaryIO, reading: Reading) -> tuple[Source, bytes] | Callable[[], Members]:
    """A single file's content and its start, or else what lists an archive's files."""
    if len(zipped_names(file)) > 1:
        reading.layout.compression = "zip"
        return partial(zip_members, file, reading.claim)
    if is_tar(start := start_of(source := unpacked(file, reading))):
        reading.layout.compression = "tar"
        return partial(tar_members, source)
    return source, start


def is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


def zip_members(file: BinaryIO, claim: Claim) -> Members:
    with zipfile.ZipFile(file) as archive:
        _check_count(sum(not member.is_dir() for member in archive.infolist()))
        for member in archive.infolist():
            if not member.is_dir():
                with open_member(archive, member, claim) as stream:
                    yield member.filename, stream


def tar_members(source: Source) -> Members:
    content = _Content(source())
    with tarfile.open(fileobj=cast(IO[bytes], content), mode="r|", tarinfo=_WholeHeader) as archive:
        for number, member in enumerate(archive):
            _check_count(number // 2)  # Folders and links take memory too.
            if member.isfile() and (stream := archive.extractfile(member)):
                content.allowed_bytes += member.size
                yield member.name, stream
            content.allowed_bytes = _Content.HEADER_BYTES
    content.drain()


def first_bytes(members: Members, kind: str) -> Iterator[bytes]:
    """The start of each file, for as long as the files are small, which makes looking through them cheap."""
    size_bytes = 0
    # Reading the files tells what is wrong with the archive, and where.
    with closing(members), suppress(*DAMAGE, tarfile.TarError):
        for count, (name, stream) in enumerate(members, 1):
            _check_count(count)
            content = stream.read(_SMALL_FILE_BYTES * (count + 10) - size_bytes if kind == "tar" else 8)
            if (size_bytes := size_bytes + len(content)) >= _SMALL_FILE_BYTES * (count + 10):
                return
            if not is_clutter(name):
                yield content[:8]


def extracted(members: Members, kind: str, packed_bytes: int) -> Iterator[tuple[str, BinaryIO]]:
    """Each file, unpacked if it is gzipped itself. The limit on the unpacked size holds for all together."""
    limit_bytes, size_bytes = limits.most_unpacked_bytes(packed_bytes), 0

    def copy_next(file: IO[bytes]) -> str | None:
        nonlocal size_bytes
        for name, stream in members:
            buffered = io.BufferedReader(cast(io.RawIOBase, stream))
            content = gzip.GzipFile(fileobj=buffered) if buffered.peek(2)[:2] == GZIP_MAGIC else buffered
            for chunk in iter(partial(content.read, CHUNK_BYTES), b""):
                if (size_bytes := size_bytes + len(chunk)) > limit_bytes:
                    raise past_limit("the unpacked size", format_size(limit_bytes))
                file.write(chunk)
            return name.encode(errors="replace").decode()
        return None

    count = 0
    while True:
        with SpooledTemporaryFile(CHUNK_BYTES) as file:
            try:
                name = copy_next(file)
            except (*DAMAGE, tarfile.TarError) as error:
                if getattr(error, "errno", None):  # a full disk is not the file's fault
                    raise
                raise damaged(kind) from None
            if name is None:
                return
            _check_count(count := count + 1)
            if not is_clutter(name):
                yield name, cast(BinaryIO, file)


def _check_count(count: int) -> None:
    if count > limits.MAX_ARCHIVED_FILES:
        raise past_limit("the number of files in the archive", f"{limits.MAX_ARCHIVED_FILES:,}")


class _WholeHeader(tarfile.TarInfo):
    """The library takes a broken or missing header for the end, and would lose the files after it."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise damaged("tar") from None


class _Content:
    """Chunks as a file. The library would read a header of any size into memory, so reading is rationed."""

    HEADER_BYTES = MIB

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.allowed_bytes = self.HEADER_BYTES
        self._chunks, self._chunk = chunks, io.BytesIO()

    def read(self, size: int) -> bytes:
        if not (content := self._chunk.read(size)):
            self._chunk = io.BytesIO(next(self._chunks, b""))
            content = self._chunk.read(size)
        self.allowed_bytes -= len(content)
        if self.allowed_bytes < 0:
            raise damaged("tar")
        return content

    def drain(self) -> None:
        """Only padding may follow the end. A gzipped archive has its checksum after that."""
        if self._chunk.read().strip(b"\0") or any(chunk.strip(b"\0") for chunk in self._chunks):
            raise damaged("tar")
