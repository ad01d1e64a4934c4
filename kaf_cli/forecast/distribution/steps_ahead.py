"""How errors grow with the distance ahead, and how far they move together, as a backtest shows."""

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.members.base import Forecasts

USUAL_GROWTH = 0.4  # errors grow as this power of the steps, until a backtest shows otherwise
GUESS_WORTH = 4.0  # what that guess is worth, in forecasts that do not overlap


def bands_up_to(horizon: int) -> Ints:
    """The first step of each band of steps, counted from 0.

    >>> bands_up_to(12)
    array([0, 1, 2, 4, 8])
    """
    return np.array([0, *(1 << power for power in range((horizon - 1).bit_length()))])


def band_means(table: Floats, bands: Ints) -> Floats:
    """The mean in each band of the numbers that are there. The last axes are origins and steps."""
    present = ~np.isnan(table)
    sums = np.add.reduceat(np.where(present, table, 0.0).sum(axis=-2), bands, axis=-1)
    counts = np.add.reduceat(present.sum(axis=-2), bands, axis=-1)
    return sums / np.where(counts, counts, np.nan)


def band_middles(horizon: int) -> Floats:
    """In steps counted from 1."""
    bands = bands_up_to(horizon)
    return (bands + 1 + np.append(bands[1:], horizon)) / 2


class StepsAhead(Stateful):
    keys = stored("steps", "growth", "correlation")

    steps: Floats  # the distances at which the others were measured
    growth: Floats  # the logarithm of the errors' size, over that of one step ahead
    correlation: Floats  # the mean correlation between the errors of a forecast that goes this far

    def __init__(self) -> None:
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"steps": np.empty(0), "growth": np.empty(0), "correlation": np.empty(0)}

    def measure(self, made: Forecasts, backtest: Backtest) -> None:
        """Each error is set against the one-step error on the same row, so calm and wild spells cancel."""
        errors, one_step = backtest.actual - made.multi_step, backtest.actual - backtest.ahead(made.one_step)
        steps, bands = band_middles(backtest.horizon), bands_up_to(backtest.horizon)
        sizes, units = band_means(np.abs([errors + 0 * one_step, one_step + 0 * errors]), bands)
        if not ((sizes > 0) & (units > 0)).all():
            return
        # Forecasts of h steps overlap, so the span holds only span / h separate ones. Where those are few,
        # the errors are taken to go on growing as they did nearer in.
        separate = backtest.span / steps
        logs, measured = np.log(steps), np.log(sizes / units)
        growth, power = [0.0], USUAL_GROWTH
        for band in range(1, len(steps)):
            guess = growth[-1] + power * (logs[band] - logs[band - 1])
            growth.append(guess + (measured[band] - guess) * separate[band] / (separate[band] + GUESS_WORTH))
            power = min(max(growth[-1] / logs[band], 0), 1)
        self.steps, self.growth = steps, _rising(np.array(growth))
        self.correlation = _correlations(
            errors / np.repeat(sizes, np.diff(bands, append=backtest.horizon)), steps
        )

    def widths(self, steps: Floats) -> Floats:
        """The size of the errors at these distances, over that of one step ahead."""
        if len(self.steps) < 2:
            return steps**USUAL_GROWTH
        logs, measured = np.log(steps), np.log(self.steps)
        power = min(0.6, self.growth[-1] / measured[-1] + 0.05)
        return np.exp(np.interp(logs, measured, self.growth) + power * np.maximum(logs - measured[-1], 0))

    def mean_correlation(self, horizon: int) -> float:
        return float(np.interp(horizon, self.steps[1:], self.correlation[1:])) if len(self.steps) > 1 else 0.5


def _rising(growth: Floats) -> Floats:
    """Never falling, and 0 at first. A running maximum alone would turn every chance peak into growth."""
    middle = (np.maximum.accumulate(growth) + np.minimum.accumulate(growth[::-1])[::-1]) / 2
    return np.append(0.0, np.maximum(middle[1:], 0))


def _correlations(residuals: Floats, steps: Floats) -> Floats:
    known = np.nan_to_num(residuals)
    pairs = (known.cumsum(axis=1) ** 2 - (known**2).cumsum(axis=1)).sum(axis=0)
    squares = ((known**2).cumsum(axis=1) * ((~np.isnan(residuals)).cumsum(axis=1) - 1)).sum(axis=0)
    return np.clip(pairs / np.maximum(squares, 1e-300), 0, 1)[np.ceil(steps).astype(int) - 1]
