"""Open a path as the kind of input that its content shows."""

import os
from collections.abc import Iterable, Iterator

from kaf_cli.io.inputs.base import Input
from kaf_cli.io.inputs.text import JsonLinesInput, TextInput
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.containers import identify
from kaf_cli.io.sources.records import read_document
from kaf_cli.io.sources.source import Spool, is_gzip, is_stream, read_chunks, unpacked


def open_input(
    path: str,
    options: ReadOptions,
    saved: Schema | None,
    *,
    skip_bad: bool,
    chunks: Iterable[bytes] | None = None,
) -> Input:
    """Open a path, or take the `chunks` that come from it."""
    if chunks is None and path != "-" and os.path.isdir(path):
        return _typed_input("folder", iter(()), path, options, saved)
    file = path if chunks is None and not is_stream(path) else None
    container, content = identify(read_chunks(path) if chunks is None else unpacked(iter(chunks)))
    if container in ("text", "JSON Lines"):
        kind = TextInput if container == "text" else JsonLinesInput
        return kind(container, file or Spool(content), options, saved, skip_bad)
    return _typed_input(container, content, file, options, saved)


def _typed_input(
    container: str, content: Iterator[bytes], file: str | None, options: ReadOptions, saved: Schema | None
) -> Input:
    # Imported here, so that plain text starts without them.
    from kaf_cli.io.inputs.sheet import SheetInput
    from kaf_cli.io.inputs.typed import TypedInput
    from kaf_cli.io.sources.npy import read_npy
    from kaf_cli.io.sources.parquet import read_parquet, read_parquet_folder
    from kaf_cli.io.sources.workbook import read_sheet

    if container == "xlsx":
        return SheetInput(read_sheet(content, options.sheet or (saved.sheet if saved else None)), options)
    if container == "folder":
        return TypedInput(read_parquet_folder(str(file)), options)
    if container == "JSON":
        return TypedInput(read_document(content), options)
    read = read_npy if container == "npy" else read_parquet
    return TypedInput(read(content, None if file and is_gzip(file) else file), options)
