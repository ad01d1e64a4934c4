"""What can be settled only once all of a file's rows are there."""

from dataclasses import replace

import numpy as np

from kaf_cli.io.categories import OneHotEncoder, with_categories
from kaf_cli.io.cells.columns import CategoryColumn, NumberColumn
from kaf_cli.io.cells.kinds import name_key
from kaf_cli.io.cells.sentinels import COMMON, find_sentinels, present, sentinel_note
from kaf_cli.io.detect.scan import Scan
from kaf_cli.io.rows import Rows
from kaf_cli.io.schema import Shape
from kaf_cli.io.sources.source import InputError
from kaf_cli.wording import listed, quoted


def finished(scan: Scan, *, first: bool) -> Scan:
    """The rows as a model takes them. `first` says that this is the file that it will be trained on."""
    scan = _without_sentinels(scan)
    schema = with_categories(scan.schema, scan.parser.categories)
    notes, warnings = _on_known_columns(replace(scan, schema=schema)) if first else ([], [])
    rows, unseen = OneHotEncoder(schema, scan.parser.categories).encode(scan.rows)
    return replace(
        scan,
        schema=schema,
        rows=without_padding(rows, schema.gaps) if schema.has_times_in_header else rows,
        notes=scan.notes + notes + unseen + _on_alike_ids(scan.parser.ids),
        warnings=scan.warnings + warnings + (_on_empty_keys(scan) if first else []),
    )


def without_padding(rows: Rows, gaps: str | None) -> Rows:
    """Under a header of times, empty cells before a series' first value or after its last are no rows."""
    assert rows.times is not None
    ticks, filled = rows.times.ticks, ~np.isnan(rows.numbers[:, 0])
    codes = np.zeros(len(rows), np.int32) if rows.codes is None else rows.codes
    if gaps in ("zero", "ignore") or not filled.any():
        keep = filled
    else:
        first, last = (np.full(codes.max() + 1, tick) for tick in (ticks.max() + 1, ticks.min() - 1))
        np.minimum.at(first, codes[filled], ticks[filled])
        np.maximum.at(last, codes[filled], ticks[filled])
        keep = (first[codes] <= ticks) & (ticks <= last[codes])
    kept = np.flatnonzero(keep)
    return rows[kept[np.lexsort((ticks[kept], codes[kept]))]]


def _without_sentinels(scan: Scan) -> Scan:
    """Decide the sentinels of the columns that have none yet, and blank them in the rows."""
    schema, notes = scan.schema, []
    for index, (column, values) in enumerate(zip(schema.row_columns, scan.rows.numbers.T, strict=True)):
        if isinstance(column, NumberColumn) and column.sentinels is None:
            sentinels = find_sentinels(values)
            alike = [column] if index else schema.value_columns
            schema = schema.with_columns([replace(each, sentinels=sentinels) for each in alike])
            if kept := present(values, [number for number in COMMON if number not in sentinels]):
                notes.append(f"Kept {kept[0]:g} as a value, since others are near it; see --sentinels.")
    by_column = [each.sentinels if isinstance(each, NumberColumn) else () for each in schema.row_columns]
    if met := scan.rows.blank_sentinels(by_column):
        notes.append(sentinel_note(met))
    return replace(scan, schema=schema, notes=scan.notes + notes)


def _on_known_columns(scan: Scan) -> tuple[list[str], list[str]]:
    schema, notes, warnings = scan.schema, [], []
    cells = scan.rows.numbers.T[1 + len(schema.exog_columns) :]
    for name, column, empty in zip(schema.known, schema.known_columns, np.isnan(cells), strict=True):
        if empty.all():
            raise InputError(f"column {quoted(name)} is empty; leave it out of --known.")
        if isinstance(column, CategoryColumn) and column.categories:
            notes.append(f"Read column {quoted(name)} as the categories {listed(column.categories, 6)}.")
            if empty.mean() > 0.5 or (empty.any() and len(column.categories) == 1):
                warnings.append(
                    f"Column {quoted(name)} is empty in {empty.mean():.0%} of the rows, and an empty cell "
                    "means unknown. If it means that nothing is on, write a word such as 'none' there."
                )
    return notes, warnings


def _on_empty_keys(scan: Scan) -> list[str]:
    """A pivot table names each store only on its first row."""
    if len(scan.schema.id_places) < 2 or scan.schema.shape is Shape.TIMES_ACROSS:
        return []
    for key in scan.parser.keys:
        if "" in key:
            name = quoted(scan.schema.id_columns[key.index("")])
            return [
                f"Column {name} is empty in some rows, which make series of their own; fill in their ids."
            ]
    return []


def _on_alike_ids(ids: list[str]) -> list[str]:
    spellings: dict[str, str] = {}
    for name in ids:
        if (first := spellings.setdefault(name_key(name).rstrip(".").lstrip("#% "), name)) != name:
            return [f"The ids {quoted(first)} and {quoted(name)} are alike, but count as two series."]
    return []
