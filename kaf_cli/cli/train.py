"""kaf train."""

import shlex
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from kaf_cli.cli import description, outputs, reports
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.errors import UsageError
from kaf_cli.files import descriptor_named, is_replaceable
from kaf_cli.forecast.request import Request
from kaf_cli.report.report import Run
from kaf_cli.store.collection import Collection
from kaf_cli.workflows import retune as retuning
from kaf_cli.workflows import train as training
from kaf_cli.workflows.checkpoint import Checkpoint
from kaf_cli.workflows.scoring import Runs, Scoring


@with_options(
    panel(
        "Continuing a model",
        shared.ALGO,
        shared.output("Where to write the model (default: FILE's name with .kaf, in this folder)."),
        Option(
            "resume", "Update this model with the rows of FILE that it has not seen, and save it.", "MODEL"
        ),
        Option(
            "retune",
            "With --resume, tune again on the rows that the model keeps. FILE may be left out.",
        ),
        shared.RESTART,
        shared.REWIND,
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
    resume, retune = options.get("resume"), options.get("retune", False)
    shared.refuse(options, ("plot", "predictions") if retune and file is None else (), "needs a data FILE")
    shared.refuse(options, () if resume else ("restart", "rewind", "retune"), "needs --resume")
    path = None if retune and file is None else shared.data_path(file)
    settings, how, continuation = (
        shared.settings_given(options),
        _scoring(options),
        shared.continuation(options),
    )
    request = None if resume else Request.parse(settings)
    options.setdefault("output", resume or model_name(path or "-"))
    model = options["output"]
    if outputs.is_terminal(model):
        raise UsageError("A model is not text. Give --output a file or a pipe.")
    outputs.check(options, path, resume, model_goes_to="output")
    report_path = "/dev/stderr" if descriptor_named(model) == 1 else outputs.report_path(options)
    source = None if path is None else shared.source(path, options)

    with (
        shared.job(options, path or model) as job,
        closing(Checkpoint(model, wait=outputs.wait(options), afresh=not resume)) as checkpoint,
    ):
        if source and request:
            collection, runs = training.train(source.read(job), request, how, job)
        else:
            collection = shared.saved_model(options["resume"], options)
            collection.require_same(settings)
            runs = Runs()
            if source:
                continuation = replace(continuation, pipe=source.is_stream)
                how = _scoring(options)  # now with the model's own quantiles
                runs = training.resume(
                    collection, source.read(job, collection.schema), continuation, how, job
                )
            else:
                collection.require_remembered(options)
            if retune:
                retuning.retune(collection, job)
                runs = retuning.runs_after(collection, runs)
                job.note("Chose the settings again. `kaf inspect` on the model shows them.")
        if runs:
            shown = report_path if source or options.get("json") else None  # with no rows there are no errors
            checkpoint.save_after(partial(_deliver, runs, collection, shown, options), collection)
            if is_replaceable(model) and not options.get("quiet"):  # the hint opens a block
                job.note(f"Wrote {model}. To forecast: kaf predict {shlex.quote(model)}{_hint(collection)}")


def _scoring(options: Options) -> Scoring:
    how = shared.scoring(options)
    return how if options.get("json") else replace(how, most_described=description.MOST_SERIES)


def _deliver(runs: Sequence[Run], collection: Collection, report_path: str | None, options: Options) -> None:
    outputs.write_extras(runs, options, collection.schema)
    if report_path:
        reports.show(report_path, runs, options)


def _hint(collection: Collection) -> str:
    """The options that a first forecast is likely to want."""
    schema, sample = collection.schema, collection.sample
    if schema and schema.known:
        return "" if sample.timelines[0].pending else " --future PLAN.csv"
    return "" if sample.request.horizon else " --horizon 12"


def model_name(path: str) -> str:
    """
    >>> model_name("data/load.2024.csv.gz"), model_name("-")
    ('load.2024.kaf', 'model.kaf')
    """
    unnamed = path in ("-", "/dev/stdin") or descriptor_named(path) is not None
    return "model.kaf" if unnamed else Path(path.removesuffix(".gz")).stem + ".kaf"
