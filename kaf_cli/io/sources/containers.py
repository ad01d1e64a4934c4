"""NumPy, Parquet and Excel files, turned into CSV so that one set of rules reads every table."""

import csv
import datetime
import io
import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.extras import require
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.sources.source import InputError, peek
from kaf_cli.series.limits import MAX_COLUMNS, MAX_LINES, MAX_WORKBOOK_BYTES
from kaf_cli.wording import listed, quoted

_CONTAINERS = {b"\x93NUMPY": "npy", b"PAR1\x15": "Parquet", b"PK\x03\x04": "xlsx"}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"BZh91AY": "packed with bzip2; unpack it first",
    b"\xfd7zXZ": "packed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
    b'{"': "JSON, not a table; convert it to CSV",
    b"[{": "JSON, not a table; convert it to CSV",
    b"<!DOCTYPE": "a web page, not a table",
    b"<html": "a web page, not a table",
    b"<?xml": "XML, not a table; convert it to CSV",
    b"%PDF-": "a PDF document, not a table",
}
_BATCH_CELLS = 20_000


def as_text(chunks: Iterator[bytes], sheet: str | None) -> tuple[str, Iterator[bytes]]:
    """The kind of container, told by its first bytes, and its content as text."""
    start, chunks = peek(chunks, [*_CONTAINERS, *_UNSUPPORTED])
    for mark, description in _UNSUPPORTED.items():
        if start.startswith(mark):
            raise InputError(f"this is {description}.")
    for mark, kind in _CONTAINERS.items():
        if start.startswith(mark):
            return kind, _convert(kind, io.BytesIO(b"".join(chunks)), sheet)
    return "text", chunks


def container_options(options: ReadOptions, container: str) -> ReadOptions:
    """The text made from a container has commas between its cells, which is then no matter for guessing."""
    return options if container == "text" or options.sep else replace(options, sep="comma")


def _convert(kind: str, file: io.BytesIO, sheet: str | None) -> Iterator[bytes]:
    try:
        if kind == "Parquet":
            yield from _parquet_text(file)
        else:
            yield from _array_text(file) if kind == "npy" else _csv_text(_sheet_rows(file, sheet))
    except KafError as error:
        raise InputError(error) from None
    except Exception as error:  # The libraries fail on damaged files in too many ways to list.
        raise InputError(f"not a readable {kind} file: {quoted(str(error))}.") from None


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_LINES or columns > MAX_COLUMNS:
        raise InputError(f"the table is past the limit of {MAX_LINES:,} rows or {MAX_COLUMNS:,} columns.")


def _csv_text(rows: Iterable[Iterable[object]], batch_rows: int = 100) -> Iterator[bytes]:
    rows = iter(rows)
    while batch := list(islice(rows, batch_rows)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(batch)
        yield text.getvalue().encode()


def _array_text(file: io.BytesIO) -> Iterator[bytes]:
    array = _load_array(file)
    if array.dtype.names:
        yield from _csv_text([array.dtype.names])
        columns = [array[name] for name in array.dtype.names]
    else:
        array = np.atleast_1d(array.squeeze())
        _check_size(len(array), math.prod(array.shape[1:]))
        columns = list(np.atleast_2d(array.T))
    if any(column.ndim != 1 or column.dtype.kind not in "iufbMU" for column in columns):
        raise InputError(
            f"the array has shape {array.shape} and type {array.dtype}; it must be a real table."
        )
    for start in range(0, len(array), _BATCH_CELLS):
        parts = (column[start : start + _BATCH_CELLS] for column in columns)
        cells = (part.astype(str if part.dtype.kind in "MU" else object).tolist() for part in parts)
        yield from _csv_text(zip(*cells, strict=True), _BATCH_CELLS)


def _load_array(file: io.BytesIO) -> np.ndarray[Any, Any]:
    """Unlike `np.load`, take no memory on the word of the header alone."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(file)
    array = np.frombuffer(file.getbuffer(), dtype, math.prod(shape), file.tell())
    return array.reshape(shape, order="F" if fortran_order else "C")


def _parquet_text(file: io.BytesIO) -> Iterator[bytes]:
    table = require("pyarrow.parquet", "parquet").ParquetFile(file)
    arrow_csv = require("pyarrow.csv", "parquet")
    _check_size(table.metadata.num_rows, table.metadata.num_columns)
    names = [column.name for column in table.schema_arrow if not column.type.num_fields]
    yield from _csv_text([[name.replace("__index_level_0__", "index") for name in names]])
    for batch in table.iter_batches(_BATCH_CELLS, columns=names):
        text = io.BytesIO()
        arrow_csv.write_csv(batch, text, arrow_csv.WriteOptions(include_header=False))
        # A null in a lone column comes out as a blank line, which would be dropped at either end.
        yield b"".join((line or b'""') + b"\n" for line in text.getvalue().splitlines())


def _sheet_rows(file: io.BytesIO, wanted: str | None) -> Iterator[list[object]]:
    with zipfile.ZipFile(file) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError("this is a zip archive, not a table or an .xlsx workbook; unpack it first.")
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_WORKBOOK_BYTES:,} bytes.")
    with warnings.catch_warnings(action="ignore"):
        book = require("openpyxl", "xlsx").load_workbook(file, read_only=True, data_only=True)
    sheet = _choose_sheet(book.worksheets, wanted)
    for row in sheet.iter_rows(values_only=True):
        yield [_without_midnight(cell) for cell in row]


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    if wanted is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_numbers(sheet)]
    else:
        chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [sheet for place, sheet in enumerate(sheets, 1) if str(place) == wanted]
    if len(chosen) == 1 or (len(sheets) == 1 and wanted is None):
        return (chosen or sheets)[0]
    raise InputError(f"choose a sheet with --sheet: {listed([sheet.title for sheet in sheets])}.")


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) > 1


def _without_midnight(cell: object) -> object:
    """Excel has no type for a plain date."""
    return cell.date() if isinstance(cell, datetime.datetime) and cell.time() == datetime.time() else cell
