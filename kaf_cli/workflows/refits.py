"""Fitting the pool again as a model learns.

The pool rests on all the series, while blocks are worked on apart. So rows that pass the time of a refit are
first skimmed by copies, to draw the sample that the file would have at that time. Then each block takes its
rows in earnest, and changes to the new pool when it comes to that time.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from kaf_cli.forecast import pending
from kaf_cli.forecast.block import Block
from kaf_cli.forecast.pooling import fit_pool
from kaf_cli.forecast.sample import Sample
from kaf_cli.models.shared.pool import Pool
from kaf_cli.models.shared.refits import Refits
from kaf_cli.store.collection import Collection, Name
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.tasks import Task, opened, perform
from kaf_cli.workflows.update import Arrival, Update

AT_THE_END = 2**62  # stands for every refit after a block's last row


def later_pools(
    collection: Collection, update: Update, tasks: Sequence[Task[Arrival]], job: Job
) -> dict[int, Pool]:
    """By the number of its refit, each pool that these rows call for. Mostly there is none."""
    pool = collection.shared.pool
    if not (pool and update.continuation.learn and len(collection)):
        return {}
    if not any(_may_pass(pool.refits, update, task) for task in tasks):
        return {}
    work = partial(perform, partial(_rehearsed, update), collection.shared)
    rehearsals = [each for done in job.each_block("Pooling", work, tasks) for each in done.results]
    numbers = sorted({number for each in rehearsals for number in each} - {AT_THE_END})
    idle = _idle_sample(collection, {name for task in tasks for name in task.names}) if numbers else Sample()
    pools, refits = {}, pool.refits
    for number in numbers:
        then = (each[min(own for own in each if own >= number)] for each in rehearsals)
        pool = fit_pool(Sample.joined(chain([idle], then)), collection.sample.request) or pool
        pools[number] = pool._replace(refits=refits.after(number))
    return pools


def _may_pass(refits: Refits, update: Update, task: Task[Arrival]) -> bool:
    if refits.step_seconds:
        return any(each.series.clock[-1] >= refits.due for each in task.items if each.series)
    if not isinstance(block := opened(task, update.shared).block, Block):
        return any(len(each.series) >= refits.due for each in task.items)
    for row, (_, series, *_) in zip(task.rows.tolist(), task.items, strict=True):
        timeline = block.timelines[row]
        old = 0 if update.continuation.pipe else timeline.count_seen(series)
        if timeline.rows_seen + len(series) - old >= refits.due:
            return True
    return False


def _rehearsed(update: Update, block: Block | None, arrivals: Sequence[Arrival]) -> dict[int, Sample]:
    """The block's sample before each refit that it comes to, and after its last row."""
    progress, samples = replace(update, pools={}).open(block, arrivals), {}
    for parts, number in zip(progress.parts, progress.refits, strict=True):
        if number:
            samples[number] = Sample.kept_by(progress.block)
        progress.block.skim([part and part.rows for part in parts])
        pending.hold(progress.block, [part and part.pending for part in parts])
    return samples | {AT_THE_END: Sample.kept_by(progress.block)}


def _idle_sample(collection: Collection, busy: set[Name]) -> Sample:
    """Of the series that have no new rows."""
    if busy.issuperset(collection):
        return Sample()
    idle = ((block, np.flatnonzero([id not in busy for id in block.ids])) for block in collection.blocks())
    return Sample.joined(Sample.kept_by(block.take(rows)) for block, rows in idle if len(rows))
