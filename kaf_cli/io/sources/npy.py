"""NumPy's .npy files."""

import io
import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from kaf_cli.io.cells.typed import typed_column
from kaf_cli.io.limits import MAX_UNPACKED_BYTES
from kaf_cli.io.sources.source import InputError, gathered
from kaf_cli.io.sources.typed_table import TypedTable, check_size, reporting_damage

_LONGEST_HEADER = 1 << 16


@reporting_damage("npy")
def read_npy(chunks: Iterator[bytes], path: str | None) -> TypedTable:
    """The header is checked before the data is touched. A plain file, given by `path`, is only mapped."""
    start = b""
    while len(start) < _LONGEST_HEADER and (chunk := next(chunks, None)) is not None:
        start += chunk
    header, npy = io.BytesIO(start), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(header) == (1, 0) else npy.read_array_header_2_0
    stated, fortran_order, dtype = read_header(header)
    shape = tuple(size for size in stated if size != 1) or (1,)
    is_table = len(shape) == 1 if dtype.names else len(shape) <= 2 and dtype.kind in "iufbmMUS"
    if dtype.hasobject or not is_table:
        raise InputError(
            f"the array has shape {stated} and type {dtype}; it must be a table of real numbers."
        )
    check_size(shape[0], math.prod(shape[1:]))
    if path:
        flat = np.asarray(np.memmap(path, dtype, "r", header.tell(), (math.prod(shape),)))
    else:
        refusal = "for an array that is gzipped or piped; give the plain file"
        if math.prod(shape) * dtype.itemsize > MAX_UNPACKED_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_UNPACKED_BYTES:,} bytes {refusal}.")
        content = gathered(chain([start], chunks), MAX_UNPACKED_BYTES + _LONGEST_HEADER, refusal)
        flat = np.frombuffer(content, dtype, math.prod(shape), header.tell())
    names = tuple(name for name in dtype.names or () if not dtype[name].shape)
    array = flat.reshape(shape[0], math.prod(shape[1:]), order="F" if fortran_order else "C")
    columns = [flat[name] for name in names] if dtype.names else list(array.T)
    return TypedTable(
        "npy",
        names,
        len(columns),
        shape[0],
        lambda place: typed_column(columns[place]),
        lambda place, rows: typed_column(columns[place][:rows]),
    )
