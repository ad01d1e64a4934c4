"""Pictures of values and their predictions over time, with the interval or a fan of quantiles."""

import re
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.predictions import Predictions
from kaf_cli.report.plots.canvas import (
    BLUE,
    INK,
    ORANGE,
    PALE,
    dots,
    legend_beside,
    new_figure,
    series_name,
)
from kaf_cli.series.timeline import Timeline
from kaf_cli.wording import counted

MOST_SERIES = 4
MOST_ROWS = 5000  # of a file or stream, in which each anomaly should show
MOST_BANDS_NAMED = 5  # in the legend of a fan
MICROSECONDS_A_YEAR = 365.2425 * 86_400e6


class Trace(NamedTuple):
    """The last rows of one series."""

    name: str | None
    times: list[str]
    numbers: Floats  # actual, prediction, lower, upper and each quantile, as rows
    clock: str = "time"
    horizon: int = 0  # how many of the rows are a forecast
    probabilities: tuple[float, ...] = ()  # of the quantiles, from the lowest

    @classmethod
    def of(
        cls, name: str | None, pieces: list[Predictions], clock: str, before: "Trace | None" = None
    ) -> Self:
        probabilities = tuple(sorted(pieces[-1].quantiles)) if pieces else ()
        times, numbers = [], [np.empty((4 + len(probabilities), 0))]
        if before:
            times, numbers = before.times, [before.numbers]
        for made in pieces[-2:]:
            times = times + made[-MOST_ROWS:].times
            numbers.append(_rows(made[-MOST_ROWS:]))
        return cls(name, times, np.hstack(numbers), clock, 0, probabilities).last(MOST_ROWS)

    @classmethod
    def ahead(cls, name: str | None, timeline: Timeline, past: Floats, made: Predictions) -> Self:
        """A forecast after the history that leads to it."""
        horizon, future = len(made.prediction), _rows(made)
        values = past[-max(60, 3 * horizon) :]
        history = np.vstack([values, np.full((len(future) - 1, len(values)), np.nan)])
        times, numbers = timeline.past(len(values)) + made.times, np.hstack([history, future])
        return cls(name, times, numbers, timeline.label_column, horizon, tuple(sorted(made.quantiles)))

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


def _rows(made: Predictions) -> Floats:
    quantiles = (made.quantiles[probability] for probability in sorted(made.quantiles))
    return np.array([made.actual, made.prediction, made.lower, made.upper, *quantiles])


def traces_figure(traces: list[Trace], column: str, level: float | None = None) -> Any:
    """A panel for each of the first series."""
    shown = traces[:MOST_SERIES]
    figure = new_figure(1.3 + 2.7 * len(shown))
    if len(traces) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(traces):,} series")
    for axes, trace in zip(figure.subplots(len(shown), squeeze=False).flat, shown, strict=True):
        draw(axes, trace, column, level)
        axes.set(title=f"{series_name(trace.name, column)}: {trace.caption()}", xlabel=trace.clock)
    return figure


def draw(axes: Any, trace: Trace, column: str, level: float | None) -> None:
    x, (actual, prediction, lower, upper) = trace.positions(), trace.numbers[:4]
    if trace.horizon:
        axes.plot(x, actual, color=INK, linewidth=1.1, label="history", **dots(actual))
    else:  # broad and pale, so that it shows under a good prediction
        axes.plot(x, actual, color=PALE, linewidth=2.4, markersize=10, label="actual", **dots(actual))
    label = "forecast" if trace.horizon else "prediction"
    axes.plot(x, prediction, color=BLUE, dashes=(4, 1.5), linewidth=1.2, label=label, **dots(prediction))

    interval = f"{level:g}% interval" if level else "interval"
    _draw_fan(axes, x, trace.numbers[4:], trace.probabilities)
    if len(trace.probabilities) < 2:
        _draw_band(axes, x, lower, upper, color=BLUE, alpha=0.18, label=interval)
    elif not np.isnan(lower).all():  # a band would hide the fan
        axes.plot(x, lower, color=BLUE, linewidth=0.6, label=interval, **dots(lower))
        axes.plot(x, upper, color=BLUE, linewidth=0.6, **dots(upper))
    if (outside := (actual < lower) | (actual > upper)).any():
        axes.plot(x[outside], actual[outside], "x", color=ORANGE, markeredgewidth=1.8, label="anomaly")
    if all(time.isdecimal() for time in trace.times):  # steps or years
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    axes.set_ylabel(series_name(None, column))
    legend_beside(axes)


def _draw_fan(axes: Any, x: Any, quantiles: Floats, probabilities: tuple[float, ...]) -> None:
    """Bands between the quantiles, paired from the outside in. One that is left over is a line."""
    count = len(probabilities) // 2
    named = set(np.linspace(0, count - 1, min(count, MOST_BANDS_NAMED)).round())
    for band in range(count):
        low, high = probabilities[band], probabilities[-1 - band]
        label = f"q{low:g} to q{high:g}" if band in named else None
        colour = _tint(0.16 + 0.34 * band / max(count - 1, 2))
        _draw_band(axes, x, quantiles[band], quantiles[-1 - band], color=colour, label=label)
    if len(probabilities) % 2:
        middle, label = quantiles[count], f"q{probabilities[count]:g}"
        axes.plot(x, middle, color=INK, linewidth=0.8, linestyle=":", label=label, **dots(middle))


def _draw_band(axes: Any, x: Any, lower: Floats, upper: Floats, **style: Any) -> None:
    if (known := ~np.isnan(lower)).sum() == 1:
        axes.vlines(x[known], lower[known], upper[known], linewidth=7, zorder=1, **style)
    elif known.any():
        axes.fill_between(x, lower, upper, linewidth=0, **style)


def _tint(strength: float) -> tuple[float, ...]:
    """Blue thinned with white. Unlike a transparent one, it looks the same in the legend as in a stack."""
    return tuple(1 - strength * (1 - part / 255) for part in bytes.fromhex(BLUE[1:]))
