"""Pictures of the errors of a training, an evaluation or a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kaf_cli.report.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    dots,
    legend_beside,
    new_figure,
    series_name,
    short,
)
from kaf_cli.report.plots.traces import MOST_SERIES, Trace, draw
from kaf_cli.report.report import Report, Run, worst_places

CLOSE_UP = 300  # rows, where predictions should be told apart from values
BAR = 0.24  # inches
LONGEST_BAR = 3  # times the naive forecast's, so that a filter that fails does not shrink the others' bars


def runs_figure(runs: Sequence[Run], column: str) -> Any:
    """For each series, or for the worst of many, its last predictions above their errors."""
    shown = runs if len(runs) <= MOST_SERIES else _worst(runs)
    figure = new_figure(5.2 * len(shown))
    if len(runs) > len(shown):
        figure.suptitle(f"The worst {len(shown)} of {len(runs):,} series, against their naive forecasts")
    for part, run in zip(figure.subfigures(len(shown), squeeze=False).flat, shown, strict=True):
        trace, report = _close_up(run), run.report
        above, below = part.subplots(2, height_ratios=[2, 1], sharex=not report.steps)
        draw(above, trace, column, report.level)
        kind = "training data" if report.training_error else "unseen data"
        above.set_title(f"{series_name(report.id, column)}: {report.algo} {trace.caption()} of {kind}")
        if report.steps:
            above.set_xlabel(trace.clock)
            _draw_steps(below, report)
        else:
            errors = trace.numbers[0] - trace.numbers[1]
            below.plot(trace.positions(), errors, color=BLUE, linewidth=0.9, **dots(errors))
            below.set(xlabel=trace.clock, ylabel="error")
    return figure


def ranking_figure(runs: list[Run], column: str) -> Any:
    """Each filter's error on one series, and the best one's predictions. The runs are ranked."""
    best, figure = runs[0].report, new_figure(4.4 + BAR * len(runs))
    top, bottom = figure.subfigures(2, height_ratios=[1 + BAR * len(runs), 3.4])
    above, below, trace = top.subplots(), bottom.subplots(), _close_up(runs[0])
    _draw_bars(above, {str(run.report.label): run.report.tally.own.rmse or 0.0 for run in runs})
    steps = f"1 to {best.horizon:,} steps" if best.steps else "one step"
    above.set(title=f"{series_name(best.id, column)}: error {steps} ahead", xlabel="RMSE on unseen data")
    draw(below, trace, column, best.level)
    below.set(xlabel=trace.clock, title=f"{short(str(best.label))} {trace.caption()}")
    return figure


def standings_figure(ratios: Mapping[str, float], series: int, column: str) -> Any:
    """Each filter's error over the naive forecast's, on many series. The ratios are ranked."""
    figure = new_figure(1.4 + BAR * len(ratios))
    _draw_bars(axes := figure.subplots(), ratios)
    axes.set_title(f"{series_name(None, column)}: error on unseen data, over {series:,} series")
    axes.set_xlabel("RMSE as a multiple of the naive forecast's (geometric mean)")
    return figure


def _worst(runs: Sequence[Run]) -> list[Run]:
    return [runs[place] for place in worst_places((run.report.tally for run in runs), MOST_SERIES)]


def _close_up(run: Run) -> Trace:
    return Trace.of(run.report.id, run.predictions, run.label_column).last(CLOSE_UP)


def _draw_bars(axes: Any, errors: Mapping[str, float]) -> None:
    longest = LONGEST_BAR * errors.get("naive", 0) or np.inf
    fills = [
        "white" if label == "naive" else ORANGE if error > longest else BLUE
        for label, error in errors.items()
    ]
    bars = axes.barh(range(len(errors)), np.minimum([*errors.values()], longest), color=fills, edgecolor=BLUE)
    texts = (f"{error:.4g}{' (bar cut)' if error > longest else ''}" for error in errors.values())
    axes.bar_label(bars, list(texts), padding=3)
    axes.set_yticks(range(len(errors)), map(short, errors))
    axes.margins(x=0.2)
    axes.set(ylabel="filter", xlim=(0, None), ylim=(len(errors) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)


def _draw_steps(axes: Any, report: Report) -> None:
    steps = np.arange(report.horizon) + 1
    errors = [(tally.own.rmse, tally.naive.rmse, tally.seasonal_naive.rmse) for tally in report.steps]
    own, naive, seasonal = np.array(errors, float).T
    axes.plot(steps, own, color=BLUE, label=report.algo, **dots(own))
    axes.plot(steps, naive, color=GREY, linestyle=":", label="naive")
    if report.tally.seasonal_naive.count:
        axes.plot(steps, seasonal, color=ORANGE, linestyle="--", label="seasonal naive")
    axes.set(xlabel="steps ahead", ylabel="RMSE", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    legend_beside(axes)
