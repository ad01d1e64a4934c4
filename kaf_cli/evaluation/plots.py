"""Pictures of predictions and errors. They need no display, and read as well without colour."""

import atexit
import os
import re
import shutil
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import UsageError
from kaf_cli.evaluation.report import Run
from kaf_cli.extras import require
from kaf_cli.files import replacing
from kaf_cli.forecast.forecaster import Forecaster, Predictions
from kaf_cli.wording import counted

FORMATS = (".png", ".svg", ".pdf")
MOST_SERIES = 4
MOST_ROWS = 5000  # of a file or stream, in which each anomaly should show
CLOSE_UP = 300  # rows, where predictions should be told apart from values
FEW = 12  # so many points get a dot each
MICROSECONDS_A_YEAR = 365.2425 * 86_400e6

# These colours differ in lightness too, and suit colour-blind readers.
INK, BLUE, ORANGE, GREY, PALE = "#222222", "#0072b2", "#d55e00", "#8a8a8a", "#b0b0b0"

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


def short(text: str) -> str:
    """A name that fits in a title, without the control characters that SVG forbids."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= 32 else text[:29] + "..."


class Trace(NamedTuple):
    """The last rows of one series."""

    name: str | None
    times: list[str]
    numbers: Floats  # actual, prediction, lower and upper, as rows
    clock: str = "time"
    horizon: int = 0  # how many of the rows are a forecast

    @classmethod
    def of(
        cls, name: str | None, pieces: list[Predictions], clock: str, before: "Trace | None" = None
    ) -> Self:
        times, numbers = (before.times, [before.numbers]) if before else ([], [np.empty((4, 0))])
        for made in pieces[-2:]:
            times = times + made.times[-MOST_ROWS:]
            numbers.append(np.array([made.actual, made.prediction, made.lower, made.upper])[:, -MOST_ROWS:])
        return cls(name, times, np.hstack(numbers), clock).last(MOST_ROWS)

    @classmethod
    def ahead(cls, forecaster: Forecaster, made: Predictions) -> Self:
        """A forecast after the history that leads to it."""
        horizon, timeline = len(made.prediction), forecaster.timeline
        values = forecaster.model.recent[-max(60, 3 * horizon) :, -1]
        history = np.vstack([values, np.full((3, len(values)), np.nan)])
        numbers = np.hstack([history, [made.actual, made.prediction, made.lower, made.upper]])
        times = timeline.past(len(values)) + made.times
        return cls(forecaster.id, times, numbers, timeline.label_column, horizon)

    def last(self, rows: int) -> Self:
        return self._replace(times=self.times[-rows:], numbers=self.numbers[:, -rows:])

    def caption(self) -> str:
        if self.horizon:
            return f"forecast of {counted(self.horizon, 'step')}"
        return f"one step ahead, on the last {counted(len(self.times), 'row')}"

    def positions(self) -> Any:
        with suppress(ValueError):
            return np.array(self.times, float)
        # Dates are drawn on the clock that the file shows, without its offset.
        dates = np.array([re.sub(r"(T[\d:.]+).*", r"\1", time) for time in self.times], "datetime64[us]")
        years = 1970 + dates.astype(float) / MICROSECONDS_A_YEAR
        # Matplotlib's calendar runs from year 1 to 9999, and an axis needs its margins inside that.
        return dates if years.min() > 500 and years.max() < 9500 else years


def traces_figure(traces: list[Trace], column: str) -> Any:
    """A panel for each of the first series."""
    shown = traces[:MOST_SERIES]
    figure = _figure_of_first(len(traces), 1.3 + 2.7 * len(shown))
    for axes, trace in zip(figure.subplots(len(shown), squeeze=False).flat, shown, strict=True):
        _draw(axes, trace, column)
        axes.set(title=f"{_name(trace.name, column)}: {trace.caption()}", xlabel=trace.clock)
    return figure


def runs_figure(runs: list[Run], column: str) -> Any:
    """For each of the first series, its last predictions above their errors."""
    shown = runs[:MOST_SERIES]
    figure = _figure_of_first(len(runs), 5.2 * len(shown))
    for part, run in zip(figure.subfigures(len(shown), squeeze=False).flat, shown, strict=True):
        trace, report = _close_up(run), run.report
        above, below = part.subplots(2, height_ratios=[2, 1], sharex=not report.steps)
        _draw(above, trace, column)
        kind = "training data" if report.training_error else "unseen data"
        above.set_title(f"{_name(report.id, column)}: {report.algo} {trace.caption()} of {kind}")
        if report.steps:
            above.set_xlabel(trace.clock)
            _draw_steps(below, run)
        else:
            errors = trace.numbers[0] - trace.numbers[1]
            below.plot(trace.positions(), errors, color=BLUE, linewidth=0.9, **_dots(errors))
            below.set(xlabel=trace.clock, ylabel="error")
    return figure


def ranking_figure(runs: list[Run], column: str) -> Any:
    """For the first series: each filter's error, and the best one's predictions. The runs are ranked."""
    best = runs[0].report
    runs = [run for run in runs if run.report.id == best.id]
    figure = new_figure(4.4 + 0.24 * len(runs))
    top, bottom = figure.subfigures(2, height_ratios=[1 + 0.24 * len(runs), 3.4])
    above, below, trace = top.subplots(), bottom.subplots(), _close_up(runs[0])
    _draw_ranks(above, runs)
    steps = f"1 to {len(best.steps):,} steps" if best.steps else "one step"
    above.set_title(f"{_name(best.id, column)}: error {steps} ahead")
    _draw(below, trace, column)
    below.set(xlabel=trace.clock, title=f"{short(str(best.label))} {trace.caption()}")
    return figure


def _figure_of_first(count: int, height: float) -> Any:
    figure = new_figure(height)
    if count > MOST_SERIES:
        figure.suptitle(f"The first {MOST_SERIES} of {count:,} series")
    return figure


def _name(series: str | None, column: str) -> str:
    """A column without a header is known by its position."""
    return short(series or (f"column {column}" if column.isdecimal() else column))


def _close_up(run: Run) -> Trace:
    return Trace.of(run.report.id, run.predictions, run.forecaster.timeline.label_column).last(CLOSE_UP)


def _dots(values: Floats) -> dict[str, Any]:
    """Dots on a few points, or else on those between two gaps, which a line would not show."""
    known = ~np.isnan(values)
    beside = np.pad(known, 1)
    dotted = known if known.sum() <= FEW else known & ~beside[:-2] & ~beside[2:]
    return {"marker": ".", "markevery": dotted.tolist()} if dotted.any() else {}


def _legend_beside(axes: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw(axes: Any, trace: Trace, column: str) -> None:
    x, (actual, prediction, lower, upper) = trace.positions(), trace.numbers
    if trace.horizon:
        axes.plot(x, actual, color=INK, linewidth=1.1, label="history", **_dots(actual))
    else:  # broad and pale, so that it shows under a good prediction
        axes.plot(x, actual, color=PALE, linewidth=2.4, markersize=10, label="actual", **_dots(actual))
    label = "forecast" if trace.horizon else "prediction"
    axes.plot(x, prediction, color=BLUE, dashes=(4, 1.5), linewidth=1.2, label=label, **_dots(prediction))

    band = {"color": BLUE, "alpha": 0.18, "label": "interval"}
    if (known := ~np.isnan(lower)).sum() == 1:
        axes.vlines(x[known], lower[known], upper[known], linewidth=7, **band)
    elif known.any():
        axes.fill_between(x, lower, upper, linewidth=0, **band)
    if (outside := (actual < lower) | (actual > upper)).any():
        axes.plot(x[outside], actual[outside], "x", color=ORANGE, markeredgewidth=1.8, label="anomaly")
    if all(time.isdecimal() for time in trace.times):  # steps or years
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    axes.set_ylabel(_name(None, column))
    _legend_beside(axes)


def _draw_ranks(axes: Any, runs: list[Run]) -> None:
    labels = [short(str(run.report.label)) for run in runs]
    errors = [run.report.tally.metrics()["rmse"] for run in runs]
    fills = ["white" if label == "naive" else BLUE for label in labels]
    axes.bar_label(axes.barh(range(len(runs)), errors, color=fills, edgecolor=BLUE), fmt="%.4g", padding=3)
    axes.set_yticks(range(len(runs)), labels)
    axes.margins(x=0.12)
    axes.set(xlabel="RMSE on unseen data", ylabel="filter", xlim=(0, None), ylim=(len(runs) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)


def _draw_steps(axes: Any, run: Run) -> None:
    figures, steps = [tally.metrics() for tally in run.report.steps], np.arange(len(run.report.steps)) + 1
    own, naive = (np.array([each[key] for each in figures], float) for key in ("rmse", "naive_rmse"))
    axes.plot(steps, own, color=BLUE, label=run.report.algo, **_dots(own))
    axes.plot(steps, naive, color=GREY, linestyle=":", label="naive")
    axes.set(xlabel="steps ahead", ylabel="RMSE", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    _legend_beside(axes)
