"""Knowing a file's content again, however it has been packed since."""

import tarfile
from collections.abc import Container, Iterator
from hashlib import sha256
from io import SEEK_END, BytesIO
from typing import IO, BinaryIO

from busyhour.core.formats.common.archives import extracted, opened
from busyhour.core.formats.common.unpacking import Source, plain
from busyhour.core.formats.reading import Reading, ReadOptions
from busyhour.core.series import BadRows


def fingerprints(file: BinaryIO) -> list[str]:
    """One for each file of an archive, and otherwise one."""
    return [_fingerprint(source) for _, source in _contents(file)]


def repack(file: BinaryIO, left_out: Container[str], target: IO[bytes]) -> None:
    """Write an archive's files as a tar archive, without those of some fingerprints."""
    with tarfile.open(fileobj=target, mode="w") as archive:
        for name, source in _contents(file):
            if _fingerprint(source) not in left_out:
                content = BytesIO(b"".join(source()))
                member = tarfile.TarInfo(name)
                member.size = content.getbuffer().nbytes
                archive.addfile(member, content)
    target.seek(0)


def _contents(file: BinaryIO) -> Iterator[tuple[str, Source]]:
    reading, packed_bytes = Reading(ReadOptions(), BadRows()), file.seek(0, SEEK_END)
    if callable(content := opened(file, reading)):
        members = extracted(content(), str(reading.layout.compression), packed_bytes)
        yield from ((name, plain(member)) for name, member in members)
    else:
        yield "", content[0]


def _fingerprint(source: Source) -> str:
    hashed = sha256()
    for chunk in source():
        hashed.update(chunk)
    return hashed.hexdigest()[:24]
