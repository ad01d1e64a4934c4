"""kaf evaluate."""

from kaf_cli.cli import options as shared
from kaf_cli.cli import outputs, reports
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.forecast.request import Request
from kaf_cli.workflows import evaluate as evaluation
from kaf_cli.workflows.holdout import Holdout

HORIZON = shared.horizon("Score forecasts that go this many steps ahead (default 1).")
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
    settings, how = shared.settings_given(options), shared.scoring(options)
    request = None if model else Request.parse(settings)
    shared.refuse(options, () if model else ("restart",), "needs --model")
    outputs.check(options, path, model)
    report_path, source = (
        outputs.report_path(options, options.get("output", "-")),
        shared.source(path, options),
    )

    with shared.job(options, path) as job:
        if request:
            table = source.read(job)
            runs = evaluation.evaluate(table, request, holdout(options), how, job)
        else:
            collection, how = shared.saved_model(options["model"], options), shared.scoring(options)
            collection.require_same(settings, but="horizon")
            table, restart = source.read(job, collection.schema), options.get("restart", False)
            runs = evaluation.evaluate_saved(collection, table, holdout(options), how, job, restart=restart)
        if runs:
            outputs.write_extras(runs, options, table.schema)
            reports.show(report_path, runs, options)


def holdout(options: Options) -> Holdout:
    return Holdout(options.get("test"), options.get("horizon", 1), learn=not options.get("frozen"))
