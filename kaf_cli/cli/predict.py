"""kaf predict."""

from functools import partial
from typing import Annotated

import typer

from kaf_cli.batch.runner import Runner
from kaf_cli.cli import console, outputs
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.cli.feed import Feed
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.page import sparklines
from kaf_cli.cli.saved import Saved
from kaf_cli.cli.saver import EVERY, Saver
from kaf_cli.errors import UsageError
from kaf_cli.evaluation import plots
from kaf_cli.filters.settings import Setting
from kaf_cli.forecast.choice import NO_FUTURE_EXOG
from kaf_cli.forecast.fence import Limits
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.forecast.options import LEVEL
from kaf_cli.wording import quoted

CHART_WIDTH = 68


@with_options(
    panel(
        "Forecast",
        shared.horizon("Forecast this many steps (default: as trained). FILE is then only history."),
        LEVEL,
        *shared.LIMITS,
    ),
    panel(
        "Going through FILE",
        Option("learn", "Learn from each row after predicting it, and skip rows already seen."),
        Option("save", "Write the model here: at the end, at intervals, and when stopped.", "PATH"),
        Setting("save_every", f"The interval between saves (default {EVERY:g}).", metavar="SECONDS"),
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
)
def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model from `kaf train`.")],
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE", help="Further rows of the series; - is standard input.", show_default=False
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
    outputs.check(options, file, model, model_goes_to="save")
    failures = Failures(file or model)
    if "save" in options and not options.get("learn"):
        console.note("Without --learn, the saved model moves past these rows and will never learn them.")

    with shared.runner(options) as runner:
        saver = Saver(model, options)  # takes the lock, and so comes before the model is read
        saved = Saved(model, failures)
        _prepare(saved, options)
        forecasters = list(saved.forecasters.values())
        if file is not None:
            feed = Feed(file, saved, saver, runner, options)
            feed.run()
            forecasters = feed.forecasters() or forecasters
        if file is None or "horizon" in options:
            _forecast([each for each in forecasters if each.id not in failures.names], saved, runner, options)
    failures.finish()


def _prepare(saved: Saved, options: Options) -> None:
    if saved.first.model.exogs and options.get("horizon", 1) > 1:
        raise UsageError(NO_FUTURE_EXOG)
    for forecaster in saved.forecasters.values():
        forecaster.model.limits = Limits.of(forecaster.model.settings | options)


def _ahead(forecaster: Forecaster, horizon: int | None, level: float | None) -> Predictions:
    return forecaster.forecast(horizon, level=level)


def _forecast(forecasters: list[Forecaster], saved: Saved, runner: Runner, options: Options) -> None:
    job, done = partial(_ahead, horizon=options.get("horizon"), level=options.get("level")), []
    with console.progress("Forecasting", len(forecasters), wanted=len(forecasters) > 1) as advance:
        for forecaster, result in zip(forecasters, runner.map(job, forecasters), strict=True):
            done += [(forecaster, made) for made in saved.failures.sift([forecaster.id], [result])]
            advance(1)
    if not done:
        return
    with outputs.prediction_writer(
        options["output"], options, done[0][0], future=True, as_json=options.get("json", False)
    ) as writer:
        for forecaster, made in done:
            outputs.write_rows(writer, forecaster.id, made)
    _tell_limits(done)
    if any(not member.ready for each, _ in done for member in each.model.engine.members):
        console.note(
            "This history is too short for the longer lags, which weakens the forecast. Give more rows."
        )
    if "plot" in options:
        plots.save(
            options["plot"], plots.traces_figure([plots.Trace.ahead(*each) for each in done], saved.column)
        )
    if len(done) == 1 and outputs.is_terminal(options["output"]):
        _chart(*done[0])


def _chart(forecaster: Forecaster, made: Predictions) -> None:
    if len(future := made.prediction[: CHART_WIDTH // 2]) > 1:
        past = forecaster.model.recent[len(future) - CHART_WIDTH :, -1]
        console.note("│".join(sparklines(past, future)))


def _tell_limits(done: list[tuple[Forecaster, Predictions]]) -> None:
    held = [
        (each.id, limit) for each, made in done if (limit := each.model.held_at(made.prediction)) is not None
    ]
    if held:
        name, limit = held[0]
        others = f" and {len(held) - 1:,} more" if len(held) > 1 else ""
        series = "" if name is None else f" of series {quoted(name)}{others}"
        console.note(
            f"The forecast{series} reached the limit of {limit:.6g} and was held there; see --min and --max."
        )
