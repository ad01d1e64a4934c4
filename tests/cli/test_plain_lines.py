"""A plain command line is read without Typer, and must mean the same."""

import pytest
import typer

from kaf_cli.cli.app import application, command_named, plain_values


@pytest.mark.parametrize(
    "line",
    [
        "train",
        "train a.csv --horizon 12 -q -o m.kaf",
        "train --min -5 - --column --quiet",
        "train a.csv --horizon 1 --horizon 2 -o x --output y --json --json",
        "predict m.kaf --learn - --level 90",
        "inspect m.kaf",
        "algos --json",
    ],
)
def test_it_gives_what_typer_gives(line):
    name, *words = line.split()
    theirs = typer.main.get_command(application()).commands[name].make_context(name, list(words)).params
    given = {key: value for key, value in theirs.items() if value not in (None, False)}
    assert plain_values(command_named(name), words) == given


@pytest.mark.parametrize(
    "line",
    [
        "train -h",
        "train a b",
        "train --hor 3",
        "train a --horizon",
        "train --horizon=3",
        "train -- -a",
        "predict",
    ],
)
def test_any_other_is_left_to_typer(line):
    name, *words = line.split()
    assert plain_values(command_named(name), words) is None
