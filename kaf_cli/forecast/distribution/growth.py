"""How errors grow with the distance ahead, and how far they move together, as a backtest shows."""

from typing import Self

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints
from kaf_cli.forecast.backtest import Backtest, Forecasts
from kaf_cli.numerics.bands import BANDS, LASTS, MIDDLES, at_steps, carried_on, middles_up_to
from kaf_cli.numerics.rowwise import Rowwise

USUAL_POWER = 0.4  # errors grow as this power of the steps, until a backtest shows otherwise
USUAL_CORRELATION = 0.5
EPISODE = 3.0  # times the mean error: the most that one error counts for
GUESS_WORTH = 4.0  # what those guesses are worth, in forecasts that do not overlap
FURTHER, STEEPEST = 0.05, 0.6  # past the backtest the power is a little more, up to about a random walk's


class Growth(Rowwise):
    saved = ("logs", "powers", "correlations")

    def __init__(self, series: int) -> None:
        # The logarithm of the errors' size at the middle of each band, over that of one step ahead.
        self.logs = np.tile(USUAL_POWER * np.log(MIDDLES), (series, 1))
        self.powers = np.full(series, USUAL_POWER)  # past the last band
        # The mean correlation between the errors of a forecast that goes so far.
        self.correlations = np.full((series, BANDS), USUAL_CORRELATION)

    @classmethod
    def through(cls, steps: Floats, logs: Floats, correlations: Floats) -> Self:
        """From what was measured at these steps, by series and band. A series of NaNs gets the guesses."""
        growth, known = cls(len(steps)), ~np.isnan(logs[:, 1])
        steps, logs = (
            carried_on(np.where(np.isnan(logs), np.nan, each)[known]) for each in (np.log(steps), logs)
        )
        growth.powers[known] = powers = np.minimum(logs[:, -1] / steps[:, -1] + FURTHER, STEEPEST)
        growth.logs[known] = logs + powers[:, None] * (np.log(MIDDLES) - steps)
        growth.correlations[known] = carried_on(correlations[known][:, [1, *range(1, BANDS)]])
        return growth

    @classmethod
    def measured(cls, made: Forecasts, backtest: Backtest, separate: Floats) -> Self:
        """Each error is set against the one-step error on the same row, so calm and wild spells cancel.

        Where the `separate` forecasts are few, the errors are taken to go on growing as they did nearer in.
        """
        errors, one_step = backtest.actual - made.ahead, backtest.actual - backtest.laid_out(made.one_step)
        bands = LASTS.searchsorted(np.arange(1, errors.shape[1] + 1))
        cells = backtest.by_series.owners[:, None], bands
        far, near = np.abs([errors + 0 * one_step, one_step + 0 * errors])
        sizes, units = backtest.band_means(far), backtest.band_means(near)
        # An episode that a cutoff runs into, such as Christmas, is no usual growth.
        tamed_sizes, tamed_units = (
            backtest.band_means(np.minimum(each, EPISODE * means[cells]))
            for each, means in ((far, sizes), (near, units))
        )
        sizes = np.minimum(sizes, tamed_sizes * (units / (tamed_units + TINY)))
        steps = middles_up_to(backtest.horizons)
        usable = ((sizes > 0) & (units > 0) | np.isnan(steps)).all(axis=1, keepdims=True)
        sizes = np.where(usable, sizes, np.nan)
        distances, measured, trust = np.log(steps), np.log(sizes / units), separate / (separate + GUESS_WORTH)
        logs, powers = np.zeros(steps.shape), np.full(len(steps), USUAL_POWER)
        for band in range(1, BANDS):
            guess = logs[:, band - 1] + powers * (distances[:, band] - distances[:, band - 1])
            logs[:, band] = guess + (measured[:, band] - guess) * trust[:, band]
            powers = np.clip(logs[:, band] / distances[:, band], 0, 1)
        return cls.through(steps, _rising(logs), _correlations(errors / sizes[cells], backtest))

    def widths(self, series: Ints, steps: Floats) -> Floats:
        """The size of the errors at these distances, over that of one step ahead."""
        beyond = np.maximum(np.log(steps / MIDDLES[-1]), 0)
        return np.exp(at_steps(self.logs, series, steps) + self.powers[series] * beyond)

    def correlation(self, series: Ints, horizons: Ints) -> Floats:
        return at_steps(self.correlations, series, np.maximum(horizons, 1.0))


def _rising(logs: Floats) -> Floats:
    """Never falling, and 0 at first. A running maximum alone would turn every chance peak into growth."""
    middle = (np.maximum.accumulate(logs, axis=1) + np.fmin.accumulate(logs[:, ::-1], axis=1)[:, ::-1]) / 2
    return np.maximum(middle, 0) * (np.arange(BANDS) > 0)


def _correlations(standard: Floats, backtest: Backtest) -> Floats:
    known, columns = np.nan_to_num(standard), np.minimum(np.ceil(MIDDLES).astype(int), standard.shape[1]) - 1
    sums, squares, counts = (
        each.cumsum(axis=1)[:, columns].T for each in (known, known**2, ~np.isnan(standard))
    )
    pairs, most = (
        [backtest.by_series.sums(each) for each in table]
        for table in (sums**2 - squares, squares * (counts - 1))
    )
    return np.clip(np.array(pairs) / np.maximum(most, TINY), 0, 1).T
