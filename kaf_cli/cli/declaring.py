"""Options declared once, for many commands, and given by flag or by config file alike."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Self

from kaf_cli.cli import console
from kaf_cli.cli.config import read_config
from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Setting, flag, suggestion
from kaf_cli.models.options import yielding_to

Options = dict[str, Any]  # only those given, parsed

COMMON_PANEL = "Options"  # Typer's own, which it shows first
COMMON = (
    "horizon",
    "column",
    "time",
    "id",
    "known",
    "algo",
    "algos",
    "test",
    "output",
    "plot",
    "json",
    "quiet",
)

_RIVALS = {"horizon": "until", "until": "horizon"}
_SWITCH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Argument:
    """It annotates a positional parameter of a command."""

    metavar: str
    help: str


@dataclass(frozen=True)
class Option:
    """Without a `metavar` it is a switch. Without `parse` its value is text."""

    name: str
    help: str
    metavar: str | None = None
    parse: Callable[[Any], Any] | None = None
    aliases: tuple[str, ...] = ()
    panel: str = COMMON_PANEL

    @classmethod
    def of(cls, setting: Setting) -> Self:
        choices = f" One of {', '.join(setting.choices)}." if setting.choices else ""
        metavar = "WORD" if setting.choices else "N,..." if setting.many else setting.metavar
        return cls(setting.name, setting.help + choices, metavar, setting.check)

    def value(self, given: Any) -> Any:
        if self.parse:
            return self.parse(given)
        if self.metavar:
            return ",".join(map(str, given)) if isinstance(given, list) else str(given)
        if str(given).lower() not in _SWITCH_WORDS:
            raise UsageError(f"{self.name} must be true or false, not {given}.")
        return _SWITCH_WORDS[str(given).lower()]

    @property
    def flags(self) -> tuple[str, ...]:
        return flag(self.name), *self.aliases


def panel(title: str, *options: Option | Setting) -> list[Option]:
    """Options that the help lists together."""
    return [replace(each if isinstance(each, Option) else Option.of(each), panel=title) for each in options]


def with_options(
    *panels: Iterable[Option], common: Iterable[str] = COMMON
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these options, with the `common` ones first. It receives them in `options`."""
    listed = {option.name: option for options in panels for option in options}
    first = {name: replace(listed.pop(name), panel=COMMON_PANEL) for name in common if name in listed}
    declared = first | listed

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *arguments, _ = inspect.signature(command).parameters.values()

        @wraps(command)
        def wrapper(**values: Any) -> None:
            flags = {
                name: value for name in declared if (value := values.pop(name, None)) not in (None, False)
            }
            given = _from_config(flags, declared) | flags
            options = {name: declared[name].value(value) for name, value in given.items()}
            console.set_quiet(options.get("quiet", False))
            command(**values, options=options)

        wrapper.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
        wrapper.declared = declared  # type: ignore[attr-defined]
        return wrapper

    return decorate


def _from_config(flags: Options, declared: dict[str, Option]) -> Options:
    if "config" not in flags:
        return {}
    names = {word[2:]: name for name, option in declared.items() for word in option.flags if word[1] == "-"}
    del names["config"]
    options = {}
    for key, value in read_config(flags["config"]).items():
        if (name := names.get(key.replace("_", "-"))) is None:
            raise UsageError(
                f"{flags['config']}: this command has no option {key}.{suggestion(key, tuple(names))}"
            )
        if _RIVALS.get(name) not in flags:
            options[name] = value
    return {name: value for name, value in yielding_to(flags, options).items() if value is not None}
