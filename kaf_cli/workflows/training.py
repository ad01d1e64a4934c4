"""Training a collection on a table, afresh or from where it stands."""

from collections.abc import Callable
from functools import partial

from kaf_cli.evaluation import training
from kaf_cli.evaluation.report import Run
from kaf_cli.evaluation.training import Pass, Task
from kaf_cli.files import Claim
from kaf_cli.filters.settings import Settings
from kaf_cli.io.table import Table
from kaf_cli.workflows.admission import Admission
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.job import Job


def train(table: Table, given: Settings, how: Pass, job: Job) -> tuple[Collection, list[Run]]:
    """A forecaster for each series that does not fail, and what its training showed."""
    collection = Collection()
    return collection, _run(collection, [Task(series, given) for series in table.series], table, how, job)


def resume(
    collection: Collection, table: Table, how: Pass, job: Job, *, restart: bool = False, pipe: bool = False
) -> list[Run]:
    """Learn the rows that the collection has not seen. A series that fails stays as it was."""
    admission = Admission(collection, job, learn=True, restart=restart, pipe=pipe)
    tasks = [Task(*match) for series in table.series if (match := admission.admit(series))]
    admission.tell()
    return _run(collection, tasks, table, how, job)


def save_after(deliver: Callable[[], None], collection: Collection, claim: Claim) -> None:
    """Deliver the results first: once the model has moved past their rows, a retry can't give them."""
    try:
        deliver()
    except BrokenPipeError:
        # `kaf train ... | head` should leave a model, and training afresh can always be repeated.
        if claim.afresh:
            _save(collection, claim)
        raise
    _save(collection, claim)


def _save(collection: Collection, claim: Claim) -> None:
    with claim.replacing() as file:
        collection.save(file)
    claim.release()


def _run(collection: Collection, tasks: list[Task], table: Table, how: Pass, job: Job) -> list[Run]:
    results = job.passes("Training", partial(training.train, schema=table.schema), tasks, how)
    runs = list(job.failures.sift((task.series.id for task in tasks), results))
    for run in runs:
        collection.put(run.forecaster)
    return runs
