"""Parquet files, and folders of them, read a column at a time.

Arrow's own way to NumPy imports pandas, which takes longer than reading a million values, so plain columns
are taken from their buffers.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from kaf_cli.arrays import Flags
from kaf_cli.extras import require
from kaf_cli.io.cells.typed import Dates, Numbers, Objects, Strings, TypedColumn, typed_column
from kaf_cli.io.limits import MAX_UNPACKED_BYTES
from kaf_cli.io.sources.frames import periods_column
from kaf_cli.io.sources.source import InputError, gathered
from kaf_cli.io.sources.typed_table import TypedTable, reporting_damage
from kaf_cli.wording import quoted

_UNNAMED_INDEX = re.compile(r"__(?:index_level_\d+|null_dask_index)__")
_OLD_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s"}
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
_BUFFER_BYTES = 1 << 16
_MOST_SAMPLED_BLOBS = 16


@reporting_damage("Parquet")
def read_parquet(chunks: Iterator[bytes], path: str | None) -> TypedTable:
    """A plain file is given by its `path` too, and then only what is needed is read."""
    require("pyarrow.parquet", "parquet")
    refusal = "for Parquet that is gzipped or piped; give the plain file"
    source = path or require("pyarrow", "parquet").py_buffer(gathered(chunks, MAX_UNPACKED_BYTES, refusal))
    return _Parts([(source, {})]).table()


@reporting_damage("Parquet")
def read_parquet_folder(folder: str) -> TypedTable:
    """The parts in the order of their names. Folders such as `store=7` give columns too."""
    parts = []
    for path in sorted(Path(folder).glob("**/*"), key=_natural_order):
        inside = path.relative_to(folder).parts
        is_hidden = any(name.startswith((".", "_")) for name in inside)
        if path.suffix in (".parquet", ".parq", ".pq") and path.is_file() and not is_hidden:
            pairs = (map(unquote, name.split("=", 1)) for name in inside[:-1] if "=" in name)
            parts.append((str(path), {key: cell.replace(_NULL_KEY, "") for key, cell in pairs}))
    if not parts:
        raise InputError("can't be read: it is a folder, and holds no .parquet files.")
    return _Parts(parts).table()


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


class _Parts:
    """Files with the same columns, each with the cells that its folders' names give."""

    def __init__(self, parts: list[tuple[Any, dict[str, str]]]) -> None:
        self._parquet, self._arrow = require("pyarrow.parquet", "parquet"), require("pyarrow", "parquet")
        self._parts = [(source, keys, self._parquet.read_metadata(source)) for source, keys in parts]
        self._filled = [part for part in self._parts if part[2].num_rows] or self._parts
        self._schema = self._filled[0][2].schema.to_arrow_schema()
        self._stored = [field.name for field in self._schema if not self._arrow.types.is_nested(field.type)]
        self._lengths = [metadata.num_rows for _, _, metadata in self._filled]
        self._added: dict[str, TypedColumn] = {}
        for name in (name for name in parts[0][1] if name not in self._stored):
            codes = np.repeat(np.arange(len(self._filled)), self._lengths)
            self._added[name] = Strings(codes, [keys.get(name, "") for _, keys, _ in self._filled])

    def table(self) -> TypedTable:
        indices = []
        for index in (self._schema.pandas_metadata or {}).get("index_columns", []):
            if isinstance(index, str):
                indices.append(index)
            elif len(self._parts) == 1 and (index["name"] or index["start"]):
                # Of an index in even steps, such as years, pandas stores only the ends.
                steps = range(index["start"], index["stop"], index["step"])
                if (
                    len(steps) == self._lengths[0]
                    and (name := str(index["name"] or "index")) not in self._stored
                ):
                    self._added[name] = Numbers(np.array(steps))
                    indices.append(name)
        names = [*self._stored, *self._added]
        return TypedTable(
            "Parquet",
            tuple(_UNNAMED_INDEX.sub("index", name) for name in names),
            len(names),
            sum(self._lengths),
            lambda place: self._column(names[place], None),
            lambda place, rows: self._column(names[place], rows),
            tuple(place for place, name in enumerate(names) if name in indices),
        )

    @reporting_damage("Parquet")
    def _column(self, name: str, rows: int | None) -> TypedColumn:
        if name in self._added:
            return self._added[name][:rows]
        field, pieces, count = self._schema.field(name), [], 0
        if rows is not None and "binary" in str(field.type) and rows > _MOST_SAMPLED_BLOBS:
            # Each cell may be a whole picture, so a few must speak for the rest.
            few = min(_MOST_SAMPLED_BLOBS, sum(self._lengths))
            return self._column(name, few)[np.arange(min(rows, sum(self._lengths))) % few]
        for source, _, metadata in self._filled:
            with self._parquet.ParquetFile(
                source, metadata=metadata, buffer_size=_BUFFER_BYTES, pre_buffer=False
            ) as file:
                for batch in file.iter_batches(rows or 1 << 20, columns=[name], use_threads=False):
                    if not batch.num_columns:
                        raise InputError(
                            f"the part {quoted(Path(source).name)} has no column {quoted(name)}."
                        )
                    pieces.append(batch.column(0))
                    count += batch.num_rows
                    if rows is not None and count >= rows:
                        return _typed(self._joined(pieces).slice(0, rows), field)
        return _typed(self._joined(pieces), field) if pieces else Objects([])

    def _joined(self, pieces: list[Any]) -> Any:
        """Parts may differ in type: whole numbers in one, and floats or nothing but nulls in the next."""
        if len(pieces) == 1:
            return pieces[0]
        tables = [self._arrow.Table.from_arrays([piece], ["cells"]) for piece in pieces]
        return self._arrow.concat_tables(tables, promote_options="permissive").column(0).combine_chunks()


