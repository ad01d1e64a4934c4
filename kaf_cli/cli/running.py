"""Running a job over a file's series, with a progress bar."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kaf_cli.batch.runner import Runner
from kaf_cli.cli import console
from kaf_cli.cli.declaring import Options
from kaf_cli.errors import KafError
from kaf_cli.evaluation.report import Run
from kaf_cli.evaluation.training import Pass, Task


def run_each(
    title: str, job: Callable[..., Run], tasks: list[Task], runner: Runner, options: Options
) -> list[Run | KafError]:
    """`job` takes a task, and a Pass as `how`."""
    how, results = Pass(options.get("level"), keep="predictions" in options or "plot" in options), []
    # One long series reports its own rows. Workers elsewhere can't, so there whole series are counted.
    by_rows = len(tasks) == 1 and runner.stays_here(1)
    with console.progress(title, len(tasks[0].series) if by_rows else len(tasks)) as advance:
        for result in runner.map(partial(job, how=replace(how, on_rows=advance) if by_rows else how), tasks):
            results.append(result)
            advance(1)
    return results
