"""Pictures of predictions and errors. They need no display, and read as well without colour."""

import atexit
import os
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import UsageError
from kaf_cli.evaluation.report import Run
from kaf_cli.extras import require
from kaf_cli.files import replacing
from kaf_cli.forecast.forecaster import Forecaster, Predictions

FORMATS = (".png", ".svg", ".pdf")
MOST_SERIES, MOST_ROWS = 4, 500  # more can't be told apart

# These colours differ in lightness too, and suit colour-blind readers.
INK, BLUE, ORANGE, GREY = "#222222", "#0072b2", "#d55e00", "#8a8a8a"

_STYLE = {
    "text.parse_math": False,  # a column called $x$ is a name
    "svg.fonttype": "none",
    "svg.hashsalt": "kaf",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "date.converter": "concise",
}


def prepare(path: str) -> None:
    """Check the format and load Matplotlib, before the long work."""
    if Path(path).suffix.lower() not in FORMATS:
        raise UsageError(f"--plot must end in {', '.join(FORMATS)}; {path} does not.")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "matplotlib")
    if "MPLCONFIGDIR" not in os.environ and not os.access(cache, os.W_OK):
        # Or it would leave its font list in the user's home.
        os.environ["MPLCONFIGDIR"] = folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    require("matplotlib", "plot").rcParams.update(_STYLE)


def new_figure(height: float, width: float = 10) -> Any:
    return require("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")


def save(path: str, figure: Any) -> None:
    kind = Path(path).suffix.lower()[1:]
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(file, format=kind, dpi=120, metadata=undated)


