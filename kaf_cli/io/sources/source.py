"""Bytes from a file or a pipe, a chunk at a time, unpacked if they are gzip."""

import os
import re
import select
import stat
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain

from kaf_cli.errors import KafError

CHUNK_BYTES = 1 << 18
_BEHIND_BYTES = 1 << 15  # in one read, which show that the writer is ahead: half of what a pipe holds
_PAUSE, _LONGEST_GATHERING = 0.005, 0.25  # seconds
_GZIP = b"\x1f\x8b"
_PLAIN_SPOOL_CHUNKS = 256


def is_stream(path: str) -> bool:
    """Whether the path can be read only once: standard input, a named pipe or a device."""
    try:
        mode = stat.S_IFIFO if path == "-" else os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def is_gzip(path: str) -> bool:
    with _reporting_os_errors(), open(path, "rb") as file:
        return file.read(len(_GZIP)) == _GZIP


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


class InputError(KafError):
    """A fault in the input, whose message still lacks the file's name."""


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the file's name before the message of any fault found in it."""
    try:
        yield
    except InputError as error:
        raise KafError(located(path, str(error))) from None


def located(path: str, message: str) -> str:
    return f"{display_name(path)}{',' if re.match('(line|row) [0-9]', message) else ':'} {message}"


def read_chunks(
    path: str, wait: Callable[[int], None] | None = None, wanted: Callable[[], int] = int
) -> Iterator[bytes]:
    """Yield bytes as soon as they arrive, calling `wait` with the descriptor before each read.

    While the writer is ahead, a chunk goes on growing up to the number of bytes that is `wanted`.
    """
    with _reporting_os_errors():
        descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))

    def read() -> bytes:
        if wait:
            wait(descriptor)
        with _reporting_os_errors():
            chunk = os.read(descriptor, CHUNK_BYTES)
            return (
                chunk + _backlog(descriptor, wanted() - len(chunk)) if len(chunk) >= _BEHIND_BYTES else chunk
            )

    try:
        yield from unpacked(iter(read, b""))
    finally:
        os.close(descriptor)


def _backlog(descriptor: int, most: int) -> bytes:
    """What a pipe gives without a pause. It holds little, so its writer needs a moment to fill it again."""
    content, deadline = bytearray(), time.monotonic() + _LONGEST_GATHERING
    while (
        len(content) < most and time.monotonic() < deadline and select.select([descriptor], [], [], _PAUSE)[0]
    ):
        if not (chunk := os.read(descriptor, CHUNK_BYTES)):
            break
        content += chunk
    return bytes(content)


def unpacked(chunks: Iterator[bytes]) -> Iterator[bytes]:
    start, chunks = peek(chunks, [_GZIP])
    return _gunzip(chunks) if start.startswith(_GZIP) else chunks


def gathered(chunks: Iterable[bytes], limit: int, refusal: str) -> bytearray:
    """All the bytes at once, for a format that can't be read as it comes."""
    content = bytearray()
    for chunk in chunks:
        content += chunk
        if len(content) > limit:
            raise InputError(f"it is larger than the limit of {limit:,} bytes {refusal}.")
    return content


def peek(chunks: Iterator[bytes], marks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes and all the chunks. It waits for more only while one of `marks` may be arriving."""
    start = b""
    for chunk in chunks:
        start += chunk
        if len(start) > 1 and not any(mark.startswith(start) for mark in marks):
            break
    return start, chain([start], chunks)


class Spool:
    """Chunks that can be read only once, kept in memory for later passes."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._kept: list[bytes] = []

    def __iter__(self) -> Iterator[bytes]:
        yield from self._kept[:_PLAIN_SPOOL_CHUNKS]
        yield from map(zlib.decompress, self._kept[_PLAIN_SPOOL_CHUNKS:])
        for chunk in self._chunks:
            # Packing costs time, so only input large enough to strain memory pays for it.
            self._kept.append(chunk if len(self._kept) < _PLAIN_SPOOL_CHUNKS else zlib.compress(chunk, 1))
            yield chunk


@contextmanager
def _reporting_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"can't be read: {error.strerror}.") from None


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Unpack in bounded pieces. Unlike `gzip.open`, this never waits for more than it needs."""
    member = zlib.decompressobj(wbits=31)
    for packed in chunks:
        piece = b""
        while packed or (piece and not member.eof):
            if member.eof:
                if not (packed := packed.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=31)
            try:
                piece = member.decompress(packed, CHUNK_BYTES)
            except zlib.error:
                raise InputError("the gzip data is damaged.") from None
            packed = member.unused_data if member.eof else member.unconsumed_tail
            yield piece
    if not member.eof:
        raise InputError("the gzip data is cut short.")
