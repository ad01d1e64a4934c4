"""kaf evaluate."""

from kaf_cli.cli import inputs, outputs, reports
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.running import run_each
from kaf_cli.cli.saved import Saved
from kaf_cli.evaluation.holdout import Holdout
from kaf_cli.evaluation.training import Task
from kaf_cli.forecast.options import resolve
from kaf_cli.io.schema import Schema

HORIZON = shared.horizon("Score steps 1 to this from rolling origins (default 1).")
OUTPUT = shared.output("Write the report here.")


@with_options(
    panel(
        "What to score",
        shared.ALGO,
        Option("model", "Score this saved model, on all of FILE unless --test is given.", "MODEL"),
        shared.TEST,
        shared.FROZEN,
        shared.RESTART,
    ),
    panel("Forecast", HORIZON, *shared.FORECAST),
    panel("Output", OUTPUT, shared.JSON, shared.PREDICTIONS, shared.PLOT, shared.NO_ESCAPE, shared.QUIET),
    shared.INPUT,
    shared.FILTER,
    panel("Running", *shared.RUNNING),
)
def evaluate(file: shared.DataFile = None, *, options: Options) -> None:
    """Measure the error on data that the model has not seen.

    It trains on the first part of FILE, and predicts each value of the rest before learning from it.

    \b
    kaf evaluate series.csv --algo sm-kap
    kaf evaluate series.csv --horizon 24 --level 90
    kaf evaluate new.csv --model series.kaf
    """
    path, model = shared.data_path(file), options.get("model")
    given = {} if model else resolve(shared.settings_given(options))
    shared.refuse(options, () if model else ("restart",), "needs --model")
    outputs.check(options, path, model)
    report_path, failures = outputs.report_path(options, options.get("output", "-")), Failures(path)

    with shared.runner(options) as runner:
        saved = Saved(model, failures) if model else None
        if saved:
            saved.require_same_settings(options, but="horizon")
        table = inputs.read(path, options, failures, saved.first.schema if saved else None)
        if saved:
            tasks = [Task(*match) for match in saved.matches(table.series)]
        else:
            tasks = [Task(series, given) for series in table.series]
        job = holdout(options, table.schema)
        results = run_each("Evaluating", job, tasks, runner, options)
        runs = list(failures.sift((task.series.id for task in tasks), results))

    if runs:
        outputs.write_extras(runs, options, table.schema)
        reports.show(report_path, runs, options)
    failures.finish()


def holdout(options: Options, schema: Schema) -> Holdout:
    return Holdout(
        schema,
        options.get("test"),
        options.get("horizon", 1),
        not options.get("frozen"),
        options.get("restart", False),
    )
