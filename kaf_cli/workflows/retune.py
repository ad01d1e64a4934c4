"""Choosing a collection's settings and its pool again, from the rows that it keeps."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from kaf_cli.errors import KafError
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.pooling import fit_pool, wants_pool
from kaf_cli.forecast.sample import Sample
from kaf_cli.models.shared.pool import Pool
from kaf_cli.store.collection import Collection
from kaf_cli.store.records import Packed, pack
from kaf_cli.wording import quoted
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.scoring import Runs, Score, Scoring
from kaf_cli.workflows.tasks import perform, tasks_of


def retune(collection: Collection, job: Job) -> None:
    """All of the series or none, since they share the pool."""
    pool, blocks = _new_pool(collection) or collection.shared.pool, []
    work = partial(perform, partial(_retuned, pool=pool), collection.shared)
    for results, failures in job.each_block(
        "Tuning", work, tasks_of(collection, ((name, None) for name in collection))
    ):
        for name, error in failures:
            series = "The model" if name is None else f"Series {quoted(name)}"
            raise KafError(f"{series} can't be retuned, so nothing was changed: {error}")
        blocks += results
    collection.renew(collection.shared._replace(pool=pool), blocks)


def runs_after(collection: Collection, runs: Runs) -> Runs:
    """A run for each series with its new settings, and with its errors if it had a run."""
    renewed = Runs()
    for block in collection.blocks():
        scores = [Score() for _ in block.ids]
        for blank in Scoring().runs(
            block, scores, collection.schema, time.perf_counter(), training_error=False
        ):
            run = runs.of(blank.report.id)
            renewed.add(run._replace(report=replace(run.report, facts=blank.report.facts)) if run else blank)
    return renewed


def _new_pool(collection: Collection) -> Pool | None:
    if not wants_pool(request := collection.sample.request, len(collection)):
        return None
    return fit_pool(Sample.joined(map(Sample.kept_by, collection.blocks())), request)


def _retuned(block: Block, _: Sequence[None], pool: Pool | None) -> Packed:
    block.retune(pool)
    return pack(block)
