"""Predictions and other small tables, written as CSV, JSON lines or Parquet."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO, Literal

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.extras import require

_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.,\s]*(?:[eE][+-]?\d+)?%?$))")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_PIECE_ROWS = 1 << 16


def write_csv(
    file: BinaryIO, header: Sequence[str], rows: Iterable[Iterable[object]], *, escape: bool = True
) -> None:
    """Write a small table. None and NaN are empty cells."""
    for row in (header, *rows):
        file.write((",".join(_cell(item, escape) for item in row) + "\n").encode(errors="replace"))
    file.flush()


class PredictionWriter:
    """Writes predictions as they come. It leaves the file open."""

    def __init__(
        self,
        file: BinaryIO,
        *,
        id_column: str | None,
        label_column: str,
        future: bool,
        intervals: bool,
        escape: bool = True,
        kind: Literal["csv", "json", "parquet"] = "csv",
    ) -> None:
        numbers = ["prediction"] if future else ["actual", "prediction", "error"]
        if intervals:
            numbers += ["lower", "upper"] if future else ["lower", "upper", "anomaly"]
        self._numbers = numbers
        self._has_ids = id_column is not None
        texts = [label_column] if id_column is None else [id_column, label_column]
        self._sink: _CsvSink | _JsonSink | _ParquetSink
        if kind == "csv":
            self._sink = _CsvSink(file, texts, numbers, escape)
        else:
            self._sink = (
                _JsonSink(file, label_column) if kind == "json" else _ParquetSink(file, texts, numbers)
            )

    def write(
        self,
        ids: str | Sequence[str] | None,
        labels: Sequence[str],
        actual: Floats | None,
        prediction: Floats,
        lower: Floats | None = None,
        upper: Floats | None = None,
    ) -> None:
        """Write rows, all with one id or each with its own."""
        absent = np.full(len(labels), np.nan)
        actual, lower, upper = (absent if column is None else column for column in (actual, lower, upper))
        with np.errstate(over="ignore", invalid="ignore"):
            error = actual - prediction
        unknown = np.isnan(actual) | np.isnan(lower) | np.isnan(upper)
        anomaly = np.where(unknown, np.nan, (actual < lower) | (actual > upper))
        columns = {"actual": actual, "prediction": prediction, "error": error}
        columns |= {"lower": lower, "upper": upper, "anomaly": anomaly}
        each_id = [ids or ""] * len(labels) if ids is None or isinstance(ids, str) else ids
        texts = [each_id, labels] if self._has_ids else [labels]
        for start in range(0, len(labels), _PIECE_ROWS):
            piece = slice(start, start + _PIECE_ROWS)
            self._sink.write([cells[piece] for cells in texts], {n: columns[n][piece] for n in self._numbers})

    def close(self) -> None:
        self._sink.close()


class _CsvSink:
    def __init__(self, file: BinaryIO, texts: list[str], numbers: list[str], escape: bool) -> None:
        self._file, self._escape = file, escape
        write_csv(file, texts + numbers, [], escape=escape)

    def write(self, texts: list[Sequence[str]], numbers: dict[str, Floats]) -> None:
        *id_columns, labels = texts
        safe = {text: _cell(text, self._escape) for ids in id_columns for text in set(ids)}
        columns = [*([safe[text] for text in ids] for ids in id_columns), labels]
        columns += [_number_cells(column, whole=name == "anomaly") for name, column in numbers.items()]
        lines = map(",".join, zip(*columns, strict=True))
        self._file.write("\n".join([*lines, ""]).encode(errors="replace"))
        self._file.flush()

    def close(self) -> None:
        self._file.flush()


class _JsonSink:
    """An object for each row. Its id is under `id`, as in reports, whatever the column was called."""

    def __init__(self, file: BinaryIO, label_column: str) -> None:
        self._file, self._label_column = file, label_column

    def write(self, texts: list[Sequence[str]], numbers: dict[str, Floats]) -> None:
        labels = list(map(int, texts[-1])) if self._label_column == "step" else texts[-1]
        columns: dict[str, Any] = {
            "id": texts[0] if len(texts) > 1 else [None] * len(labels),
            self._label_column: labels,
        }
        for name, column in numbers.items():
            kind = int if name == "anomaly" else float
            columns[name] = [kind(number) if number == number else None for number in column.tolist()]
        for row in zip(*columns.values(), strict=True):
            self._file.write(json.dumps(dict(zip(columns, row, strict=True))).encode() + b"\n")
        self._file.flush()

    def close(self) -> None:
        self._file.flush()


class _ParquetSink:
    """Gathers rows into large groups. Times stay ISO text, which keeps each row's offset and precision."""

    def __init__(self, file: BinaryIO, texts: list[str], numbers: list[str]) -> None:
        self._file = file
        self._arrow = require("pyarrow", "parquet")
        types = [*["string"] * (len(texts) - 1), "int64" if texts[-1] == "step" else "string"]
        types += ["int8" if name == "anomaly" else "float64" for name in numbers]
        self._schema = self._arrow.schema(list(zip(texts + numbers, types, strict=True)))
        self._writer = require("pyarrow.parquet", "parquet").ParquetWriter(file, self._schema)
        self._waiting: list[Any] = []
        self._waiting_rows = 0

    def write(self, texts: list[Sequence[str]], numbers: dict[str, Floats]) -> None:
        arrays = [self._arrow.array(column, from_pandas=True) for column in (*texts, *numbers.values())]
        self._waiting.append(self._arrow.table(arrays, names=self._schema.names).cast(self._schema))
        self._waiting_rows += len(texts[0])
        if self._waiting_rows >= _PIECE_ROWS:
            self._write_group()

    def close(self) -> None:
        if self._waiting:
            self._write_group()
        self._writer.close()
        self._file.flush()

    def _write_group(self) -> None:
        self._writer.write_table(self._arrow.concat_tables(self._waiting))
        self._waiting, self._waiting_rows = [], 0


def _number_cells(numbers: Floats, *, whole: bool) -> list[str]:
    absent = np.isnan(numbers)
    cells = list(map(repr, (np.where(absent, 0, numbers).astype(int) if whole else numbers).tolist()))
    for place in np.flatnonzero(absent).tolist():
        cells[place] = ""
    return cells


def _cell(item: object, escape: bool) -> str:
    """A cell that reads back the same, and that a spreadsheet won't run.

    >>> [_cell(item, escape=True) for item in ("=A1", "+44", "a,b", 0.1, None)]
    ["'=A1", '+44', '"a,b"', '0.1', '']
    """
    if not isinstance(item, str):
        return "" if item is None or item != item else str(item)
    text = f"'{item}" if escape and _FORMULA.match(item) else item
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