def legend_beside(axes: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _short(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."


class Trace(NamedTuple):
    """The last rows of one series."""

    name: str | None
    times: list[str]
    numbers: Floats  # actual, prediction, lower and upper, as rows
    clock: str = "time"

    @classmethod
    def of(
        cls, name: str | None, pieces: list[Predictions], clock: str, before: "Trace | None" = None
    ) -> Self:
        times, numbers = (before.times, [before.numbers]) if before else ([], [np.empty((4, 0))])
        for made in pieces[-2:]:
            times = times + made.times[-MOST_ROWS:]
            numbers.append(np.array([made.actual, made.prediction, made.lower, made.upper])[:, -MOST_ROWS:])
        return cls(name, times[-MOST_ROWS:], np.hstack(numbers)[:, -MOST_ROWS:], clock)

    @classmethod
    def ahead(cls, forecaster: Forecaster, made: Predictions) -> Self:
        """A forecast after the history that leads to it."""
        values = forecaster.model.recent[-max(60, 3 * len(made.prediction)) :, -1]
        history = np.vstack([values, np.full((3, len(values)), np.nan)])
        numbers = np.hstack([history, [made.actual, made.prediction, made.lower, made.upper]])
        timeline = forecaster.timeline
        return cls(forecaster.id, timeline.past(len(values)) + made.times, numbers, timeline.label_column)

    def positions(self) -> Any:
        try:
            return np.array(self.times, float)
        except ValueError:  # dates, drawn on the clock that the file shows
            return np.array([re.sub(r"(T[\d:.]+).*", r"\1", time) for time in self.times], "datetime64[us]")


def traces_figure(traces: list[Trace], column: str) -> Any:
    """A panel for each of the first series."""
    shown = traces[:MOST_SERIES]
    figure = new_figure(1.3 + 2.7 * len(shown))
    for axes, trace in zip(figure.subplots(len(shown), squeeze=False).flat, shown, strict=True):
        _draw(axes, trace, column)
        axes.set_title(_short(trace.name or column))
        axes.set_xlabel(trace.clock)
    return figure


def runs_figure(runs: list[Run], column: str) -> Any:
    """For each of the first series, its last predictions above their errors."""
    shown = runs[:MOST_SERIES]
    figure = new_figure(5.2 * len(shown))
    for part, run in zip(figure.subfigures(len(shown), squeeze=False).flat, shown, strict=True):
        trace, report = _trace(run), run.report
        above, below = part.subplots(2, height_ratios=[2, 1], sharex=not report.steps)
        _draw(above, trace, column)
        kind = "training data" if report.training_error else "unseen data"
        name = _short(report.id or column)
        above.set_title(
            f"{name}: {report.algo} one step ahead, on the last {len(trace.times):,} rows of {kind}"
        )
        if report.steps:
            above.set_xlabel(trace.clock)
            _draw_steps(below, run)
        else:
            below.plot(trace.positions(), trace.numbers[0] - trace.numbers[1], color=BLUE, linewidth=0.9)
            below.set(xlabel=trace.clock, ylabel="error")
    return figure


def ranking_figure(runs: list[Run], column: str) -> Any:
    """For the first series: each filter's error, and the best one's predictions. The runs are ranked."""
    runs = [run for run in runs if run.report.id == runs[0].report.id]
    figure = new_figure(4.4 + 0.24 * len(runs))
    top, bottom = figure.subfigures(2, height_ratios=[1 + 0.24 * len(runs), 3.4])
    above, below = top.subplots(), bottom.subplots()
    labels, errors = (
        [_short(str(run.report.label)) for run in runs],
        [run.report.tally.metrics()["rmse"] for run in runs],
    )
    bars = above.barh(
        range(len(runs)),
        errors,
        color=["white" if label == "naive" else BLUE for label in labels],
        edgecolor=BLUE,
    )
    above.bar_label(bars, fmt="%.4g", padding=3)
    above.set_yticks(range(len(runs)), labels)
    above.set(
        xlabel="RMSE on unseen data", ylabel="filter", title=_short(runs[0].report.id or column), xmargin=0.1
    )
    above.set_ylim(len(runs) - 0.4, -0.6)
    above.grid(axis="y", visible=False)
    _draw(below, trace := _trace(runs[0]), column)
    below.set(xlabel=trace.clock, title=f"{labels[0]} one step ahead, on the last {len(trace.times):,} rows")
    return figure


def _trace(run: Run) -> Trace:
    return Trace.of(run.report.id, run.predictions, run.forecaster.timeline.label_column)


def _draw(axes: Any, trace: Trace, column: str) -> None:
    x, (actual, prediction, lower, upper) = trace.positions(), trace.numbers
    future = np.isnan(actual + prediction).all()
    few = (~np.isnan(prediction)).sum() <= 12
    axes.plot(x, actual, color=INK, linewidth=1, label="history" if future else "actual")
    label = "forecast" if future else "prediction"
    axes.plot(
        x, prediction, color=BLUE, linestyle=(0, (4, 1.2)), linewidth=1.3, marker="." * int(few), label=label
    )
    if (known := ~np.isnan(lower)).sum() == 1:
        axes.vlines(
            x[known], lower[known], upper[known], color=BLUE, alpha=0.3, linewidth=5, label="interval"
        )
    elif known.any():
        axes.fill_between(x, lower, upper, color=BLUE, alpha=0.18, linewidth=0, label="interval")
    if (outside := (actual < lower) | (actual > upper)).any():
        axes.plot(x[outside], actual[outside], "x", color=ORANGE, markeredgewidth=1.8, label="anomaly")
    axes.set_ylabel(_short(column))
    legend_beside(axes)


def _draw_steps(axes: Any, run: Run) -> None:
    figures, steps = [tally.metrics() for tally in run.report.steps], np.arange(len(run.report.steps)) + 1
    axes.plot(steps, [each["rmse"] for each in figures], color=BLUE, marker=".", label=run.report.algo)
    axes.plot(steps, [each["naive_rmse"] for each in figures], color=GREY, linestyle=":", label="naive")
    axes.set(xlabel="steps ahead", ylabel="RMSE", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    legend_beside(axes)
