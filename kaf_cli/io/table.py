"""Read a whole file into its series."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.io.cells.kinds import name_key
from kaf_cli.io.cells.sentinels import COMMON, find_sentinels, present, sentinel_note
from kaf_cli.io.detect.scan import Scan, Scanner
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import InputError, located, naming
from kaf_cli.series.series import Series
from kaf_cli.series.tidy import tidy
from kaf_cli.wording import counted, quoted


@dataclass(frozen=True)
class Table:
    """A file's series in order of first appearance, and a message for each id that couldn't be read."""

    schema: Schema
    series: list[Series]
    notes: list[str]
    failures: dict[str, str]
    places: list[Ints]  # with ids, where in the file each series' rows stood, in rising order
    warnings: list[str] = field(default_factory=list)
    # The series whose last row is from a last line that has no line end, and so may be half written.
    unfinished: frozenset[str | None] = frozenset()

    def headline(self) -> str:
        """How the file was read, in a line."""
        schema = self.schema
        missing = sum(int(np.isnan(series.values).sum()) for series in self.series)
        values = counted(sum(map(len, self.series)) - missing, "value")
        text = f"Read {values} from column {quoted(schema.column)}"
        if schema.id_column:
            text += f", in {len(self.series):,} series by {quoted(schema.id_column)}"
        if schema.time_column is None:
            return f"{text}, without times."
        text += f", with times from {quoted(schema.time_column)}"
        if len(self.series) == 1 and len(self.series[0]):
            text += ": {first_time} to {last_time}, {frequency}".format_map(self.series[0].summary())
        return f"{text}."


def read_table(
    path: str,
    options: ReadOptions,
    saved: Schema | None = None,
    *,
    on_bad_line: Callable[[str], None] | None = None,
) -> Table:
    """Read a file, or a pipe to its end, by a `saved` schema where there is one that fits.

    With `on_bad_line`, a bad line is reported to it and left out.
    """
    with naming(path):
        scanner = Scanner(path, options, saved, skip_bad=on_bad_line is not None)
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
        schema, notes = _settle_sentinels(scan)
        nothing = f"column {quoted(schema.column)} has no usable values; see --column."
        series = []
        for code, places in scan.rows.by_id():
            name, rows = scan.ids[code] if scan.ids else None, scan.rows[places]
            # A model can step through missing values, but none can be trained on them alone.
            if saved is None and np.isnan(rows.numbers[:, 0]).all():
                if name is None:
                    raise InputError(nothing)
                failures.setdefault(name, located(path, nothing))
            if name not in failures:
                series.append(rows.as_series(name, schema, None if isinstance(places, slice) else places))
        series, time_notes, warnings = tidy(series, first=saved is None)
    all_places = [each.places for each in series if each.places is not None]
    return Table(
        schema, series, scan.notes + notes + _text_notes(scan) + time_notes, failures, all_places, warnings
    )


def _settle_sentinels(scan: Scan) -> tuple[Schema, list[str]]:
    """Decide the sentinels of the columns that have none yet, and blank them in the rows."""
    columns, notes = list(scan.schema.numbers), []
    for index, values in enumerate(scan.rows.numbers.T):
        if columns[index].sentinels is None:
            sentinels = find_sentinels(values)
            columns[index] = replace(columns[index], sentinels=sentinels)
            if kept := present(values, [number for number in COMMON if number not in sentinels]):
                notes.append(f"Kept {kept[0]:g} as a value, since others are near it; see --sentinels.")
    if met := scan.rows.blank_sentinels([column.sentinels for column in columns]):
        notes.append(sentinel_note(met))
    return scan.schema.with_columns(columns), notes


def _text_notes(scan: Scan) -> list[str]:
    """Notes on names and ids that may not be what was meant."""
    notes = []
    if scan.schema.encoding == "windows-1252":
        notes.append("The text is not UTF-8, and was read as Windows-1252; see --encoding.")
    spellings: dict[str, str] = {}
    for name in scan.ids:
        if (first := spellings.setdefault(name_key(name).rstrip("."), name)) != name:
            return [*notes, f"The ids {quoted(first)} and {quoted(name)} are alike, but count as two series."]
    return notes
