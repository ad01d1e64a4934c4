"""The commands put together, and each way of failing turned into a line and an exit code."""

import signal
from collections.abc import Callable, Sequence
from functools import cache, wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from kaf_cli.cli import console
from kaf_cli.cli.version import version_line
from kaf_cli.errors import KafError, UsageError
from kaf_cli.workflows.signals import Stopped

COMMANDS = ("train", "predict", "evaluate", "compare", "inspect", "algos")  # each has a module of its name


def command_named(name: str) -> Callable[..., None]:
    return getattr(import_module(f"kaf_cli.cli.{name}"), name)


@cache
def application(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """With these commands alone. Loading the others would slow every start."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(kaf)
    for name in names:
        app.command()(_quiet_on_closed_pipe(command_named(name)))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(version_line())
        raise typer.Exit


def kaf(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            help="Print the version, and whether the fast C loops are in use.",
            callback=_print_version,
            is_eager=True,
        ),
    ] = False,
) -> None:
    """Forecast time series from a file or a stream.

    \b
    kaf train series.csv                  learn a series, and write series.kaf
    kaf predict series.kaf --horizon 24   forecast its next 24 values
    kaf evaluate series.csv               measure the error on unseen data
    """


def _quiet_on_closed_pipe(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would catch the error itself, and exit with 1."""

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        try:
            command(**arguments)
        except BrokenPipeError:
            raise Stopped(signal.SIGPIPE) from None

    return wrapper


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code."""
    named = tuple(name for name in arguments[:1] if name in COMMANDS)
    try:
        app = application(named or COMMANDS)
        return app(arguments or ["--help"], prog_name="kaf", standalone_mode=False) or (0 if arguments else 2)
    except KafError as error:
        console.error(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except OSError as error:
        console.error(f"{error}.")
        return 1
    except MemoryError:
        console.error("Out of memory. Give less data at a time, or a smaller --budget or --window.")
        return 1
    except Exception as error:
        # Typer's usage errors have no public base class in all its versions.
        if not hasattr(error, "format_message"):
            raise
        command = " ".join(["kaf", *named])
        sentence = error.format_message().rstrip(".")
        console.error(f"{sentence}{'' if sentence.endswith('?') else '.'} See `{command} --help`.")
        return 2
