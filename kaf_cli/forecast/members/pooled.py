"""Smoothers whose forecasts are corrected by a kernel regression that the series of a file share.

One short series cannot show whether its kind tends to keep growing, or to fall back after a jump.
Many together can. The regression sees each in units of its own errors, so their sizes don't matter.
"""

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.filters.smoother import ETS
from kaf_cli.filters.smoother_bank import SmootherBank
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.members.smoothers import SmootherMember

MEMORIES = np.array([1.0, 2, 4, 8, 16, 32])  # of the running means that the regression sees
INPUTS = len(MEMORIES) + 4
CENTRES = 48
STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])  # that are fitted
LEAST_VALUES = 6  # before which a series' errors are too few to serve as a unit
BLOCK = 256  # rows at a time, to stay in the cache


class Pool(Stateful):
    """A linear and Gaussian regression from a smoother's state to its error at each of STEPS.

    A new one is empty, ready for `restore`. `fit_regression` gives a fitted one.
    """

    keys = stored("mean", "scale", "centres", "weights", "series")

    mean: Floats
    scale: Floats
    centres: Floats  # a column for each
    weights: Floats  # a row for each of STEPS
    series: int  # how many it was fitted on

    def __init__(self) -> None:
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {
            "mean": np.zeros(INPUTS),
            "scale": np.ones(INPUTS),
            "centres": np.zeros((INPUTS, CENTRES)),
            "weights": np.zeros((len(STEPS), 1 + INPUTS + CENTRES)),
            "series": 0,
        }

    def basis(self, inputs: Floats) -> Floats:
        """For each row: a 1, the standardised inputs, and the kernel vector."""
        standard = (inputs - self.mean) / self.scale
        apart = standard[:, :, None] - self.centres
        kernels = np.exp(np.square(apart, out=apart).sum(axis=1) / -INPUTS)
        return np.concatenate([np.ones((len(inputs), 1)), standard, kernels], axis=1)

    def predict(self, inputs: Floats, horizon: int) -> Floats:
        """Steps between the fitted ones are interpolated, and later ones repeat the last."""
        needed = int(STEPS.searchsorted(horizon)) + 1
        steps, weights = STEPS[:needed], self.weights[:needed]
        fitted = np.empty((len(inputs), len(steps)))
        for start in range(0, len(inputs), BLOCK):
            # Not a matrix product, whose rounding would depend on the number of rows.
            basis = self.basis(inputs[start : start + BLOCK])
            fitted[start : start + BLOCK] = (basis[:, None] * weights).sum(axis=2)
        if horizon == 1:
            return fitted
        share, below = np.modf(np.interp(np.arange(1, horizon + 1), steps, np.arange(len(steps))))
        lower = below.astype(np.int64)
        return fitted[:, lower] * (1 - share) + fitted[:, np.minimum(lower + 1, len(steps) - 1)] * share


class PooledBank(SmootherBank):
    """The bank of `ets`. Its components go on with the count of values and the running means."""

    width = SmootherBank.width + 1 + len(MEMORIES)

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.means = RunningMeans(len(MEMORIES), MEMORIES)
        super().__init__(ETS)

    def parts(self) -> dict[str, Stateful]:
        return super().parts() | {"means": self.means}

    def run(
        self, values: Floats, learn: bool = True, sparse: Flags | bool = False, shares: Floats | float = 1.0
    ) -> Floats:
        padded = np.full((len(MEMORIES), len(values) + 1), np.nan)
        padded[:, :-1] = values
        present = ~np.isnan(padded[:1])
        counts = self.count + present.cumsum(axis=1) - present
        own = super().run(values, learn, sparse, shares)
        return np.concatenate([own, counts.T, self.means.run(padded).T], axis=1)

    def forecast(self, components: Floats, horizon: int) -> Floats:
        forecasts = super().forecast(components, horizon)
        usable, inputs, units = regression_inputs(components)
        if len(inputs):
            forecasts[usable] += units[:, None] * self.pool.predict(inputs, horizon)
        return forecasts


def regression_inputs(components: Floats) -> tuple[Flags, Floats, Floats]:
    """Which rows of a PooledBank's components the regression can use; and their inputs and units."""
    levels, _, _, squares, counts, *_ = components.T
    usable = (counts >= LEAST_VALUES) & (squares > (1e-9 * levels) ** 2)
    levels, trends, drifts, squares, counts, *means = components[usable].T
    units, inputs = np.sqrt(squares), np.empty((len(levels), INPUTS))
    # A trend counts for what it adds over a few steps.
    inputs.T[1:] = [levels, 4 * trends, 4 * drifts, *(means - levels)] / units
    inputs.T[0] = np.minimum(counts, SmootherBank.loss_memory)
    return usable, np.arcsinh(inputs), units


class Pooled(SmootherMember):
    """Without a pool it is `ets`."""

    title = "Exponential smoothing"

    def _bank(self) -> SmootherBank:
        return PooledBank(self.context.pool or Pool())

    def describe(self) -> str:
        words, pool = super().describe(), self.context.pool
        return f"{words}, corrected by a kernel regression on {pool.series:,} series" if pool else words