def _typed(array: Any, field: Any) -> TypedColumn:
    import pyarrow as arrow

    if frequency := _period_frequency(array, field):
        import pandas as pd

        ordinals = _moments(getattr(array, "storage", array), "M8[ns]").view(np.int64)
        return periods_column(pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(frequency)))
    if arrow.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind, types = array.type, arrow.types
    if types.is_integer(kind) or types.is_floating(kind):
        letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
        return Numbers(_buffer(array, f"{letter}{kind.bit_width // 8}"), _valid(array))
    if types.is_timestamp(kind):
        dtype = f"M8[{kind.unit}]"
        if kind.tz is None:
            return Dates.of(_moments(array, dtype))
        local = require("pyarrow.compute", "parquet").local_timestamp(array)
        return Dates.of(_moments(array, dtype), _moments(local, dtype), kind.tz)
    if types.is_date32(kind):
        return Dates.of(_moments(array, "M8[D]"))
    if types.is_duration(kind):
        return typed_column(_moments(array, f"m8[{kind.unit}]"))
    if types.is_string(kind) or types.is_large_string(kind):
        encoded = array.dictionary_encode(null_encoding="encode")
        distinct = [text or "" for text in encoded.dictionary.to_pylist()]
        return Strings(_buffer(encoded.indices, "i4").astype(np.int64), distinct)
    return Objects(array.to_pylist())


def _period_frequency(array: Any, field: Any) -> str | None:
    """pandas stores a period as a count. Its type is known to Arrow only once pandas has registered it."""
    stated = field.metadata or {}
    frequency = getattr(array.type, "freq", None)
    if stated.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(stated[b"ARROW:extension:metadata"])["freq"]
    if frequency is None:
        return None
    return re.sub(r"^(\d*)([AHTS])\b", lambda match: match[1] + _OLD_FREQUENCIES[match[2]], frequency)


def _buffer(array: Any, dtype: str) -> NDArray[Any]:
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _valid(array: Any) -> Flags | None:
    if not array.null_count:
        return None
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].astype(bool)


def _moments(array: Any, dtype: str) -> NDArray[Any]:
    """Dates or durations, with NaT for nulls."""
    counts = _buffer(array, f"i{array.type.bit_width // 8}").astype(np.int64)
    if (valid := _valid(array)) is not None:
        counts[~valid] = np.iinfo(np.int64).min
    return counts.view(dtype)
