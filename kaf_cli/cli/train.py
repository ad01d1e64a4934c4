"""kaf train."""

import shlex
from pathlib import Path

from kaf_cli.cli import console, outputs, reports
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.errors import UsageError
from kaf_cli.files import Claim, descriptor_named, is_replaceable
from kaf_cli.forecast.options import resolve
from kaf_cli.workflows import training
from kaf_cli.workflows.collection import Collection


@with_options(
    panel(
        "Model",
        shared.ALGO,
        shared.output("Where to write the model (default: FILE's name with .kaf, in this folder)."),
        Option(
            "resume", "Teach this model the rows of FILE that it has not seen, and write it back.", "MODEL"
        ),
        shared.RESTART,
    ),
    panel(
        "Forecast",
        shared.horizon("How many steps ahead you will forecast (default 1). The model is tuned for that."),
        *shared.FORECAST,
    ),
    panel("Output", shared.JSON, shared.PREDICTIONS, shared.PLOT, shared.NO_ESCAPE, shared.QUIET),
    shared.INPUT,
    shared.FILTER,
    panel("Running", *shared.RUNNING, shared.WAIT),
)
def train(file: shared.DataFile = None, *, options: Options) -> None:
    """Learn a series, and write a model of it.

    It finds the columns, the time step and the seasons, and tunes the model, unless you say otherwise.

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
    model_is_piped = descriptor_named(options["output"]) == 1
    report_path = "/dev/stderr" if model_is_piped else outputs.report_path(options)
    source = shared.source(path, options)

    with shared.job(options, path) as job:
        claim = Claim(options["output"], outputs.wait(options), afresh=not resume)
        if resume:
            collection = Collection.load(resume)
            collection.require_same(shared.settings_given(options))
            table = source.read(job, collection.schema)
            restart = options.get("restart", False)
            runs = training.resume(
                collection, table, shared.one_pass(options), job, restart=restart, pipe=source.is_stream
            )
        else:
            table = source.read(job)
            collection, runs = training.train(table, given, shared.one_pass(options), job)

        def deliver() -> None:
            outputs.write_extras(runs, options, table.schema)
            reports.show(report_path, runs, options)

        if runs:
            training.save_after(deliver, collection, claim)
            if is_replaceable(model := options["output"]):
                ahead = "" if table.schema.exog or "horizon" in options else " --horizon 12"
                console.note(f"Wrote {model}. To forecast: kaf predict {shlex.quote(model)}{ahead}")


def model_name(path: str) -> str:
    """
    >>> model_name("data/load.2024.csv.gz"), model_name("-")
    ('load.2024.kaf', 'model.kaf')
    """
    unnamed = path in ("-", "/dev/stdin") or descriptor_named(path) is not None
    return "model.kaf" if unnamed else Path(path.removesuffix(".gz")).stem + ".kaf"
