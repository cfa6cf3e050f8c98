"""One file of a zip archive as a stream, in bounded memory whatever method it was packed with.

`zipfile` unpacks bzip2 and LZMA without a bound on the output, so a few kilobytes could fill the memory.
"""

import bz2
import io
import lzma
import struct
import zlib
from typing import IO
from zipfile import ZIP_BZIP2, ZIP_LZMA, BadZipFile, ZipFile, ZipInfo

from busyhour.core.formats.reading import Claim

_LZMA_HEADER = struct.Struct("<4xcI")
"""After a version and a length come the coder's properties and the size of its dictionary."""


def open_member(archive: ZipFile, member: ZipInfo, claim: Claim) -> IO[bytes]:
    if member.compress_type not in (ZIP_BZIP2, ZIP_LZMA):
        return archive.open(member)
    as_stored = ZipInfo(member.orig_filename)
    as_stored.header_offset, as_stored.flag_bits = member.header_offset, member.flag_bits
    as_stored.compress_size = as_stored.file_size = member.compress_size
    return io.BufferedReader(_Unpacking(archive.open(as_stored), member, claim))


class _Unpacking(io.RawIOBase):
    def __init__(self, packed: IO[bytes], member: ZipInfo, claim: Claim) -> None:
        self._packed, self._member = packed, member
        self._left_bytes, self._checksum = member.file_size, 0
        self._decoder = (
            bz2.BZ2Decompressor() if member.compress_type == ZIP_BZIP2 else self._lzma_decoder(claim)
        )

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        content = b""
        while self._left_bytes and not content:
            packed = self._packed.read(2**16) if self._decoder.needs_input else b""
            is_starved = self._decoder.needs_input and not packed
            content = self._decoder.decompress(packed, min(len(buffer), self._left_bytes))
            if is_starved and not content:
                raise EOFError
        self._left_bytes -= len(content)
        self._checksum = zlib.crc32(content, self._checksum)
        if not self._left_bytes and self._checksum != self._member.CRC:
            raise BadZipFile
        buffer[: len(content)] = content
        return len(content)

    def _lzma_decoder(self, claim: Claim) -> lzma.LZMADecompressor:
        """The header is rewritten as that of an .lzma file of unknown length, which the library reads."""
        if len(header := self._packed.read(_LZMA_HEADER.size)) < _LZMA_HEADER.size:
            raise EOFError
        properties, dictionary_bytes = _LZMA_HEADER.unpack(header)
        dictionary_bytes = min(dictionary_bytes, self._member.file_size)
        claim(2 * dictionary_bytes)  # a reader that looks ahead has the file open twice
        decoder = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
        decoder.decompress(struct.pack("<cIq", properties, dictionary_bytes, -1))
        return decoder
