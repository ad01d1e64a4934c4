"""Read a whole file, or a data frame, into its series."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kaf_cli.io.detect.scan import Scan, Scanner
from kaf_cli.io.finish import finished
from kaf_cli.io.inputs.base import Input
from kaf_cli.io.inputs.paths import open_input
from kaf_cli.io.inputs.typed import TypedInput
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema, Shape
from kaf_cli.io.sources.frames import frame_table
from kaf_cli.io.sources.source import InputError, located, naming
from kaf_cli.series.series import Series
from kaf_cli.series.tidy import tidy
from kaf_cli.wording import counted, listed, quoted

FRAME = "the frame"  # what messages call one, in place of a path


@dataclass(frozen=True)
class Table:
    """A file's series in order of first appearance, and a message for each id that couldn't be read."""

    schema: Schema
    series: list[Series]
    notes: list[str]
    failures: dict[str, str]
    warnings: list[str]
    # The series whose last row is from a last line that has no line end, and so may be half written.
    unfinished: frozenset[str | None] = frozenset()

    def headline(self) -> str:
        """How the file was read, in a line."""
        schema = self.schema
        missing = sum(int(np.isnan(series.values).sum()) for series in self.series)
        values, names = counted(sum(map(len, self.series)) - missing, "value"), schema.value_names
        if len(names) > 1:
            text = f"Read {values} from {len(names):,} columns, {quoted(names[0])} to {quoted(names[-1])}"
        else:
            text = f"Read {values} from column {quoted(names[0])}" if names else f"Counted rows into {values}"
        if schema.id_columns:
            keys = ",".join(schema.id_columns[: len(schema.id_places)])
            text += f", in {len(self.series):,} series" + (f" by {quoted(keys)}" if keys else "")
        if schema.time_column is None:
            return f"{text}, without times."
        sources = [quoted(",".join(map(schema.layout.name, schema.time_places)))] * bool(schema.time_places)
        text += f", with times from {' and '.join(sources + ['the header'] * schema.has_times_in_header)}"
        if len(self.series) == 1 and len(self.series[0]):
            text += ": {first_time} to {last_time}, {frequency}".format_map(self.series[0].summary())
        return f"{text}."


def read_table(
    path: str,
    options: ReadOptions,
    saved: Schema | None = None,
    *,
    on_bad_line: Callable[[str], None] | None = None,
    chunks: Iterable[bytes] | None = None,
) -> Table:
    """Read a file, or a pipe to its end, by a `saved` schema where there is one that fits.

    With `on_bad_line`, a bad line is reported to it and left out. `chunks` are read in place of the path.
    """
    with naming(path):
        source = open_input(path, options, saved, skip_bad=on_bad_line is not None, chunks=chunks)
        return _table(source, path, saved, on_bad_line)


def table_from_frame(
    frame: Any,
    options: ReadOptions,
    saved: Schema | None = None,
    *,
    on_bad_line: Callable[[str], None] | None = None,
) -> Table:
    """Read a pandas DataFrame or Series as its Parquet file would be read."""
    with naming(FRAME):
        return _table(TypedInput(frame_table(frame), options), FRAME, saved, on_bad_line)


def _table(
    source: Input, path: str, saved: Schema | None, on_bad_line: Callable[[str], None] | None
) -> Table:
    scanner = Scanner(source, saved, skip_bad=on_bad_line is not None)
    scan = scanner.best()
    failures: dict[str, str] = {}
    for fault in scan.faults:
        if on_bad_line:
            on_bad_line(located(path, str(fault)))
        elif fault.id is None or len(scan.rows) == 0:
            raise InputError(fault)
        else:
            failures.setdefault(fault.id, located(path, str(fault)))
    scanner.explain_repeats(scan)
    unfinished = _unfinished(scan)
    scan = finished(scan, first=saved is None)
    notes, ids = source.notes + scan.notes, scan.parser.ids
    # A model can step through missing values, but none can be trained on them alone.
    empty = _without_values(scan) if saved is None else []
    nothing = f"column {quoted(scan.schema.column)} has no usable values; see --column."
    if None in empty or (empty and len(empty) == len(ids) and scan.schema.shape is not Shape.LONG):
        raise InputError(nothing)
    if scan.schema.has_times_in_header and (names := [str(name) for name in empty if name not in failures]):
        notes.append(f"Left out {len(names):,} series without values: {listed(names, 5)}.")
    elif empty:
        failures = {str(name): located(path, nothing) for name in empty} | failures
    series = [
        scan.rows[places].as_series(name, scan.schema, None if isinstance(places, slice) else places)
        for code, places in scan.rows.by_id()
        if (name := ids[code] if ids else None) not in failures
    ]
    series, time_notes, time_warnings = tidy(series, first=saved is None)
    warnings = source.warnings + scan.warnings + time_warnings
    return Table(scan.schema, series, notes + time_notes, failures, warnings, unfinished)


def _unfinished(scan: Scan) -> frozenset[str | None]:
    rows, count = scan.rows, scan.open_rows
    if not count:
        return frozenset()
    codes = np.zeros(len(rows), np.int32) if rows.codes is None else rows.codes
    last = np.unique(codes[-count:])
    if rows.times is not None:
        # Where the newest rows come first, the last line holds old history.
        ticks, latest = rows.times.ticks, np.full(codes.max() + 1, rows.times.ticks.min())
        np.maximum.at(latest, codes, ticks)
        last = np.unique(codes[-count:][ticks[-count:] == latest[codes[-count:]]])
    return frozenset(scan.parser.ids[code] if scan.parser.ids else None for code in last.tolist())


def _without_values(scan: Scan) -> list[str | None]:
    filled, codes = ~np.isnan(scan.rows.numbers[:, 0]), scan.rows.codes
    if codes is None:
        return [] if filled.any() else [None]
    counts = np.bincount(codes[filled], minlength=len(scan.parser.ids))
    return [scan.parser.ids[code] for code in np.flatnonzero(counts == 0).tolist()]
