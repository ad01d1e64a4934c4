"""kaf train."""

import shlex
from functools import partial
from pathlib import Path

from kaf_cli.cli import console, inputs, outputs, reports
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.running import run_each
from kaf_cli.cli.saved import Saved, tell_if_unfinished
from kaf_cli.errors import UsageError
from kaf_cli.evaluation import training
from kaf_cli.evaluation.training import Task
from kaf_cli.files import USUAL_WAIT, Claim, descriptor_named, is_replaceable
from kaf_cli.forecast.forecaster import save_all
from kaf_cli.forecast.options import resolve
from kaf_cli.io.sources.source import is_stream
from kaf_cli.io.table import Table


@with_options(
    panel(
        "Model",
        shared.ALGO,
        shared.output("Where to write the model (default: FILE's name with .kaf, in this folder)."),
        Option(
            "resume", "Go on from this model, with the rows that it has not seen, and write it back.", "MODEL"
        ),
        shared.RESTART,
    ),
    panel(
        "Forecast", shared.horizon("Choose settings for this many steps ahead (default 1)."), *shared.FORECAST
    ),
    panel("Output", shared.JSON, shared.PREDICTIONS, shared.PLOT, shared.NO_ESCAPE, shared.QUIET),
    shared.INPUT,
    shared.FILTER,
    panel("Running", *shared.RUNNING, shared.WAIT),
)
def train(file: shared.DataFile = None, *, options: Options) -> None:
    """Learn a series, and write a model of it.

    Settings that you don't give are chosen from the data.

    \b
    kaf train series.csv
    kaf train load.csv --column MW --season 24,168 --horizon 48
    kaf train grown.csv --resume series.kaf
    """
    path, resume = shared.data_path(file), options.get("resume")
    given = {} if resume else resolve(shared.settings_given(options))
    shared.refuse(options, () if resume else ("restart",), "needs --resume")
    options.setdefault("output", resume or model_name(path))
    if outputs.is_terminal(options["output"]):
        raise UsageError("A model is not text. Give --output a file or a pipe.")
    outputs.check(options, path, resume, model_goes_to="output")
    report_path, failures = outputs.report_path(options), Failures(path)

    with shared.runner(options) as runner:
        claim = Claim(options["output"], options.get("wait", USUAL_WAIT), afresh=not resume)
        saved = Saved(resume, failures) if resume else None
        if saved:
            saved.require_same_settings(options)
        table = inputs.read(path, options, failures, saved.first.schema if saved else None)
        tasks = (
            _sequels(saved, table, options, path) if saved else [Task(each, given) for each in table.series]
        )
        results = run_each("Training", partial(training.train, schema=table.schema), tasks, runner, options)
        runs = list(failures.sift((task.series.id for task in tasks), results))

    if runs:
        forecasters = (saved.forecasters if saved else {}) | {run.report.id: run.forecaster for run in runs}
        with claim.replacing() as model_file:
            save_all(model_file, list(forecasters.values()))
        claim.release()
        outputs.write_extras(runs, options, table.schema)
        reports.show(report_path, runs, options)
        if is_replaceable(model := options["output"]):
            ahead = "" if table.schema.exog or "horizon" in options else " --horizon 12"
            console.note(f"Wrote {model}. To forecast: kaf predict {shlex.quote(model)}{ahead}")
    failures.finish()


def model_name(path: str) -> str:
    """
    >>> model_name("data/load.2024.csv.gz"), model_name("-")
    ('load.2024.kaf', 'model.kaf')
    """
    unnamed = path in ("-", "/dev/stdin") or descriptor_named(path) is not None
    return "model.kaf" if unnamed else Path(path.removesuffix(".gz")).stem + ".kaf"


def _sequels(saved: Saved, table: Table, options: Options, path: str) -> list[Task]:
    restart, pipe = options.get("restart", False), is_stream(path)
    joined = [
        saved.joined(match, learn=True, restart=restart, pipe=pipe) for match in saved.matches(table.series)
    ]
    saved.tell_joins()
    if not pipe:
        tell_if_unfinished(path)
    return [Task(*match) for match in joined if match]
