"""kaf predict."""

from typing import Annotated

import typer

from kaf_cli.cli import console, outputs
from kaf_cli.cli import options as shared
from kaf_cli.cli.answers import Answers
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Setting
from kaf_cli.forecast.choice import NO_FUTURE_EXOG
from kaf_cli.forecast.fence import Limits
from kaf_cli.forecast.options import LEVEL
from kaf_cli.workflows.checkpoint import EVERY, Checkpoint
from kaf_cli.workflows.collection import Collection
from kaf_cli.workflows.feed import Feed, Update
from kaf_cli.workflows.forecasting import Outlook, forecast


@with_options(
    panel(
        "Forecast",
        shared.horizon(
            "Forecast this many steps (default: as trained). With FILE, the forecast starts after its rows."
        ),
        LEVEL,
        *shared.LIMITS,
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
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model from `kaf train`.")],
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE", help="New rows of the series. Give - to read standard input.", show_default=False
        ),
    ] = None,
    *,
    options: Options,
) -> None:
    """Forecast the next values, or predict each row of a file or stream.

    \b
    kaf predict series.kaf --horizon 24 --level 90
    kaf predict series.kaf new.csv --learn --save series.kaf
    tail -f live.csv | kaf predict series.kaf - --learn --level 99
    """
    if file is None:
        shared.refuse(
            options, ("learn", "save", "restart", *(each.name for each in shared.INPUT)), "needs a data FILE"
        )
    if model == file == "-":
        raise UsageError("MODEL and FILE can't both be standard input.")
    shared.refuse(options, () if "save" in options else ("save_every",), "needs --save")
    options.setdefault("output", "-")
    outputs.check(options, file, model, model_goes_to="save", predicts=True)
    if "save" in options and not options.get("learn"):
        console.warn("Without --learn, the saved model moves past these rows and will never learn them.")

    answers_rows = file is not None and "horizon" not in options
    progress = not outputs.is_terminal(options["output"])
    with shared.job(options, file or model, progress=progress) as job, Answers(options) as answers:
        checkpoint = _checkpoint(model, options)
        collection, names = Collection.load(model), []
        _prepare(collection, options)
        if file is not None:
            update = Update(options.get("learn", False), options.get("restart", False), options.get("level"))
            feed = Feed(collection, update, job, answers if answers_rows else None, checkpoint)
            names = feed.follow(shared.source(file, options))
        if not answers_rows:
            answers.write_forecasts(
                forecast(collection, Outlook(options.get("horizon"), options.get("level")), job, names)
            )


def _checkpoint(model: str, options: Options) -> Checkpoint | None:
    if "save" not in options:
        return None
    return Checkpoint(options["save"], model, options.get("save_every", EVERY), outputs.wait(options))


def _prepare(collection: Collection, options: Options) -> None:
    if collection.first.model.exogs and options.get("horizon", 1) > 1:
        raise UsageError(NO_FUTURE_EXOG)
    for forecaster in collection.values():
        forecaster.model.limits = Limits.of(forecaster.model.settings | options)
