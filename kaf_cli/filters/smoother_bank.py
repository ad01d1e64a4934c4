"""A bank of exponential smoothers with fixed parameters, averaged by their likelihoods.

Each smoother has a level ℓ, a damped local trend b, and a share δ of the series' long-run slope s:

    prediction = ℓ + φb + δs        e = value − prediction
    ℓ ← prediction + αe             b ← φb + αβe

With δ = 0 that is the damped trend of Gardner and McKenzie (1985). With β = 0 and δ = ½ it is
the Theta method, in the form of Hyndman and Billah (2003), with the slope learnt as values arrive.
With β below 0, part of each error fades away again, so the forecast returns towards an older level.
"""

from collections.abc import Sequence
from itertools import product
from math import isnan, sqrt

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.filters import backend
from kaf_cli.filters.state import State, Stateful, stored


def grid(alphas: Sequence[float], betas: Sequence[float], drifts: Sequence[float]) -> Floats:
    """Every combination of α, β and δ, as three rows."""
    return np.array(list(product(alphas, betas, drifts)), np.float64).T.copy()


def likelihood_weights(losses: Floats, evidence: float) -> Floats:
    """Weights from sums of squared errors over `evidence` values, by the root of the Gaussian likelihood.

    No smoother is the true model, so the full likelihood would be too sure of the best one.

    >>> likelihood_weights(np.array([1.0, 3.0]), evidence=4)
    array([0.75, 0.25])
    """
    ratios = np.divide(losses.min(), losses, out=np.ones(len(losses)), where=losses > 0)
    weights: Floats = ratios ** (evidence / 4)
    return weights / float(weights.sum())


class RunningLine(Stateful):
    """The least-squares line through the values, with older ones forgotten."""

    keys = stored("count", "mean_age", "mean", "age_squares", "products", "squares")

    count: float
    mean_age: float
    mean: float
    age_squares: float  # this and the next two are sums about the means
    products: float
    squares: float

    def __init__(self, memory: float) -> None:
        self.memory = memory
        vars(self).update(self.blank())

    def blank(self) -> State:
        return dict.fromkeys(self.keys.values(), 0.0)

    def slope(self) -> float:
        """Shrunk by its own noise, as 1 − 1/t², so that a few scattered values make no trend."""
        if self.count <= 2:
            return 0.0
        slope = self.products / self.age_squares
        explained = slope * self.products
        noise = max(self.squares - explained, 0.0) / (self.count - 2)
        return slope * (1 - noise / explained) if explained > noise else 0.0

    def add(self, value: float) -> None:
        keep = 1 - 1 / self.memory
        self.count = keep * self.count + 1
        age, change, rest = self.mean_age, value - self.mean, 1 - 1 / self.count
        self.age_squares = keep * self.age_squares + rest * age * age
        self.products = keep * self.products + rest * age * change
        self.squares = keep * self.squares + rest * change * change
        self.mean_age = rest * age
        self.mean += change / self.count


