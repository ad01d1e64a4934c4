"""The options that several commands share, and what they stand for."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import Annotated, Any

from kaf_cli.batch.runner import Runner
from kaf_cli.cli import console, outputs
from kaf_cli.cli.config import parse_yaml
from kaf_cli.cli.declaring import Argument, Option, Options, panel
from kaf_cli.errors import KafError, UsageError
from kaf_cli.files import USUAL_WAIT
from kaf_cli.filters.settings import FILTER_SETTINGS, SEED, Setting, flag
from kaf_cli.io.options import ReadOptions
from kaf_cli.models.options import (
    AUTO,
    EMBEDDING_SETTINGS,
    LEVEL,
    NOISE_STD,
    QUANTILES,
    SERIES_SETTINGS,
    SETTING_NAMES,
    algo_named,
    takes,
)
from kaf_cli.store.collection import Collection
from kaf_cli.workflows.continuation import Continuation
from kaf_cli.workflows.holdout import Portion
from kaf_cli.workflows.job import JOBS, Job, Listener
from kaf_cli.workflows.scoring import Scoring
from kaf_cli.workflows.source import Source

DataFile = Annotated[
    str | None,
    Argument("FILE", "The data file. Give - or leave it out to read standard input."),
]


def words(given: Any) -> tuple[str, ...]:
    """
    >>> words("a, b"), words(["a,b"])
    (('a', 'b'), ('a,b',))
    """
    return tuple(
        filter(
            None,
            (str(word).strip() for word in (given if isinstance(given, list) else str(given).split(","))),
        )
    )


def _season(given: Any) -> Any:
    return "auto" if str(given).strip().lower() == "auto" else SERIES_SETTINGS["season"].check(given)


def _read_option(name: str, help: str, metavar: str) -> Option:
    parsers = {"exog": words, "known": words, "skip_rows": Setting(name, help, int).check}
    return Option(name, help, metavar, parsers.get(name))


_READ = {each.name: _read_option(each.name, **each.metadata) for each in fields(ReadOptions)}
_COLUMNS = ("column", "time", "id", "known", "exog", "censored")
_TIMES = ("frequency", "repeats", "gaps", "timezone", "ignore")

ALGO = Option(
    "algo", "The method. The default, auto, blends several; `kaf algos` lists the others.", "NAME", algo_named
)
TEST = Option(
    "test",
    "How much of the end of FILE to score: a share such as 30% (the default) or 0.3, or a number of rows.",
    "PART",
    Portion.parse,
)
FROZEN = Option("frozen", "Don't learn from the rows being scored.")
RESTART = Option(
    "restart",
    "Treat FILE as a separate series, not as the next rows. The model keeps what it has learnt.",
)
REWIND = Option(
    "rewind", "Move the model's time back after a mistyped future date. It keeps what it has learnt."
)
JSON = Option("json", "Print JSON, one object on each line.")
PREDICTIONS = Option("predictions", "Also write each one-step prediction, as CSV or .parquet.", "PATH")
PLOT = Option("plot", "Draw the results in this .png, .svg or .pdf file.", "PATH")
NO_ESCAPE = Option("no_escape", "Don't put a ' before ids such as =A1, which spreadsheets take for formulas.")
QUIET = Option("quiet", "Print no notes or progress. Warnings and errors are still printed.", aliases=("-q",))
CONFIG = Option(
    "config", "Read options from this YAML file, as in `horizon: 24`. Those on the command line win.", "FILE"
)
WAIT = Option.of(
    Setting(
        "wait",
        f"How long to wait for another job that is writing the same file (default {USUAL_WAIT:g}).",
        metavar="SECONDS",
    )
)


def horizon(help: str) -> Option:
    return Option.of(replace(SERIES_SETTINGS["horizon"], help=help))


def output(help: str) -> Option:
    return Option("output", help, "PATH", aliases=("-o",))


LIMITS = (SERIES_SETTINGS["min"], SERIES_SETTINGS["max"])
SPREAD = (LEVEL, QUANTILES)
HOLIDAYS = Option(
    "holidays", "Allow for the public holidays of a country or region, such as DE or US-CA.", "CODE"
)
WEEKEND = Option(
    "weekend",
    "The days of the weekend, such as fri,sat. By default those of the --holidays country, or sat,sun.",
    "DAYS",
)
FORECAST = (
    Option("season", SERIES_SETTINGS["season"].help, "N,...", _season),
    HOLIDAYS,
    WEEKEND,
    Option("no_pool", "Let each series learn from its own values alone, and not from the others in FILE."),
    *SPREAD,
    *LIMITS,
)

FILTER = panel(
    "Filter settings (rarely needed: each has a default or is tuned)",
    SERIES_SETTINGS["window"],
    Option(
        "raw",
        "Run the filter as its paper defines it, on the values as they are, with no tuning. "
        "Most kernel filters then grow without limit, unless you give --budget.",
    ),
    *(setting for name, setting in FILTER_SETTINGS.items() if name != SEED.name),
    NOISE_STD,
    *EMBEDDING_SETTINGS.values(),
    Option(
        "members",
        "Blend these methods instead of auto's choice, as in '[{algo: ets}, {algo: rls}]'. "
        "`kaf train --json` lists a model's members under settings.",
        "YAML",
        partial(parse_yaml, source="--members"),
    ),
)

INPUT = [
    *panel("Columns", *(_READ[name] for name in _COLUMNS)),
    *panel("Times", *(_READ[name] for name in _TIMES)),
    *panel(
        "File format (detected unless given)",
        *(option for name, option in _READ.items() if name not in _COLUMNS + _TIMES),
        Option("skip_bad_lines", "Skip a line that can't be read, with a warning, instead of stopping."),
    ),
]

RUNNING = (
    CONFIG,
    JOBS,
    Option(
        "scheduler", "Do the work on the Dask cluster at this address, such as tcp://host:8786.", "ADDRESS"
    ),
    SEED,
)


def settings_given(options: Options) -> Options:
    """Every command takes --seed, though few filters have a use for it."""
    given = {name: options[name] for name in SETTING_NAMES if options.get(name, False) is not False}
    if not takes(options.get("algo", AUTO), "seed"):
        given.pop("seed", None)
    return given


def read_options(options: Options) -> ReadOptions:
    return ReadOptions(**{name: options[name] for name in _READ if name in options})


def source(path: str, options: Options) -> Source:
    return Source(path, read_options(options), options.get("skip_bad_lines", False))


def continuation(options: Options) -> Continuation:
    refuse(options, ("rewind",) if options.get("restart") else (), "and --restart exclude each other")
    return Continuation(*(options.get(name, False) for name in ("learn", "restart", "rewind")))


def saved_model(path: str, options: Options) -> Collection:
    """Open a model. Its quantiles join the options, unless those have some."""
    collection = Collection.load(path)
    options["quantiles"] = collection.wanted(None, options.get("quantiles")).quantiles
    return collection


def scoring(options: Options) -> Scoring:
    return Scoring(outputs.wanted(options), keep="predictions" in options or "plot" in options)


@contextmanager
def job(options: Options, path: str, *, progress: bool = True) -> Iterator[Job]:
    """A job on the data at `path`, which reports to the terminal. If any series failed, it exits with 1."""
    listener = Listener(console.note, console.warn, console.error, partial(console.progress, wanted=progress))
    with Runner(options.get("jobs", 1), options.get("scheduler")) as workers:
        started = Job(path, listener, workers)
        yield started
    if started.failures.names:
        raise KafError(started.failures.summary())


def data_path(file: str | None) -> str:
    if file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("Give a data FILE, as in `kaf train series.csv`, or pipe one in.")
    return "-" if file is None else file


def refuse(options: Options, names: tuple[str, ...], reason: str) -> None:
    """An option that would have no effect is a mistake worth hearing of."""
    for name in names:
        if options.get(name, False) is not False:
            raise UsageError(f"{flag(name)} {reason}.")
