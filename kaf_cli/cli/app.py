"""The commands put together, and each way of failing turned into a line and an exit code."""

import inspect
import signal
from collections.abc import Callable, Sequence
from functools import cache, wraps
from importlib import import_module
from typing import TYPE_CHECKING, Any

from kaf_cli.cli import console
from kaf_cli.errors import KafError, UsageError
from kaf_cli.workflows.signals import Stopped

if TYPE_CHECKING:
    import typer

COMMANDS = ("train", "predict", "evaluate", "compare", "inspect", "algos")  # each has a module of its name


def command_named(name: str) -> Callable[..., None]:
    return getattr(import_module(f"kaf_cli.cli.{name}"), name)


@cache
def application(names: Sequence[str] = COMMANDS) -> "typer.Typer":
    """With these commands alone. Loading the others would slow every start."""
    from kaf_cli.cli.usage import application_of

    return application_of(_quiet_on_closed_pipe(command_named(name)) for name in names)


def plain_values(command: Any, words: Sequence[str]) -> dict[str, Any] | None:
    """What Typer would make of these words, or None unless they are all plain and in order.

    Loading Typer takes as long as a small forecast, so it is left to give the help and to explain mistakes.
    """
    options = {flag: option for option in command.declared.values() for flag in option.flags}
    values: dict[str, Any] = {}
    arguments, rest = [], iter(words)
    for word in rest:
        if option := options.get(word):
            values[option.name] = next(rest, None) if option.metavar else True
        elif word == "-" or not word.startswith("-"):
            arguments.append(word)
        else:
            return None
    try:
        named = inspect.signature(command).bind(*arguments).arguments
    except TypeError:
        return None
    return None if None in values.values() else named | values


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
        if named and (values := plain_values(command := command_named(*named), arguments[1:])) is not None:
            _quiet_on_closed_pipe(command)(**values)
            return 0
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
        called = " ".join(["kaf", *named])
        sentence = error.format_message().rstrip(".")
        console.error(f"{sentence}{'' if sentence.endswith('?') else '.'} See `{called} --help`.")
        return 2
