"""The kernel regression from what a smoother knows to the error that it is about to make.

One series cannot show whether its kind tends to keep growing, to fall back after a jump, or to dip after a
promotion. Many together can. Each is seen in units of its own errors, so their sizes don't matter.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import ROUNDING, Flags, Floats, Ints, zero_for_nan
from kaf_cli.models.ets.bank import COUNT
from kaf_cli.models.shared.regression import Examples, Regression
from kaf_cli.models.shared.waves import date_waves
from kaf_cli.numerics.ragged import Index

MEMORIES = (1, 2, 4, 8, 16, 32, 128)  # of the running means of the values
KNOWN_MEMORIES = (1, 16)
LEAST_VALUES, MOST_VALUES = 6, 200  # the first: before which errors are too few to serve as a unit
TREND_STEPS = 4  # a trend counts for what it adds over so many
GROWTH = 0.3  # a correction's unit grows as this power of the steps ahead
MOST_ERROR, TAMED = 1000.0, 4.0  # units, as after a stretch that was almost flat; and times the errors' RMS
SPANS = 4  # of time, on each of which a fit to the others is tried
TRUST = 0.8  # the future is less like the past than one span of the past is like another
FEW_SERIES = 15  # with this many the trust is halved
ROWS = 4096  # at a time


class View(NamedTuple):
    """What a smoother knew of each row before its value."""

    predictions: Floats
    units: Floats  # the size of an error one step ahead
    seasons: Floats  # their part of the predictions, in units
    steps: Floats  # ahead
    clock: Floats
    components: Floats  # the bank's
    means: Floats
    known: Floats  # by row, column and memory: a cell's and the last cell's distance from the usual

    @property
    def usable(self) -> Flags:
        levels, _, _, variances, counts = self.components.T
        return (counts >= LEAST_VALUES) & (variances > (ROUNDING * levels) ** 2) & (self.units > 0)

    def take(self, rows: Index) -> "View":
        return View(*(each[rows] for each in self))


class Layout(NamedTuple):
    """Which inputs the regression has."""

    horizon: float  # the most steps ahead that were fitted. Past it, a correction stays as it is.
    step_seconds: float  # infinite without dates
    leading: Ints  # the known columns that it sees

    def scales(self, view: View) -> Floats:
        return view.units * np.minimum(view.steps, self.horizon) ** GROWTH

    def inputs(self, view: View) -> Floats:
        levels, trends, drifts, variances, counts = view.components.T
        state = np.array([levels, TREND_STEPS * trends, TREND_STEPS * drifts, *(view.means.T - levels)])
        sizes = np.arcsinh([np.minimum(counts, MOST_VALUES), view.seasons, *state / np.sqrt(variances)])
        ahead = np.log(np.minimum(view.steps, self.horizon)) / math.log(self.horizon)
        known = view.known[:, self.leading].reshape(len(ahead), 2 * len(self.leading))
        return zero_for_nan(
            np.column_stack([ahead, sizes.T, known, *date_waves(view.clock, self.step_seconds)])
        ).copy("C")


class Correction(NamedTuple):
    layout: Layout
    regression: Regression

    @classmethod
    def of(cls, layout: Layout, view: View, actual: Floats, series: Ints) -> Self:
        """From usable rows, their values and their series. A series with large errors counts for less."""
        errors = np.clip((actual - view.predictions) / layout.scales(view), -MOST_ERROR, MOST_ERROR)
        squares = np.bincount(series, errors**2)[series] / np.bincount(series)[series]
        sizes = np.sqrt(squares + np.median(squares) + ROUNDING)
        times = view.components[:, COUNT] + view.steps if np.isnan(view.clock).any() else view.clock
        spans = np.quantile(times, np.arange(1, SPANS) / SPANS).searchsorted(times)
        weights = sizes**-2 / np.mean(sizes**-2)
        examples = Examples(layout.inputs(view), _tamed(errors / sizes) * sizes, weights, spans)
        count = len(np.unique(series))
        return cls(layout, Regression.of(examples, TRUST * count / (count + FEW_SERIES)))

    @classmethod
    def like(cls, layout: Layout, view: View, corrections: Floats) -> Self:
        """One that gives about these corrections. They have no noise, so each counts for much."""
        weights, spans = np.full(len(corrections), 1000.0), np.arange(len(corrections)) % 2
        examples = Examples(layout.inputs(view), corrections / layout.scales(view), weights, spans)
        return cls(layout, Regression.of(examples, trust=1.0))

    def corrected(self, view: View, chosen: Flags) -> Floats:
        """The predictions, with those of the chosen rows corrected where they can be."""
        predictions, rows = view.predictions.copy(), np.flatnonzero(chosen & view.usable)
        for start in range(0, len(rows), ROWS):
            own = view.take(part := rows[start : start + ROWS])
            predictions[part] += self.layout.scales(own) * self.regression.predict(self.layout.inputs(own))
        return predictions

    def check(self, knowns: int) -> None:
        """Raises an error if its arrays do not fit each other."""
        shapes = [(1,)] * 5 + [(1, 5), (1, len(MEMORIES)), (1, knowns, len(KNOWN_MEMORIES))]
        if not np.isfinite(self.regression.predict(self.layout.inputs(View(*map(np.ones, shapes))))).all():
            raise ValueError("the pool has numbers that are not finite")


def _tamed(errors: Floats) -> Floats:
    tamed = errors
    for _ in range(6):
        limit = TAMED * np.sqrt(np.mean(tamed * tamed))
        tamed = np.clip(errors, -limit, limit)
    return tamed
