"""Write docs/commands.md from the declarations that `kaf --help` is made of."""

import inspect
from itertools import groupby
from pathlib import Path

from kaf_cli.cli.app import COMMANDS, command_named
from kaf_cli.cli.declaring import Option
from kaf_cli.cli.options import FILTER, INPUT
from kaf_cli.filters.settings import flag

PAGE = Path(__file__).with_name("commands.md")
INTRODUCTION = """\
# Commands

<!-- Made by docs/make_commands.py. Change the help, not this page. -->

`kaf COMMAND --help` prints the same. `python -m kaf_cli` is another name for `kaf`, and `kaf --version` tells
which back end is in use. A path may be `-` for standard input or output. [Output](output.md) has the columns,
keys and exit codes.

A `--config` file is YAML whose keys are a command's long option names, such as `step-size: 0.1` or
`json: true`. An unknown key is an error. An option on the command line wins over the same key in the file.
It also cancels the keys that would override it: `--bound` cancels `bound-ratio`, and `--window` or `--season`
cancels `lags` and `members`.
"""
SHARED = [*INPUT, *FILTER]


def table(options: list[Option]) -> list[str]:
    lines = ["| Option | Meaning |", "| --- | --- |"]
    for option in options:
        usage = " ".join(filter(None, (", ".join((flag(option.name), *option.aliases)), option.metavar)))
        lines.append(f"| `{usage}` | {option.help} |".replace("N|", "N\\|"))
    return [*lines, ""]


def link(title: str) -> str:
    anchor = "".join(letter for letter in title.lower() if letter.isalpha() or letter == " ")
    return f"[{title.partition(' (')[0].lower()}](#{anchor.replace(' ', '-')})"


def page() -> str:
    lines = [INTRODUCTION]
    for command in map(command_named, COMMANDS):
        text, _, examples = inspect.cleandoc(command.__doc__).partition("\b\n")
        arguments = [
            name.upper() if each.default is each.empty else f"[{name.upper()}]"
            for name, each in inspect.signature(command).parameters.items()
            if each.kind != each.KEYWORD_ONLY
        ]
        lines += [
            " ".join(["## kaf", command.__name__, *arguments]),
            "",
            text.strip(),
            "",
            "```",
            examples,
            "```",
            "",
        ]
        options = command.declared.values()
        lines += table([option for option in options if option not in SHARED])
        if shared := dict.fromkeys(option.panel for option in options if option in SHARED):
            lines += [f"It also takes the options for {', '.join(map(link, shared))}.", ""]
    for title, options in groupby(SHARED, lambda option: option.panel):
        lines += [f"## {title}", "", *table(list(options))]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
