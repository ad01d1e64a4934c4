"""Predictions and other small tables, written as CSV, JSON lines or Parquet."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
import orjson

from kaf_cli.arrays import Floats
from kaf_cli.extras import require

_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.,\s]*(?:[eE][+-]?\d+)?%?$))")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")
_FLAGS = np.array(["0", "1"], object)
_FEW_ROWS, _PIECE_ROWS = 12, 1 << 14
_GROUP_ROWS = 1 << 16

_Texts = list[Sequence[str]]  # columns of cells


def write_csv(
    file: BinaryIO, header: Sequence[str], rows: Iterable[Iterable[object]], *, escape: bool = True
) -> None:
    """Write a small table. None and NaN are empty cells."""
    shown = file.isatty()
    for row in (header, *rows):
        file.write((",".join(_cell(item, escape, shown) for item in row) + "\n").encode(errors="replace"))
    file.flush()


def quantile_column(quantile: float) -> str:
    """The name of a quantile's column.

    >>> quantile_column(0.1), quantile_column(1e-5)
    ('q0.1', 'q0.00001')
    """
    return f"q{np.format_float_positional(quantile)}"


class PredictionWriter:
    """Writes predictions as they come. It leaves the file open.

    `split_id` gives an id's cell for each of the `id_columns`. With `total`, rows have an `until`.
    """

    def __init__(
        self,
        file: BinaryIO,
        *,
        id_columns: Sequence[str] = (),
        split_id: Callable[[str], Sequence[str]] = lambda id: (id,),
        label_column: str,
        future: bool,
        intervals: bool,
        quantiles: Sequence[float] = (),
        total: bool = False,
        escape: bool = True,
        header: bool = True,
        kind: Literal["csv", "json", "parquet"] = "csv",
    ) -> None:
        numbers = ["prediction"] if future else ["actual", "prediction", "error"]
        if intervals:
            numbers += ["lower", "upper"] if future else ["lower", "upper", "anomaly"]
        times = [label_column, "until"] if total else [label_column]
        self._names = _Names(list(id_columns), times, numbers + list(map(quantile_column, quantiles)))
        self._split_id = split_id
        self._sink: _CsvSink | _JsonSink | _ParquetSink
        if kind == "csv":
            self._sink = _CsvSink(file, escape)
            if header:
                write_csv(file, self._names.all, [], escape=escape)
        else:
            self._sink = (_JsonSink if kind == "json" else _ParquetSink)(file, self._names)

    def write(
        self,
        ids: str | Sequence[str] | None,
        labels: Sequence[str],
        actual: Floats | None,
        prediction: Floats,
        lower: Floats | None = None,
        upper: Floats | None = None,
        quantiles: Mapping[float, Floats] | None = None,
        until: Sequence[str] | None = None,
    ) -> None:
        """Write rows, all with one id or each with its own."""
        given = {"actual": actual, "prediction": prediction, "lower": lower, "upper": upper}
        given |= {quantile_column(quantile): column for quantile, column in (quantiles or {}).items()}
        for start in range(0, len(labels), _PIECE_ROWS):
            piece = slice(start, start + _PIECE_ROWS)
            times = [column[piece] for column in (labels, until or labels)[: len(self._names.times)]]
            each_id = [ids or ""] * len(times[0]) if ids is None or isinstance(ids, str) else ids[piece]
            numbers = {name: column[piece] for name, column in given.items() if column is not None}
            self._sink.write(self._id_cells(each_id), times, self._completed(numbers))

    def close(self) -> None:
        self._sink.close()

    def _id_cells(self, ids: Sequence[str]) -> list[Sequence[str]]:
        parts = {id: self._split_id(id) for id in set(ids)} if self._names.ids else {}
        return [[parts[id][place] for id in ids] for place in range(len(self._names.ids))]

    def _completed(self, numbers: dict[str, Floats]) -> dict[str, Floats]:
        """All the columns in their order, with those that follow from others."""
        absent = numbers["prediction"] + np.nan
        actual, lower, upper = (numbers.get(name, absent) for name in ("actual", "lower", "upper"))
        if "error" in self._names.numbers:
            numbers["error"] = actual - numbers["prediction"]
        if "anomaly" in self._names.numbers:
            unknown = np.isnan(actual) | np.isnan(lower) | np.isnan(upper)
            numbers["anomaly"] = np.where(unknown, np.nan, (actual < lower) | (actual > upper))
        return {name: numbers.get(name, absent) for name in self._names.numbers}


class _Names(NamedTuple):
    """Of the columns, in their order."""

    ids: list[str]
    times: list[str]
    numbers: list[str]

    @property
    def all(self) -> list[str]:
        return self.ids + self.times + self.numbers

    @property
    def counts_steps(self) -> bool:
        return self.times[0] == "step"


class _CsvSink:
    def __init__(self, file: BinaryIO, escape: bool) -> None:
        self._file, self._escape, self._on_terminal = file, escape, file.isatty()

    def write(self, ids: _Texts, times: _Texts, numbers: dict[str, Floats]) -> None:
        safe = {text: _cell(text, self._escape, self._on_terminal) for cells in ids for text in set(cells)}
        columns = [*([safe[text] for text in cells] for cells in ids), *times]
        columns += [_number_cells(column, flags=name == "anomaly") for name, column in numbers.items()]
        lines = map(",".join, zip(*columns, strict=True))
        self._file.write("\n".join([*lines, ""]).encode(errors="replace"))
        self._file.flush()

    def close(self) -> None:
        self._file.flush()


class _JsonSink:
    """An object for each row. Its id is under `id`, as in reports, whatever the column was called."""

    def __init__(self, file: BinaryIO, names: _Names) -> None:
        self._file, self._names = file, names

    def write(self, ids: _Texts, times: _Texts, numbers: dict[str, Floats]) -> None:
        joined = list(map("/".join, zip(*ids, strict=True)))
        columns = {"id": _json_strings(joined) if ids else ["null"] * len(times[0])}
        if len(ids) > 1:
            own = zip(self._names.ids, ids, strict=True)
            columns |= {name: _json_strings(cells) for name, cells in own if name != "id"}
        for name, labels in zip(self._names.times, times, strict=True):
            columns[name] = [label if self._names.counts_steps else f'"{label}"' for label in labels]
        for name, column in numbers.items():
            finite = np.where(np.isfinite(column), column, np.nan)
            columns[name] = _number_cells(finite, flags=name == "anomaly", empty="null")
        line = "{" + ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in columns) + "}\n"
        self._file.write("".join(map(line.__mod__, zip(*columns.values(), strict=True))).encode())
        self._file.flush()

    def close(self) -> None:
        self._file.flush()


class _ParquetSink:
    """Gathers rows into large groups. Times stay ISO text, which keeps each row's offset and precision."""

    def __init__(self, file: BinaryIO, names: _Names) -> None:
        self._file = file
        self._arrow = require("pyarrow", "parquet")
        types = ["string"] * len(names.ids) + ["int64" if names.counts_steps else "string"] * len(names.times)
        types += ["int8" if name == "anomaly" else "float64" for name in names.numbers]
        self._schema = self._arrow.schema(list(zip(names.all, types, strict=True)))
        self._writer = require("pyarrow.parquet", "parquet").ParquetWriter(file, self._schema)
        self._waiting: list[list[Any]] = [[] for _ in types]

    def write(self, ids: _Texts, times: _Texts, numbers: dict[str, Floats]) -> None:
        columns = [*ids, *times, *(column.tolist() for column in numbers.values())]
        for waiting, column in zip(self._waiting, columns, strict=True):
            waiting.extend(column)
        if len(self._waiting[0]) >= _GROUP_ROWS:
            self._write_group()

    def close(self) -> None:
        if self._waiting[0]:
            self._write_group()
        self._writer.close()
        self._file.flush()

    def _write_group(self) -> None:
        arrays = [self._arrow.array(column, from_pandas=True) for column in self._waiting]
        self._writer.write_table(self._arrow.table(arrays, names=self._schema.names).cast(self._schema))
        self._waiting = [[] for _ in arrays]


