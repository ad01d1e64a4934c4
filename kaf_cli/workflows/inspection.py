"""What a file holds: a model, with its facts and dictionaries, or a table."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.model_file import is_model
from kaf_cli.forecast.pending import split_end
from kaf_cli.io.sources.source import display_name, naming, peek, read_chunks
from kaf_cli.io.table import Table, read_table
from kaf_cli.workflows.answers import id_columns
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.source import Source, tell_faults

ZIP = b"PK"


def model_or_table(source: Source, job: Job) -> Collection | Table:
    """A table's notes are left for the caller to show."""
    chunks = None
    with ExitStack() as stack:
        if source.is_stream:
            with naming(source.path):
                start, chunks = peek(read_chunks(source.path), [ZIP])
            if start.startswith(ZIP):  # a model or a workbook, which only the end of the file tells
                copy = stack.enter_context(tempfile.NamedTemporaryFile())
                with naming(source.path):
                    copy.writelines(chunks)
                copy.flush()
                if is_model(copy.name):
                    return _loaded(copy.name, display_name(source.path))
                chunks = read_chunks(copy.name)
        elif is_model(source.path):
            return Collection.load(source.path)
        table = read_table(source.path, source.options, on_bad_line=source.on_bad_line(job), chunks=chunks)
    tell_faults(table, job)
    return table


def _loaded(path: str, name: str) -> Collection:
    try:
        return Collection.load(path)
    except KafError as error:
        raise KafError(str(error).replace(path, name)) from None


def summary(forecaster: Forecaster) -> dict[str, Any]:
    """What `kaf inspect` tells of a series' model, as strict JSON."""
    empty = 0
    if pending := forecaster.timeline.pending:
        provisional, rest = split_end(pending)
        forecaster, empty = forecaster.copy(), len(rest)
        forecaster.timeline.pending = None
        forecaster.update(provisional)
    timeline, schema, facts = forecaster.timeline, forecaster.schema, forecaster.facts()
    return {
        "id": forecaster.id,
        "algo": forecaster.algo,
        "rows": timeline.rows_seen,
        "pending_rows": empty,
        "last_time": timeline.last_label if timeline.calendar else None,
        "typical_error": facts.typical_error,
        **facts.to_json(),
        "reading": schema and schema.describe(),
    }


def dictionary_table(collection: Collection) -> tuple[list[str], list[list[object]]]:
    """A column for each input that any of the filters sees; a centre leaves the others empty."""
    if not any(forecaster.dictionaries() for forecaster in collection.values()):
        raise KafError("This model has no kernel filter, and so no dictionary.")
    rows = [row for forecaster in collection.values() for row in _centres(forecaster)]
    header = list(dict.fromkeys(name for row in rows for name in row)) or ["coefficient"]
    return header, [[row.get(name) for name in header] for row in rows]


def _centres(forecaster: Forecaster) -> Iterator[dict[str, object]]:
    ids, split_id = id_columns(forecaster.schema, forecaster.id)
    owner = dict(zip(ids, split_id(forecaster.id or ""), strict=False))
    for member, inputs, centres, coefficients in forecaster.dictionaries():
        # A filter with several kernels has a coefficient for each.
        numbers = range(1, coefficients.shape[1] + 1) if coefficients.ndim > 1 else [""]
        names = [*(f"coefficient{number}" for number in numbers), *inputs]
        for row in np.column_stack([coefficients, centres]).tolist():
            yield {**owner, **({"member": member} if member else {}), **dict(zip(names, row, strict=True))}
