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
    pool = [(POOL, archive.encode(shared.pool.record()))] if shared.pool else []
    records = [(f"blocks/{number}", block.content) for number, block in enumerate(blocks)]
    archive.write(
        file, document | ({"quantiles": shared.quantiles} if shared.quantiles else {}), pool + records
    )


def load(path: str, only: Callable[[Ids], str | None] | None = None) -> tuple[Shared, list[Packed]]:
    """In the present format. If `only` picks one of the ids, just the block with that series is read."""
    with archive.read(path) as (document, entries):
        version = document["version"]
        schema, quantiles = document["reading" if version == 1 else "schema"], document.get("quantiles")
        shared = Shared(schema and Schema.from_json(schema), None, Wanted.of(None, quantiles).quantiles, path)
        ids = [each["id"] for each in document["series"]] if version == 1 else document["series"]
        wanted, has_pool = {only(ids)} if only else set(ids), POOL in entries.namelist()
        if version == archive.VERSION:
            shared = shared._replace(
                pool=Pool.restored(archive.decode(entries.read(POOL))) if has_pool else None
            )
            return shared, list(_blocks(document, entries, wanted, shared))
        if has_pool:
            shared = shared._replace(pool=format_2.pool(document, entries, shared))
        records = (format_1 if version == 1 else format_2).records(document, entries)
        blocks = format_2.blocks((each for each in records if each[0] in wanted), shared)
        return shared, list(map(pack, blocks))


def _blocks(document: State, entries: ZipFile, wanted: set[str | None], shared: Shared) -> Iterator[Packed]:
    ends = [0, *accumulate(document["blocks"])]
    if ends[-1] != len(document["series"]) or min(document["blocks"]) < 1:
        raise ValueError("its blocks do not hold its series")
    outdated = document["constants"] != json.loads(json.dumps(Pipeline.constants()))
    for number, (start, end) in enumerate(pairwise(ends)):
        if not wanted.isdisjoint(ids := document["series"][start:end]):
            packed = Packed(ids, entries.read(f"blocks/{number}"))
            yield pack(unpack(packed, shared, outdated=True)) if outdated else packed
