"""The blocks of a model, and what they share, to and from a file."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import BinaryIO
from zipfile import ZipFile

from kaf_cli.forecast.pipeline import Pipeline
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.models.shared.pool import Pool
from kaf_cli.numerics.rowwise import State
from kaf_cli.store import archive, format_1, format_2
from kaf_cli.store.records import Packed, Shared, pack, unpack

POOL = "pool"
Ids = list[str | None]


def save(file: BinaryIO, shared: Shared, blocks: Sequence[Packed]) -> None:
    document = {
        "schema": shared.schema and shared.schema.to_json(),
        "series": [id for block in blocks for id in block.ids],
        "blocks": [len(block.ids) for block in blocks],
        "constants": Pipeline.constants(),
    }
    pool = [(POOL, archive.encode({"state": shared.pool.state()}))] if shared.pool else []
    records = [(f"blocks/{number}", block.content) for number, block in enumerate(blocks)]
    archive.write(
        file, document | ({"quantiles": shared.quantiles} if shared.quantiles else {}), pool + records
    )


def load(path: str, only: Callable[[Ids], str | None] | None = None) -> tuple[Shared, list[Packed]]:
    """In the present format. If `only` picks one of the ids, just the block with that series is read."""
    with archive.read(path) as (document, entries):
        version = document["version"]
        schema, quantiles = document["reading" if version == 1 else "schema"], document.get("quantiles")
        shared = Shared(
            schema and Schema.from_json(schema),
            _pool(entries, version),
            Wanted.of(None, quantiles).quantiles,
            path,
        )
        ids = [each["id"] for each in document["series"]] if version == 1 else document["series"]
        wanted = {only(ids)} if only else set(ids)
        if version == archive.VERSION:
            return shared, list(_blocks(document, entries, wanted, shared))
        records = (format_1 if version == 1 else format_2).records(document, entries)
        return shared, list(
            map(pack, format_2.blocks((each for each in records if each[0] in wanted), shared))
        )


def _blocks(document: State, entries: ZipFile, wanted: set[str | None], shared: Shared) -> Iterator[Packed]:
    ends = [0, *accumulate(document["blocks"])]
    if ends[-1] != len(document["series"]) or min(document["blocks"]) < 1:
        raise ValueError("its blocks do not hold its series")
    outdated = document["constants"] != json.loads(json.dumps(Pipeline.constants()))
    for number, (start, end) in enumerate(pairwise(ends)):
        if not wanted.isdisjoint(ids := document["series"][start:end]):
            packed = Packed(ids, entries.read(f"blocks/{number}"))
            yield pack(unpack(packed, shared, outdated=True)) if outdated else packed


def _pool(entries: ZipFile, version: int) -> Pool | None:
    if POOL not in entries.namelist():
        return None
    pool, decode = Pool(), archive.decode if version == archive.VERSION else format_2.decode
    pool.restore({"tries_filters": True} | decode(entries.read(POOL))["state"])  # format 2 lacks it
    return pool
