"""Reading a command's data, and keeping count of the series that fail."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import typer

from kaf_cli.cli import console
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.options import read_options
from kaf_cli.errors import KafError
from kaf_cli.forecast.model_file import is_model
from kaf_cli.io.schema import Schema
from kaf_cli.io.sources.source import display_name, is_stream, located
from kaf_cli.io.table import Table, read_table
from kaf_cli.wording import counted, listed, quoted

Result = TypeVar("Result")

MOST_NOTES = 5  # on single series of a file that has many


def on_bad_line(options: Options) -> Callable[[str], None] | None:
    return (lambda message: console.warn(f"{message} Skipped.")) if options.get("skip_bad_lines") else None


class Failures:
    """A lone series' failure ends the run. Of many, each is told at once and the rest go on."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.names: dict[str, None] = {}

    def add(self, name: str | None, error: KafError, algo: str | None = None) -> None:
        if name is None and algo is None:
            raise type(error)(located(self.path, str(error)))
        self.tell(
            ", ".join(filter(None, (name, algo))), located(self.path, str(error)), series=name is not None
        )

    def tell(self, name: str, message: str, *, series: bool = True) -> None:
        self.names[name] = None
        console.error(f"{'series ' + quoted(name) if series else name}: {message}")

    def sift(self, names: Iterable[str | None], results: Iterable[Result | KafError]) -> Iterator[Result]:
        for name, result in zip(names, results, strict=True):
            if isinstance(result, KafError):
                self.add(name, result)
            else:
                yield result

    def finish(self) -> None:
        if self.names:
            console.error(
                f"{display_name(self.path)}: {len(self.names):,} failed: {listed(list(self.names))}."
            )
            raise typer.Exit(1)


def read(
    path: str, options: Options, failures: Failures, saved: Schema | None = None, *, headline: bool = True
) -> Table:
    """Read a whole file, and say how."""
    if not is_stream(path) and is_model(path):
        raise KafError(f"{path}: this is a model, and a data file was expected here.")
    table = read_table(path, read_options(options), saved, on_bad_line=on_bad_line(options))
    notes = [
        text if series.id is None else f"Series {quoted(series.id)}: {text}"
        for series in table.series
        for text in series.notes
    ]
    if table.schema.id_column and len(notes) > MOST_NOTES:
        notes[MOST_NOTES:] = [f"`kaf inspect` lists {counted(len(notes) - MOST_NOTES, 'more such note')}."]
    for text in [table.headline() if headline else "", *table.notes, *notes]:
        console.note(text)
    for name, message in table.failures.items():
        failures.tell(name, message)
    return table
