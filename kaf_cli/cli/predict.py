"""kaf predict."""

from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Annotated

from kaf_cli.cli import options as shared
from kaf_cli.cli import outputs
from kaf_cli.cli.answers import RowOutput, write_forecasts
from kaf_cli.cli.declaring import Argument, Option, Options, panel, with_options
from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Setting
from kaf_cli.report import plots
from kaf_cli.store.collection import REMEMBERED, Collection
from kaf_cli.workflows import predict as predicting
from kaf_cli.workflows.checkpoint import EVERY, Checkpoint
from kaf_cli.workflows.forecast import Horizon, forecast, traces
from kaf_cli.workflows.source import Source

FORMATS = (
    "sep",
    "decimal",
    "thousands",
    "encoding",
    "header",
    "skip_rows",
    "date_format",
    "date_order",
    "missing",
    "sheet",
)


@with_options(
    panel(
        "Forecast",
        shared.horizon(
            "Forecast this many steps (default: as trained). With FILE, the forecast starts after its rows."
        ),
        Option("until", "Forecast up to and including this time, in place of --horizon.", "TIME"),
        Option(
            "future",
            "Forecast the times in this file, which gives the --known columns for each.",
            "FILE",
        ),
        Option("total", "Print one row for each series: the sum of its forecast, with its own interval."),
        *shared.SPREAD,
        *shared.LIMITS,
        shared.HOLIDAYS,
        shared.WEEKEND,
    ),
    panel(
        "Predicting the rows of FILE",
        Option("learn", "Learn from each row after predicting it, and skip rows already seen."),
        Option(
            "save",
            "Write the updated model here: at intervals, at the end, and when the run is stopped.",
            "PATH",
        ),
        Setting(
            "save_every",
            f"How often --save writes the model during a run (default {EVERY:g}).",
            metavar="SECONDS",
        ),
        shared.RESTART,
        shared.REWIND,
    ),
    panel(
        "Output",
        shared.output("Write the predictions here, as CSV or .parquet."),
        shared.JSON,
        shared.PLOT,
        shared.NO_ESCAPE,
        shared.QUIET,
    ),
    shared.INPUT,
    panel("Running", *shared.RUNNING, shared.WAIT),
    common=("horizon", "until", "future", "level", "quantiles", "total", "output", "plot", "json", "quiet"),
)
def predict(
    model: Annotated[str, Argument("MODEL", "A model from `kaf train`.")],
    file: Annotated[
        str | None, Argument("FILE", "New rows of the series. Give - to read standard input.")
    ] = None,
    *,
    options: Options,
) -> None:
    """Forecast the next values, or predict each row of a file or stream.

    \b
    kaf predict series.kaf --horizon 24 --level 90
    kaf predict sales.kaf --future plan.csv --quantiles 0.1,0.5,0.9
    kaf predict series.kaf new.csv --learn --save series.kaf
    tail -F live.csv | kaf predict series.kaf - --learn --level 99
    """
    _check(model, file, options)
    options.setdefault("output", "-")
    outputs.check(options, file, model, model_goes_to="save", predicts=True)
    ahead = Horizon(
        options.get("horizon"), options.get("until"), outputs.wanted(options), options.get("total", False)
    )
    forecasts = file is None or any(options.get(name) for name in ("horizon", "until", "future", "total"))
    source = None if file is None else shared.source(file, options)

    progress = not outputs.is_terminal(options["output"])
    with shared.job(options, file or model, progress=progress) as job, ExitStack() as stack:
        checkpoint = stack.enter_context(closing(_checkpoint(options))) if "save" in options else None
        collection, future, names = _loaded(model, file, options), None, []
        ahead = replace(ahead, wanted=outputs.wanted(options))
        if "future" in options:  # before the model moves, so that a fault in it changes nothing
            formats = shared.read_options({name: options[name] for name in _for_future(file, options)})
            future = Source(options["future"], formats).read_plan(job, collection.schema)
        if source:
            sink = (
                None
                if forecasts
                else stack.enter_context(RowOutput(collection, options, live=source.is_stream))
            )
            names = predicting.predict(
                collection, source, shared.continuation(options), ahead.wanted, job, sink, checkpoint
            )
        if forecasts:
            names = write_forecasts(
                forecast(collection, ahead, job, future=future, names=names), collection, options
            )
            if names and "plot" in options:
                shown = traces(collection, ahead, future, names)
                figure = plots.traces_figure(shown, collection.column, options.get("level"))
                plots.save(options["plot"], figure, outputs.wait(options))


def _for_future(file: str | None, options: Options) -> list[str]:
    """Without a data FILE, the options for a file's format describe the one of --future."""
    return [name for name in FORMATS if name in options and "future" in options and file is None]


def _check(model: str, file: str | None, options: Options) -> None:
    allowed = (*REMEMBERED, *_for_future(file, options))
    reading = (each.name for each in shared.INPUT if each.name not in allowed)
    if file is None:
        shared.refuse(options, ("learn", "save", "restart", "rewind", *reading), "needs a data FILE")
    if [model, file, options.get("future")].count("-") > 1:
        raise UsageError("Only one of MODEL, FILE and --future can be standard input.")
    shared.refuse(options, () if "save" in options else ("save_every",), "needs --save")
    shared.refuse(options, () if options.get("learn") else ("rewind",), "needs --learn")


def _checkpoint(options: Options) -> Checkpoint:
    return Checkpoint(options["save"], every=options.get("save_every", EVERY), wait=outputs.wait(options))


def _loaded(model: str, file: str | None, options: Options) -> Collection:
    collection = shared.saved_model(model, options)
    collection.limit(options.get("min"), options.get("max"))
    collection.require_same({name: options[name] for name in ("holidays", "weekend") if name in options})
    if file is None:
        collection.require_remembered(options)
    return collection
