"""A kernel regression, shared by the series of a file, that corrects their smoothers' forecasts.

One short series cannot show whether its kind tends to keep growing, or to fall back after a jump.
Many together can. The regression sees each in units of its own errors, so their sizes don't matter.
"""

from typing import Self

import numpy as np

from kaf_cli.arrays import ROUNDING, Flags, Floats, Ints
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.models.ets.bank import Bank
from kaf_cli.numerics import backend
from kaf_cli.numerics.ridge import ridge
from kaf_cli.numerics.rowwise import State

MEMORIES = (1, 2, 4, 8, 16, 32)  # of the running means that the regression sees
INPUTS = len(MEMORIES) + 4
CENTRES = 48
STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])  # that are fitted
TREND_STEPS = 4  # a trend counts for what it adds over so many
LEAST_VALUES = 6  # before which a series' errors are too few to serve as a unit
MOST_ERROR = 1000.0  # units, as after a stretch that was almost flat
BLOCK = 512  # rows at a time, to stay in the cache
LINEAR_RIDGE, KERNEL_RIDGE = 1000.0, 40.0
# The series of a file share their booms and slumps, so the fit is surer of itself than it should be.
TRUST = 0.55
FEW_SERIES = 15  # with this many the trust is halved again


class Pool(Stateful):
    """A linear and Gaussian regression from a smoother's state to its error at each of STEPS."""

    keys = stored("mean", "scale", "centres", "weights", "series", "tries_filters")
    constants = {"memories": MEMORIES, "steps": STEPS.tolist(), "trend steps": TREND_STEPS}

    mean: Floats
    scale: Floats
    centres: Floats  # a column for each
    weights: Floats  # a row for each of STEPS
    series: int  # how many it was fitted on
    tries_filters: bool  # whether those showed that the file's short series may gain from filters

    def __init__(self) -> None:
        """It is ready after `restore`."""
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {
            "mean": np.zeros(INPUTS),
            "scale": np.ones(INPUTS),
            "centres": np.zeros((INPUTS, CENTRES)),
            "weights": np.zeros((len(STEPS), 1 + INPUTS + CENTRES)),
            "series": 0,
            "tries_filters": True,
        }

    @classmethod
    def fitted(cls, inputs: Floats, errors: Floats, series: int) -> Self:
        """The errors have a column for each of STEPS. A NaN counts as 0, so a rare step gets little."""
        pool = cls()
        pool.series, pool.mean, pool.scale = series, inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 0.1)
        centres = inputs[np.random.default_rng(0).choice(len(inputs), CENTRES, replace=False)]
        pool.centres = np.ascontiguousarray(((centres - pool.mean) / pool.scale).T)
        basis = np.concatenate([pool._basis(inputs[at : at + BLOCK]) for at in range(0, len(inputs), BLOCK)])
        penalties = np.repeat([LINEAR_RIDGE, KERNEL_RIDGE], [1 + INPUTS, CENTRES])
        weights = ridge(basis, _tamed(errors), penalties)
        pool.weights = TRUST * series / (series + FEW_SERIES) * weights.T.copy()
        return pool

    def corrections(self, states: Floats, which: Ints, steps: Ints) -> Floats:
        """For pairs of a state and a number of steps ahead. Past the last of STEPS they stay the same."""
        usable, inputs, units = regression_inputs(states)
        weights = self.weights[: STEPS.searchsorted(steps.max(initial=1)) + 1]
        fitted = np.zeros((len(states), len(weights)))
        places = usable.nonzero()[0]
        for start in range(0, len(inputs), BLOCK):
            part = slice(start, start + BLOCK)
            # Not a matrix product, whose rounding would depend on the number of rows.
            sums = np.einsum("rb,sb->rs", self._basis(inputs[part]), weights)
            fitted[places[part]] = sums * units[part, None]
        share, below = np.modf(np.interp(steps, STEPS, np.arange(len(STEPS))))
        lower = below.astype(np.int64)
        return fitted[which, lower] * (1 - share) + fitted[which, lower + (share > 0)] * share

    def _basis(self, inputs: Floats) -> Floats:
        """For each row: a 1, the standardised inputs, and the kernel vector."""
        standard = (inputs - self.mean) / self.scale
        kernels = np.empty((len(inputs), CENTRES))
        (backend.loops.distances if backend.loops else _distances)(standard, self.centres, kernels)
        kernels *= -1 / INPUTS
        return np.concatenate([np.ones((len(inputs), 1)), standard, np.exp(kernels, out=kernels)], axis=1)


def _distances(points: Floats, centres: Floats, squares: Floats) -> None:
    np.square(points[:, :, None] - centres).sum(axis=1, out=squares)


def regression_inputs(states: Floats) -> tuple[Flags, Floats, Floats]:
    """Which states the regression can use; and their inputs and units.

    A state is a bank's components, and then the running means.
    """
    levels, _, _, variances, counts, *_ = states.T
    usable = (counts >= LEAST_VALUES) & (variances > (ROUNDING * levels) ** 2)
    levels, trends, drifts, variances, counts, *means = states[usable].T
    units, inputs = np.sqrt(variances), np.empty((len(levels), INPUTS))
    inputs.T[1:] = [levels, TREND_STEPS * trends, TREND_STEPS * drifts, *(means - levels)] / units
    inputs.T[0] = np.minimum(counts, Bank.loss_memory)
    return usable, np.arcsinh(inputs), units


def _tamed(errors: Floats) -> Floats:
    counts = np.maximum((~np.isnan(errors)).sum(axis=0), 1)
    errors = tamed = np.clip(np.nan_to_num(errors), -MOST_ERROR, MOST_ERROR)
    for _ in range(6):
        limit = 4 * np.sqrt((tamed * tamed).sum(axis=0) / counts)
        tamed = np.clip(errors, -limit, limit)
    return tamed
