"""The files that a command writes: checked before the work, and replaced whole."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations
from typing import Any, BinaryIO

from kaf_cli.cli.declaring import Options
from kaf_cli.errors import UsageError
from kaf_cli.extras import require
from kaf_cli.files import USUAL_WAIT, descriptor_named, replacing, require_writable
from kaf_cli.filters.settings import flag
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.io.schema import Schema
from kaf_cli.io.writer import PredictionWriter
from kaf_cli.report import plots
from kaf_cli.report.report import Run
from kaf_cli.workflows.sinks import Answer, Columns, Kind, write_in_turn

PATH_OPTIONS = ("output", "predictions", "save", "plot", "dictionary", "curves")


def check(
    options: Options,
    data: str | None,
    model: str | None = None,
    *,
    model_goes_to: str | None = None,
    predicts: bool = False,
) -> None:
    """Refuse outputs that would replace an input or each other, or that can't be written.

    `model_goes_to` names the option that takes a model. With `predicts`, --output takes predictions.
    """
    paths = {name: options[name] for name in PATH_OPTIONS if name in options}
    inputs = {"data file": data, "config file": options.get("config"), "model": model}
    inputs["--future file"] = options.get("future")
    for name, path in [*paths.items(), ("", "-")]:
        for what, source in inputs.items():
            if source is not None and _same_file(path, source) and (what, name) != ("model", model_goes_to):
                given = "Standard output" if path == "-" else f"{flag(name)} {path}"
                raise UsageError(f"{given} would write over the {what}. Give another path.")
    for (name, path), (other, other_path) in combinations(paths.items(), 2):
        if _destination(path) == _destination(other_path) != os.devnull:
            raise UsageError(f"{flag(name)} and {flag(other)} both go to {path}. Give each its own path.")
    if "plot" in paths:
        plots.prepare(paths["plot"])
    tables = ("predictions", "output") if predicts and not options.get("json") else ("predictions",)
    for name, path in paths.items():
        if is_parquet(path) and name != model_goes_to:
            if name not in tables:
                cause = "--json writes JSON" if predicts else "only predictions can be written as Parquet"
                raise UsageError(f"{flag(name)} {path} names a Parquet file, but {cause}. Give another name.")
            require("pyarrow", "parquet")
        require_writable(path, wait(options))


def wait(options: Options) -> float:
    return options.get("wait", USUAL_WAIT)


def is_parquet(path: str) -> bool:
    return path.lower().endswith(".parquet")


def _destination(path: str) -> int | str:
    return descriptor_named(path) or os.path.realpath(path)


def _same_file(output: str, source: str) -> bool:
    """Through links and redirections too. A terminal or a socket may serve both ways."""
    with suppress(OSError):
        written, read = descriptor_named(output) or output, 0 if source == "-" else source
        return os.path.isfile(read) and os.path.samestat(os.stat(written), os.stat(read))
    return False


def report_path(options: Options, path: str = "-") -> str:
    """Where a report goes: to standard error, if data has taken standard output."""
    taken = [name for name in PATH_OPTIONS if descriptor_named(options.get(name, "")) == 1]
    if descriptor_named(path) != 1 or not taken or (taken == ["output"] and path == options["output"]):
        return path
    if options.get("json"):
        raise UsageError(
            f"--json and {flag(taken[0])} can't share standard output. Give {flag(taken[0])} a file."
        )
    return "/dev/stderr"


def write_json(path: str, objects: Iterable[Mapping[str, Any]], wait: float = USUAL_WAIT) -> None:
    with replacing(path, wait) as file:
        file.writelines(json.dumps(each, allow_nan=False).encode() + b"\n" for each in objects)


def wanted(options: Options) -> Wanted:
    return Wanted.of(options.get("level"), options.get("quantiles"))


@contextmanager
def prediction_writer(
    file: BinaryIO, name: str, columns: Columns, options: Options, *, header: bool = True
) -> Iterator[PredictionWriter]:
    """A writer to the open file that the option of this `name` gave."""
    kind: Kind = "parquet" if is_parquet(options[name]) else "csv"
    if name == "output" and options.get("json"):
        kind = "json"
    writer = columns.writer(file, kind, escape=not options.get("no_escape"), header=header)
    yield writer
    writer.close()


def write_extras(runs: Sequence[Run], options: Options, schema: Schema | None) -> None:
    """The --predictions and --plot of a training or an evaluation."""
    if "predictions" in options:
        columns = Columns.of(schema, runs[0].report.id, runs[0].label_column, wanted(options))
        with (
            replacing(options["predictions"], wait(options)) as file,
            prediction_writer(file, "predictions", columns, options) as writer,
        ):
            write_in_turn(
                writer,
                (Answer(run.report.id, run.label_column, made) for run in runs for made in run.predictions),
            )
    if "plot" in options:
        plots.save(
            options["plot"], plots.runs_figure(runs, schema.column if schema else "value"), wait(options)
        )


def is_terminal(path: str) -> bool:
    descriptor = descriptor_named(path)
    return descriptor is not None and os.isatty(descriptor)
