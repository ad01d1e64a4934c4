"""What a file holds: a model, with its facts and dictionaries, or a table."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.facts import Dictionary, Facts, dictionaries_of, facts_of
from kaf_cli.forecast.pending import split_end
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import display_name, naming, peek, read_chunks
from kaf_cli.io.table import Table, read_table
from kaf_cli.store.archive import is_model
from kaf_cli.store.collection import Collection
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.sinks import id_columns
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


def summaries(collection: Collection) -> Iterator[tuple[dict[str, Any], Facts]]:
    """What `kaf inspect` tells of each series' model, as strict JSON, and the facts in that."""
    schema = collection.schema
    for block in map(Block.copy, collection.blocks()):
        held = [split_end(rows) if (rows := each.take_pending()) else (None, ()) for each in block.timelines]
        block.update([provisional for provisional, _ in held])
        for row, (timeline, facts) in enumerate(
            zip(block.timelines, facts_of(block.pipeline, schema), strict=True)
        ):
            summary = {
                "id": block.ids[row],
                "algo": block.request.algo,
                "rows": timeline.rows_seen,
                "pending_rows": len(held[row][1]),
                "last_time": timeline.last_label if timeline.calendar else None,
                "typical_error": facts.typical_error,
                **facts.to_json(),
                "reading": schema and schema.describe(),
            }
            yield summary, facts


def dictionary_table(collection: Collection) -> tuple[list[str], list[list[object]]]:
    """A column for each input that any of the filters sees; a centre leaves the others empty."""
    found = [
        (id, dictionary)
        for block in collection.blocks()
        for row, id in enumerate(block.ids)
        for dictionary in dictionaries_of(block.pipeline, row, collection.schema)
    ]
    if not found:
        raise KafError("This model has no kernel filter, and so no dictionary.")
    rows = [row for id, dictionary in found for row in _centres(id, dictionary, collection.schema)]
    header = list(dict.fromkeys(name for row in rows for name in row)) or ["coefficient"]
    return header, [[row.get(name) for name in header] for row in rows]


def _centres(id: str | None, dictionary: Dictionary, schema: Schema | None) -> Iterator[dict[str, object]]:
    (ids, split_id), (member, inputs, centres, coefficients) = id_columns(schema, id), dictionary
    owner = dict(zip(ids, split_id(id or ""), strict=False)) | ({"member": member} if member else {})
    # A filter with several kernels has a coefficient for each.
    numbers = range(1, coefficients.shape[1] + 1) if coefficients.ndim > 1 else [""]
    names = [*(f"coefficient{number}" for number in numbers), *inputs]
    for row in np.column_stack([coefficients, centres]).tolist():
        yield owner | dict(zip(names, row, strict=True))
