"""Where the predictions for a file's or a stream's rows go."""

from contextlib import ExitStack
from itertools import chain
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.cli import console, outputs
from kaf_cli.cli.declaring import Options
from kaf_cli.cli.signals import Stop, stopping
from kaf_cli.evaluation import plots
from kaf_cli.files import writing
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.io.writer import PredictionWriter


class Answer(NamedTuple):
    forecaster: Forecaster
    made: Predictions
    ranks: Ints | None  # the rows' places in the input, where series may be interleaved


class Answers(ExitStack):
    """An output file takes its place when the `with` block ends without an error."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self.options = options
        self._writer: PredictionWriter | None = None
        self._traces: dict[str | None, plots.Trace] = {}

    def open(self, like: Forecaster) -> PredictionWriter:
        """Not before the first rows, since a separate series may have times where the model's had none."""
        if self._writer is None:
            path, as_json = self.options["output"], self.options.get("json", False)
            self._writer = self.enter_context(
                outputs.prediction_writer(path, self.options, like, as_json=as_json)
            )
        return self._writer

    def write(self, answers: list[Answer]) -> None:
        first = answers[0]
        with stopping(Stop.IF_STALLED), writing(self.options["output"]):
            writer = self.open(first.forecaster)
            if len(answers) == 1:
                outputs.write_rows(writer, first.forecaster.id, first.made)
            else:
                _write_interleaved(writer, answers)
        for forecaster, made, _ in answers if "plot" in self.options else ():
            name, clock = forecaster.id, forecaster.timeline.label_column
            self._traces[name] = plots.Trace.of(name, [made], clock, self._traces.get(name))

    def plot(self, column: str) -> None:
        if self._traces:
            plots.save(self.options["plot"], plots.traces_figure(list(self._traces.values()), column))
        elif "plot" in self.options:
            console.note(f"There were no rows to draw, so {self.options['plot']} was not written.")


def _write_interleaved(writer: PredictionWriter, answers: list[Answer]) -> None:
    order = np.argsort(np.concatenate([ranks for _, _, ranks in answers if ranks is not None]))
    names = list(chain.from_iterable([str(each.id)] * len(made.actual) for each, made, _ in answers))
    times = list(chain.from_iterable(made.times for _, made, _ in answers))
    numbers = np.hstack([(made.actual, made.prediction, made.lower, made.upper) for _, made, _ in answers])
    writer.write([names[row] for row in order], [times[row] for row in order], *numbers[:, order])
