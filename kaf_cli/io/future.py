"""Tables of what is known of the steps to come: their times and known columns, and no values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kaf_cli.io.detect.saved import AFRESH_NOTE
from kaf_cli.io.detect.scan import Scanner
from kaf_cli.io.finish import finished
from kaf_cli.io.inputs.base import Input
from kaf_cli.io.inputs.paths import open_input
from kaf_cli.io.inputs.typed import TypedInput
from kaf_cli.io.options import ReadOptions
from kaf_cli.io.schema import Schema, Shape, join_keys
from kaf_cli.io.sources.frames import frame_table
from kaf_cli.io.sources.source import InputError, naming
from kaf_cli.io.table import FRAME, Table
from kaf_cli.series.ordering import in_order
from kaf_cli.wording import quoted


def read_future(path: str, schema: Schema, formats: ReadOptions | None = None) -> Table:
    """A series for each id, with NaN for its values. `schema` is the model's."""
    options = formats or ReadOptions()
    with naming(path):
        return _future(lambda wanted: open_input(path, options, wanted, skip_bad=False), schema)


def future_from_frame(frame: Any, schema: Schema) -> Table:
    with naming(FRAME):
        return _future(lambda wanted: TypedInput(frame_table(frame), ReadOptions()), schema)


def _future(opened: Callable[[Schema], Input], schema: Schema) -> Table:
    if schema.has_times_in_header:
        raise InputError(
            "the model's table had its times in the header, and so takes no future; give --horizon."
        )
    if not schema.time_places and not schema.known_columns:
        raise InputError(
            "the model has neither times nor known columns, and so takes no future; give --horizon."
        )
    wanted = replace(
        schema, value_columns=(), exog_columns=(), shape=Shape.LONG, takes_all=False, sheet=None, repeats=None
    )
    scan = Scanner(opened(wanted), wanted, skip_bad=False).best()
    if scan.faults:
        raise InputError(scan.faults[0])
    if schema.time_places and not scan.schema.time_places:
        raise InputError(
            f"there is no column {quoted(str(schema.time_column))}, which holds the model's times."
        )
    if len(scan.schema.id_places) < len(schema.id_places):
        names = ",".join(map(schema.layout.name, schema.id_places))
        raise InputError(f"there is no column {quoted(names)}, which tells the model's series apart.")
    if not len(scan.rows):
        raise InputError("there are no rows.")
    scan = finished(scan, first=False)
    exog = np.full((len(scan.rows), len(schema.exog_columns)), np.nan)
    rows = replace(scan.rows, numbers=np.hstack([scan.rows.numbers[:, :1], exog, scan.rows.numbers[:, 1:]]))
    columns = [(name,) for name in schema.value_names] if schema.shape is Shape.SERIES_ACROSS else [()]
    keys, series = list(scan.parser.keys) or [()], []
    for code, places in rows.by_id():
        planned = in_order(rows[places].as_series(None, schema))
        series += [
            replace(planned, id=join_keys(parts) if (parts := keys[code] + column) else None)
            for column in columns
        ]
    notes = [note for note in scan.notes if note != AFRESH_NOTE]
    return Table(schema, series, notes, {}, scan.warnings)
