"""The commands as Typer has them, for the help and for the errors in a command line."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Annotated, Any, get_args

import typer

from kaf_cli.cli.declaring import Option
from kaf_cli.cli.version import version_line


def application_of(commands: Iterable[Callable[..., None]]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(kaf)
    for command in commands:
        app.command()(_annotated(command))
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


def _annotated(command: Any) -> Callable[..., None]:
    @wraps(command)
    def wrapper(**values: Any) -> None:
        command(**values)

    arguments = inspect.signature(command).parameters.values()
    parameters = [*map(_argument, arguments), *map(_option, command.declared.values())]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _argument(parameter: inspect.Parameter) -> inspect.Parameter:
    kind, declared = get_args(parameter.annotation)
    info = typer.Argument(metavar=declared.metavar, help=declared.help, show_default=False)
    return parameter.replace(annotation=Annotated[kind, info])


def _option(option: Option) -> inspect.Parameter:
    """Typer takes every value as text, so that flags and config files share one check."""
    info = typer.Option(
        *option.flags,
        help=option.help,
        metavar=option.metavar or " ",
        rich_help_panel=option.panel,
        show_default=False,
    )
    annotation = Annotated[str | None, info] if option.metavar else Annotated[bool, info]
    default = None if option.metavar else False
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )
