"""What a program can see of kaf. The same code records it for a release, and checks it for today's kaf."""

import csv
import dataclasses
import inspect
import io
import json
import os
import shlex
import tempfile

import typer

import kaf_cli
from kaf_cli.cli import app
from kaf_cli.cli.app import run

# Each model NAME.kaf is trained on NAME.csv with these options. NAME-next.csv has the rows that follow.
MODELS = {
    "auto": "--horizon 6",
    "many": "--horizon 3",
    "exog": "--column load --exog wind --algo sm-kap",
    "auto-exog": "--column load --exog wind",
    "shops": "--known offer --holidays DE --horizon 7 --budget 12 --quantiles 0.25",
    "months": "--horizon 6",
    "ets": "--algo ets --horizon 12",
    "filter": "--algo sm-kap --season 24 --budget 40 --horizon 12",
    "raw": "--algo sm-nklms --raw --bandwidth 3 --bound 0.5 --horizon 4",
}
PLANS = {
    "shops": "--future shops-plan.csv"
}  # for a forecast after NAME-next.csv; before it, that is the plan

_FEW = "--algos sm-knlms,rls --window 3"
_STUDY = f"compare auto.csv {_FEW} --noise 0.1 --runs 2 --train 30 --test 5 --scale auto"
# Together, these commands print every column and key.
TABLES = [
    "predict many.kaf --level 90",
    "predict many.kaf many-next.csv --level 90",
    "predict auto.kaf --level 90",
    "predict auto.kaf auto-next.csv",
    "train many.csv --algo rls --level 90 -o new.kaf --predictions -",
    "evaluate many.csv --algo rls --level 90 --predictions -",
    "inspect exog.kaf --dictionary -",
    "inspect auto.kaf --dictionary -",
    "predict months.kaf --total --level 90 --quantiles 0.5",
    "predict shops.kaf shops-next.csv --level 90",
    f"{_STUDY} --curves -",
]
REPORTS = [
    "predict many.kaf --level 90",
    "predict many.kaf many-next.csv --level 90",
    "train many.csv --algo sm-kap --level 90 -o new.kaf",
    "train auto.csv --config settings.yaml -o new.kaf",
    "evaluate auto.csv --algo sm-kap --level 90 --horizon 2",
    "evaluate auto-next.csv --model auto.kaf",
    f"compare many.csv {_FEW} --level 90 --horizon 2",
    _STUDY,
    "inspect many.csv",
    "inspect many.kaf",
    "inspect exog.kaf",
    "inspect shops.kaf",
    "predict months.kaf --total --level 90 --quantiles 0.5",
    "evaluate ets.csv --algo ets --quantiles 0.1,0.9 --horizon 2",
    "algos",
]


def kaf(command):
    """Run a command in this process, and return its standard output."""
    with tempfile.TemporaryFile() as output:
        before = os.dup(1)
        os.dup2(output.fileno(), 1)
        try:
            assert run(shlex.split(command)) == 0, command
        finally:
            os.dup2(before, 1)
            os.close(before)
        output.seek(0)
        return output.read().decode()


def objects(command):
    return [json.loads(line) for line in kaf(f"{command} --json").splitlines()]


def predictions(command):
    """The id, time and point prediction of each row."""
    return [[row.get("id"), row.get("time", row.get("step")), row["prediction"]] for row in objects(command)]


def widths(command):
    """The width of each row's 80% interval."""
    return [row["upper"] - row["lower"] for row in objects(f"{command} --level 80")]


def forecast(model, name, *, after_learning=False):
    """The command that forecasts from this model of NAME.csv."""
    plan = f"--future {name}-next.csv --horizon 7" if name in PLANS else ""
    return f"predict {model} {PLANS.get(name, '') if after_learning else plan}"


def columns(command):
    return next(csv.reader(io.StringIO(kaf(command))))


def keys(command):
    """The path of every JSON key, such as steps.mse."""
    return sorted(set(_paths(objects(command))))


def _paths(node):
    if isinstance(node, list):
        for item in node:
            yield from _paths(item)
    elif isinstance(node, dict):
        for key, value in node.items():
            yield key
            if key not in ("members", "weights", "effects"):  # what these hold is chosen from the data
                yield from (f"{key}.{path}" for path in _paths(value))


def options():
    """Every spelling of each command's options."""
    root = typer.main.get_command(getattr(app, "app", None) or app.application())  # the first is 0.2's
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag.startswith("-"))
        for name, command in {"kaf": root, **root.commands}.items()
    }


def exported():
    """The package's public names, with the documented methods and their parameters."""
    methods = ("fit", "update", "forecast", "save", "load")
    return {
        "names": sorted(kaf_cli.__all__),
        "predictions": [each.name for each in dataclasses.fields(kaf_cli.Predictions) if each.name[0] != "_"],
        "methods": {name: _parameters(getattr(kaf_cli.Forecaster, name)) for name in methods},
        "panel": {
            name: _parameters(getattr(kaf_cli.PanelForecaster, name))
            for name in (*methods, "retune", "forecaster")
        },
    }


def _parameters(method):
    parameters = inspect.signature(method).parameters.values()
    return {
        "positional": [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD],
        "keyword": [each.name for each in parameters if each.kind is each.KEYWORD_ONLY],
    }
