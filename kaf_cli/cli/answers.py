"""Where the predictions for a file's or a stream's rows go."""

from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain

import numpy as np

from kaf_cli.cli import console, outputs
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.page import sparklines
from kaf_cli.evaluation import plots
from kaf_cli.files import writing
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.io.writer import PredictionWriter
from kaf_cli.workflows.answers import Answer

CHART_WIDTH = 68


class Answers(ExitStack):
    """An output file takes its place when it is finished, and is dropped if the `with` block fails first."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self._options, self._path = options, options["output"]
        self._writer: PredictionWriter | None = None
        self._traces: dict[str | None, plots.Trace] = {}

    def write(self, answers: list[Answer]) -> None:
        first = answers[0]
        with writing(self._path):
            writer = self._opened(first.forecaster)
            if len(answers) == 1:
                outputs.write_rows(writer, first.forecaster.id, first.made)
            else:
                _write_interleaved(writer, answers)
        for forecaster, made, _ in answers if "plot" in self._options else ():
            name, clock = forecaster.id, forecaster.timeline.label_column
            self._traces[name] = plots.Trace.of(name, [made], clock, self._traces.get(name))

    def write_forecasts(self, forecasts: Iterable[Answer]) -> None:
        count = 0
        for forecaster, made, _ in forecasts:
            count += 1
            with writing(self._path):
                outputs.write_rows(self._opened(forecaster, future=True), forecaster.id, made)
            if "plot" in self._options:
                self._traces[forecaster.id] = plots.Trace.ahead(forecaster, made)
        if count:
            self.finish(forecaster)
        if count == 1 and outputs.is_terminal(self._path):
            _chart(forecaster, made)

    def secure(self) -> None:
        pass

    def finish(self, like: Forecaster) -> None:
        self._opened(like)
        self.close()
        if self._traces:
            column = like.schema.column if like.schema else "value"
            plots.save(self._options["plot"], plots.traces_figure(list(self._traces.values()), column))
        elif "plot" in self._options:
            console.note(f"There were no rows to draw, so {self._options['plot']} was not written.")

    def _opened(self, like: Forecaster, *, future: bool = False) -> PredictionWriter:
        """Not before the first rows, since a separate series may have times where the model's had none."""
        if self._writer is None:
            as_json = self._options.get("json", False)
            self._writer = self.enter_context(
                outputs.prediction_writer(self._path, self._options, like, future=future, as_json=as_json)
            )
        return self._writer


def _chart(forecaster: Forecaster, made: Predictions) -> None:
    if len(future := made.prediction[: CHART_WIDTH // 2]) > 1:
        past = forecaster.model.recent[len(future) - CHART_WIDTH :, -1]
        console.note("│".join(sparklines(past, future)))


def _write_interleaved(writer: PredictionWriter, answers: list[Answer]) -> None:
    order = np.argsort(np.concatenate([places for _, _, places in answers if places is not None]))
    names = list(chain.from_iterable([str(each.id)] * len(made.actual) for each, made, _ in answers))
    times = list(chain.from_iterable(made.times for _, made, _ in answers))
    numbers = np.hstack([(made.actual, made.prediction, made.lower, made.upper) for _, made, _ in answers])
    writer.write([names[row] for row in order], [times[row] for row in order], *numbers[:, order])