class SmootherBank(Stateful):
    """A smoother for each column of a `grid`. The series must have no season.

    >>> bank = SmootherBank(grid(alphas=(0.5, 1), betas=(0,), drifts=(0, 1)))
    >>> bank.forecast(bank.run(np.arange(10.0))[-1:], horizon=3)
    array([[10., 11., 12.]])
    """

    keys = stored("levels", "trends", "losses", "weights", "count", "evidence", "variance", "excess")

    width = 4  # of the result of `run`
    damping = 0.8  # φ
    slope_memory = 1000.0  # values
    loss_memory = 200.0
    variance_memory = 30.0
    wild = 4.0  # standard deviations; a larger error is cut down to this
    wild_after = 8  # values, before which the variance is too uncertain to call anything wild
    judged_after = 3  # values, before which there is no slope to tell the smoothers apart
    young = 256  # values; the weights follow each of these, and then one in `reweigh_every`
    reweigh_every = 16

    levels: Floats
    trends: Floats
    losses: Floats
    weights: Floats
    count: int  # of the values seen
    evidence: float  # how many errors the losses hold
    variance: float  # of the averaged prediction's errors
    excess: float  # what was cut from the last value

    def __init__(self, grid: Floats) -> None:
        self.alphas, self.betas, self.drifts = grid
        self.line = RunningLine(self.slope_memory)
        self.reset()

    def blank(self) -> State:
        size = len(self.alphas)
        arrays = {name: np.zeros(size) for name in ("levels", "trends", "losses")}
        numbers = {"count": 0, "evidence": 0.0, "variance": 0.0, "excess": 0.0}
        return arrays | {"weights": np.full(size, 1 / size)} | numbers

    def parts(self) -> dict[str, Stateful]:
        return {"line": self.line}

    def reset(self) -> None:
        vars(self).update(self.blank())
        for part in self.parts().values():
            vars(part).update(part.blank())

    def run(self, values: Floats, learn: bool = True, trusted: Flags | None = None) -> Floats:
        """Take in values, NaN where missing. A `trusted` value is never taken for wild.

        Returns the averaged level, trend, drift and squared error before each value, and after the last.
        Without `learn` the levels and trends still move, but not the weights or the slope.
        """
        components = np.empty((len(values) + 1, SmootherBank.width))
        trust = np.zeros(len(values)) if trusted is None else trusted.astype(np.float64)
        loop = backend.loops.run_bank if backend.loops else SmootherBank._run_numpy
        loop(self, np.array(values, np.float64), trust, components, learn)
        return components

    def forecast(self, components: Floats, horizon: int) -> Floats:
        """A row of forecasts for each row of `run`'s result."""
        steps = np.arange(1.0, horizon + 1)
        damped = np.cumsum(self.damping**steps)
        return components[:, :1] + components[:, 1:2] * damped + components[:, 2:3] * steps

    def _run_numpy(self, values: Floats, trust: Floats, components: Floats, learn: bool) -> None:
        for t, value in enumerate(values.tolist()):
            components[t] = level, trend, drift, _ = self._average()
            self.trends *= self.damping
            self.levels += self.trends + self.drifts * self.line.slope()
            self.line.mean_age += 1
            if isnan(value):
                continue
            if self.count:
                value -= self._cut(value - (level + self.damping * trend + drift), bool(trust[t]), learn)
            else:
                self.levels[:] = value
            self._correct(value, learn)
        components[-1] = self._average()

    def _average(self) -> tuple[float, float, float, float]:
        if not self.count:
            return np.nan, 0.0, 0.0, 0.0
        # About one of the levels, so that equal levels give exactly that level.
        level = self.levels[0] + (self.weights * (self.levels - self.levels[0])).sum()
        drift = (self.weights * self.drifts).sum() * self.line.slope()
        square = (self.weights * self.losses).sum() / max(self.evidence, 1)
        return float(level), float((self.weights * self.trends).sum()), float(drift), float(square)

    def _cut(self, error: float, trusted: bool, learn: bool) -> float:
        """How much of an error to leave out as wild. Two in a row on one side are a shift of the level."""
        limit = self.wild * sqrt(self.variance)
        usual = error if trusted or self.count < self.wild_after else min(max(error, -limit), limit)
        excess, before = error - usual, self.excess
        self.excess = excess
        if learn:
            self.variance += (usual * usual - self.variance) / min(self.count, self.variance_memory)
        if not (excess and before):
            return excess
        shift = min(excess, before, key=abs)
        self.variance = max(self.variance, (shift / self.wild) ** 2)
        if (excess > 0) != (before > 0):
            return excess
        self.levels += shift
        self.line.mean += shift
        self.excess = 0.0
        return excess - shift

    def _correct(self, value: float, learn: bool) -> None:
        self.count += 1
        errors = value - self.levels
        self.levels += np.maximum(self.alphas, 1 / self.count) * errors  # a plain mean at first
        if self.count > self.judged_after:
            self.trends += self.alphas * self.betas * errors
        if not learn:
            return
        self.line.add(value)
        if self.count > self.judged_after:
            keep = 1 - 1 / self.loss_memory
            self.losses = keep * self.losses + errors * errors
            self.evidence = keep * self.evidence + 1
            if self.count <= self.young or self.count % self.reweigh_every == 0:
                self.weights = likelihood_weights(self.losses, self.evidence)
