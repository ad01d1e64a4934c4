"""What kind of file this is, by its first bytes."""

from collections.abc import Iterator
from itertools import chain

from kaf_cli.io.sources.records import json_kind
from kaf_cli.io.sources.source import InputError, peek

_CONTAINERS = {b"\x93NUMPY": "npy", b"PAR1\x15": "Parquet", b"PK\x03\x04": "xlsx"}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"BZh91AY": "packed with bzip2; unpack it first",
    b"\xfd7zXZ": "packed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
    b"<!DOCTYPE": "a web page, not a table",
    b"<html": "a web page, not a table",
    b"<?xml": "XML, not a table; convert it to CSV",
    b"%PDF-": "a PDF document, not a table",
}
_BLANK = b"\xef\xbb\xbf \t\r\n"  # with the byte order mark
_LONGEST_WAIT = 1_000_000


def identify(chunks: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """The kind of container, and all its chunks: text, JSON Lines, JSON, npy, Parquet or xlsx."""
    start, chunks = peek(chunks, [*_CONTAINERS, *_UNSUPPORTED])
    for mark, description in _UNSUPPORTED.items():
        if start.startswith(mark):
            raise InputError(f"this is {description}.")
    for mark, container in _CONTAINERS.items():
        if start.startswith(mark):
            return container, chunks
    start = next(chunks)
    # Whether it is JSON Lines or one document shows only at the end of the first line.
    while start.lstrip(_BLANK)[:1] in (b"{", b"[") and b"\n" not in start.lstrip(_BLANK + b"{["):
        if len(start) > _LONGEST_WAIT or (chunk := next(chunks, None)) is None:
            break
        start += chunk
    return json_kind(start) or "text", chain([start], chunks)
