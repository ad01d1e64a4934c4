"""A bank of exponential smoothers with fixed parameters, averaged by their likelihoods.

Each smoother has a level ℓ, a damped local trend b, and a share δ of the series' long-run slope s:

    prediction = ℓ + φb + δs        e = value − prediction
    ℓ ← prediction + αe             b ← φb + αβe

With δ = 0 that is the damped trend of Gardner and McKenzie (1985). With β = 0 and δ = ½ it is
the Theta method, in the form of Hyndman and Billah (2003), with the slope learnt as values arrive.
With β below 0, part of each error fades away again, so the forecast returns towards an older level.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from itertools import product
from typing import ClassVar

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.numerics import backend
from kaf_cli.numerics.rowwise import Rowwise

LEVELS, TRENDS, LOSSES, WEIGHTS = range(4)  # the rows of a series' `smoothers`
LEVEL, TREND, DRIFT, VARIANCE, COUNT = range(5)  # the columns of a table of components
DRIFTS = (0.5, 1)  # Theta's half of the long-run slope, and the whole of it for a steady trend


def grid_of(alphas: Sequence[float], betas: Sequence[float], drifts: Sequence[float] = DRIFTS) -> Floats:
    """Every combination of α, β and δ, as three rows."""
    return np.array(list(product(alphas, betas, drifts)), np.float64).T.copy()


def likelihood_weights(losses: Floats, evidence: float) -> Floats:
    """Weights from sums of squared errors over `evidence` values, by the root of the Gaussian likelihood.

    No smoother is the true model, so the full likelihood would be too sure of the best one.

    >>> likelihood_weights(np.array([1.0, 3.0]), evidence=4)
    array([0.75, 0.25])
    """
    ratios = np.divide(losses.min(), losses, out=np.ones(len(losses)), where=losses > 0)
    weights: Floats = ratios ** (round(evidence) / 4)  # a whole power of the fourth root is quick
    return weights / float(weights.sum())


@dataclass
class _Sums:
    """A row of `Bank.sums`. From `weight` on it is the least-squares line through the values."""

    count: float  # of the values
    evidence: float  # how many errors the losses hold
    settled: float  # values since the first, or since the last shift
    weight: float
    mean_age: float
    mean: float
    age_squares: float  # this and the next two are sums about the means
    products: float
    squares: float


class Bank(Rowwise):
    """A smoother for each column of the `grid`, on series that have no season."""

    saved = ("smoothers", "sums", "components")
    grid: ClassVar[Floats]
    damping = 0.8  # φ
    loss_memory, line_memory = 200.0, 1000.0  # values
    judged_after = 3  # values, before which there is no slope to tell the smoothers apart
    doubt = 100.0  # a handful of values often line up by chance
    # Weighing is the slow part. It follows any large error, and each value at first, but later one in 16.
    surprise, reweigh_growth, reweigh_every = 2.5, 24, 16

    def __init__(self, series: int) -> None:
        self.smoothers = np.zeros((series, 4, self.grid.shape[1]))
        self.sums, self.components = np.zeros((series, len(fields(_Sums)))), np.zeros((series, 5))
        self.reset(np.ones(series, bool), keep_weights=False)

    @classmethod
    def constants(cls) -> dict[str, object]:
        return {
            "grid": cls.grid.tolist(),
            "damping": cls.damping,
            "sums": [each.name for each in fields(_Sums)],
        }

    def reset(self, chosen: Flags, *, keep_weights: bool) -> None:
        self.smoothers[chosen, :WEIGHTS] = self.sums[chosen] = self.components[chosen] = 0
        self.components[chosen, LEVEL] = math.nan
        if not keep_weights:
            self.smoothers[chosen, WEIGHTS] = 1 / self.grid.shape[1]

    def run(self, values: Floats, shares: Floats, shifts: Floats, offsets: Ints, learn: bool) -> Floats:
        """Take in values, of whose errors only these shares count. Returns the components before each.

        Without `learn` the weights, which are its only parameters, stay as they are.
        """
        before = np.empty((len(values), 5))
        loop = backend.loops.run_bank if backend.loops else _run
        loop(self, values, shares, shifts, offsets, before, learn)
        return before

    def forecast(self, components: Floats, steps: Floats | int) -> Floats:
        """From each row of components, this many steps ahead."""
        damped = self.damping * ((1 - self.damping**steps) / (1 - self.damping))
        return components[:, LEVEL] + components[:, TREND] * damped + components[:, DRIFT] * steps


class EtsBank(Bank):
    # An α above 1 suits a series of averages or totals, whose changes carry over into the next step.
    grid = np.hstack(
        [grid_of((0.003, 0.01, 0.03), (0,)), grid_of((0.1, 0.3, 0.6, 1, 1.3), (-0.23, 0, 0.1, 0.3))]
    )


class ThetaBank(Bank):
    grid = grid_of((0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1), (0,))


def _run(
    bank: Bank, values: Floats, shares: Floats, shifts: Floats, offsets: Ints, before: Floats, learn: bool
) -> None:
    for series, smoothers in enumerate(bank.smoothers):
        sums, now = _Sums(*bank.sums[series].tolist()), bank.components[series]
        for row in range(offsets[series], offsets[series + 1]):
            before[row] = now
            smoothers[TRENDS] *= bank.damping
            smoothers[LEVELS] += smoothers[TRENDS] + bank.grid[2] * _slope(bank, sums)
            sums.mean_age += 1
            if not math.isnan(value := float(values[row])):
                expected = float(now[LEVEL] + bank.damping * now[TREND] + now[DRIFT]) if sums.count else 0.0
                error = (value - expected) * (float(shares[row]) if sums.count else 1.0)
                if shifts[row] or not sums.count:  # a new level, and no trend
                    smoothers[LEVELS] += error
                    sums.mean, sums.settled = sums.mean + error, 0
                surprising = error * error > bank.surprise**2 * now[VARIANCE]
                _correct(bank, smoothers, sums, expected + error, learn, surprising)
            if sums.count:
                now[:] = _averages(bank, smoothers, sums)
        bank.sums[series] = astuple(sums)


def _slope(bank: Bank, line: _Sums) -> float:
    """Shrunk by its own noise, as 1 − 1/t², so that a few scattered values make no trend."""
    if line.weight <= 2:
        return 0.0
    slope, spare = line.products / line.age_squares, line.weight - 2
    explained = slope * line.products
    noise = max(line.squares - explained, 0.0) / spare * (1 + bank.doubt / spare**3)
    return slope * (1 - noise / explained) if explained > noise else 0.0


def _averages(bank: Bank, smoothers: Floats, sums: _Sums) -> list[float]:
    levels, trends, losses, weights = smoothers
    # About one of the levels, so that equal levels give exactly that level.
    level, drift = levels[0] + weights @ (levels - levels[0]), weights @ bank.grid[2] * _slope(bank, sums)
    return [level, weights @ trends, drift, weights @ losses / max(sums.evidence, 1), sums.count]


def _correct(bank: Bank, smoothers: Floats, sums: _Sums, value: float, learn: bool, surprising: bool) -> None:
    (alphas, betas, _), errors = bank.grid, value - smoothers[LEVELS]
    sums.count, sums.settled = sums.count + 1, sums.settled + 1
    smoothers[LEVELS] += np.maximum(alphas, 1 / sums.settled) * errors  # at first, a plain mean

    keep = 1 - 1 / bank.line_memory
    sums.weight = keep * sums.weight + 1
    age, change, rest = sums.mean_age, value - sums.mean, 1 - 1 / sums.weight
    sums.age_squares = keep * sums.age_squares + rest * age * age
    sums.products = keep * sums.products + rest * age * change
    sums.squares = keep * sums.squares + rest * change * change
    sums.mean_age, sums.mean = rest * age, sums.mean + change / sums.weight

    if sums.count > bank.judged_after:
        keep = 1 - 1 / bank.loss_memory
        smoothers[TRENDS] += alphas * betas * errors
        smoothers[LOSSES], sums.evidence = (
            keep * smoothers[LOSSES] + errors * errors,
            keep * sums.evidence + 1,
        )
        if learn and (
            surprising or sums.count % min(1 + sums.count // bank.reweigh_growth, bank.reweigh_every) == 0
        ):
            smoothers[WEIGHTS] = likelihood_weights(smoothers[LOSSES], sums.evidence)
