"""Where `kaf predict` sends its predictions: to CSV, JSON or Parquet, a picture, or a table on a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import chain

from kaf_cli.cli import console, outputs
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.forecast_table import ForecastTable
from kaf_cli.cli.page import sparklines
from kaf_cli.files import descriptor_named, growing, is_replaceable, replacing, writing
from kaf_cli.io.writer import PredictionWriter
from kaf_cli.report import plots
from kaf_cli.store.collection import Collection
from kaf_cli.workflows.signals import Stop, stopping
from kaf_cli.workflows.sinks import Answer, Columns, write_answers, write_in_turn

CHART_WIDTH = 68


class RowOutput(ExitStack):
    """The sink for the rows of a file or a stream. If the `with` block fails, its file is dropped."""

    def __init__(self, collection: Collection, options: Options, *, live: bool) -> None:
        super().__init__()
        self._collection, self._options, self._path = collection, options, options["output"]
        # A file's answers appear whole. Only a stream's must be safe while it runs, and Parquet's can't be.
        is_lines = descriptor_named(self._path) is not None or (live and not outputs.is_parquet(self._path))
        self._grows = is_lines and "save" in options
        # A signal waits for a file to be finished, but not for a pipe that nobody reads.
        self._patience = Stop.AFTERWARDS if is_replaceable(self._path) else Stop.IF_STALLED
        self._writer: PredictionWriter | None = None
        self._until_finished = ExitStack()
        self._publish: Callable[[], None] | None = None
        self._traces: dict[str | None, plots.Trace] = {}
        if live and "save" in options and not is_lines:
            console.note("A Parquet file is complete only at the end, so the model is saved only then.")

    def write(self, answers: Sequence[Answer]) -> None:
        with stopping(self._patience), writing(self._path):
            write_answers(self._opened(answers[0].name, answers[0].label_column), answers)
        for name, label_column, made, *_ in answers if "plot" in self._options else ():
            self._traces[name] = plots.Trace.of(name, [made], label_column, self._traces.get(name))

    def secure(self) -> bool:
        if self._publish:
            with stopping(Stop.AFTERWARDS):
                self._publish()
        return self._grows

    def finish(self) -> None:
        with stopping(self._patience):
            if self._writer is None:
                self._opened(
                    self._collection.sample.ids[0], self._collection.sample.timelines[0].label_column
                )
            self._until_finished.close()
            if self._publish and is_replaceable(self._path):
                self._publish()
        if self._traces:
            level = self._options.get("level")
            figure = plots.traces_figure(list(self._traces.values()), self._collection.column, level)
            plots.save(self._options["plot"], figure, outputs.wait(self._options))
        elif "plot" in self._options:
            console.note(f"There were no rows to draw, so {self._options['plot']} was not written.")

    def _opened(self, name: str | None, label_column: str) -> PredictionWriter:
        """Not before the first rows, since a separate series may have times where the model's had none."""
        if self._writer is None:
            wait, continued = outputs.wait(self._options), False
            if self._grows:
                # A file stays open past the last save, so that a kill during that leaves it to be continued.
                stack = self if is_replaceable(self._path) else self._until_finished
                file, self._publish, continued = stack.enter_context(growing(self._path, wait))
            else:
                file = self._until_finished.enter_context(replacing(self._path, wait))
            self.push(self._until_finished)
            columns = Columns.of(self._collection.schema, name, label_column, outputs.wanted(self._options))
            self._writer = self._until_finished.enter_context(
                outputs.prediction_writer(file, "output", columns, self._options, header=not continued)
            )
        return self._writer


def write_forecasts(
    forecasts: Iterable[Answer], collection: Collection, options: Options
) -> list[str | None]:
    """Returns the names of the series written. Without any, the output is left as it was."""
    path, forecasts, names = options["output"], iter(forecasts), []
    if (first := next(forecasts, None)) is None:
        return []
    columns = Columns.of(collection.schema, first.name, first.label_column, outputs.wanted(options))
    columns = columns._replace(future=True, total=options.get("total", False))
    for_people = outputs.is_terminal(path) and not options.get("json")

    def answers() -> Iterator[Answer]:
        for answer in chain([first], forecasts):
            names.append(answer.name)
            yield answer

    with replacing(path, outputs.wait(options)) as file:
        if for_people:
            with closing(ForecastTable(file, columns)) as table:
                for answer in answers():
                    table.write([answer])
        else:
            with outputs.prediction_writer(file, "output", columns, options) as writer:
                write_in_turn(writer, answers())
    if for_people and len(names) == 1 and len(future := first.made.prediction[: CHART_WIDTH // 2]) > 1:
        console.note("│".join(sparklines(first.history[len(future) - CHART_WIDTH :], future)))
    return names