def _json_strings(texts: Sequence[str]) -> list[str]:
    encoded = {text: json.dumps(text) for text in set(texts)}
    return [encoded[text] for text in texts]


def _number_cells(numbers: Floats, *, flags: bool, empty: str = "") -> list[str]:
    cells = _FLAGS[(numbers == 1).astype(int)].tolist() if flags else _spelled(numbers)
    for place in np.isnan(numbers).nonzero()[0].tolist():
        cells[place] = empty
    return cells


def _spelled(numbers: Floats) -> list[str]:
    """As `repr` has them. orjson finds the same digits many times sooner, but has its own exponents."""
    if len(numbers) < _FEW_ROWS:
        return list(map(repr, numbers.tolist()))
    text = orjson.dumps(np.ascontiguousarray(numbers, np.float64), option=orjson.OPT_SERIALIZE_NUMPY)
    cells, sizes = text[1:-1].decode().split(","), np.abs(numbers)
    for place in ((sizes >= 1e16) | ((sizes < 1e-4) & (sizes > 0))).nonzero()[0].tolist():
        cells[place] = repr(numbers.item(place))
    return cells


def _cell(item: object, escape: bool, on_terminal: bool = False) -> str:
    """A cell that reads back the same, and that neither a spreadsheet nor a terminal will run.

    >>> [_cell(item, escape=True) for item in ("=A1", "+44", "a,b", 0.1, None)]
    ["'=A1", '+44', '"a,b"', '0.1', '']
    """
    if not isinstance(item, str):
        return "" if item is None or item != item else str(item)
    text = f"'{item}" if escape and _FORMULA.match(item) else item
    if on_terminal:
        text = _CONTROL.sub(lambda control: ascii(control[0])[1:-1], text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
