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
from math import isnan

import numpy as np

from kaf_cli.arrays import Flags, Floats
from kaf_cli.filters import backend
from kaf_cli.filters.smoother_guard import Guard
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

    memory = 1000.0  # values

    count: float
    mean_age: float
    mean: float
    age_squares: float  # this and the next two are sums about the means
    products: float
    squares: float

    def __init__(self) -> None:
        vars(self).update(self.blank())

    def blank(self) -> State:
        return dict.fromkeys(self.keys.values(), 0.0)

    def slope(self) -> float:
        """Shrunk by its own noise, as 1 − 1/t², so that a few scattered values make no trend."""
        if self.count <= 2:
            return 0.0
        slope = self.products / self.age_squares
        explained = slope * self.products
        spare = self.count - 2
        doubt = 1 + 100 / spare**3  # a handful of values often line up by chance
        noise = max(self.squares - explained, 0.0) / spare * doubt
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

    keys = stored("levels", "trends", "losses", "weights", "count", "evidence")

    width = 4  # of the result of `run`
    damping = 0.8  # φ
    loss_memory = 200.0  # values
    judged_after = 3  # values, before which there is no slope to tell the smoothers apart
    # Weighing is the slow part. It follows each of the first values, then one in 16, and any large error.
    young, reweigh_every, surprise = 256, 16, 2.5

    levels: Floats
    trends: Floats
    losses: Floats
    weights: Floats
    count: int  # of the values seen
    evidence: float  # how many errors the losses hold

    def __init__(self, grid: Floats) -> None:
        self.alphas, self.betas, self.drifts = grid
        self.line, self.guard = RunningLine(), Guard()
        vars(self).update(self.blank())

    def blank(self) -> State:
        size = len(self.alphas)
        arrays = {name: np.zeros(size) for name in ("levels", "trends", "losses")}
        return arrays | {"weights": np.full(size, 1 / size), "count": 0, "evidence": 0.0}

    def parts(self) -> dict[str, Stateful]:
        return {"line": self.line, "guard": self.guard}

    def reset(self, *, keep_weights: bool) -> None:
        kept = {"weights": self.weights} if keep_weights else {}
        for part in (self, *self.parts().values()):
            vars(part).update(part.blank())
        vars(self).update(kept)

    def run(
        self, values: Floats, learn: bool = True, sparse: Flags | bool = False, shares: Floats | float = 1.0
    ) -> Floats:
        """Take in values, NaN where missing. Only its share of each error counts.

        Returns the averaged level, trend, drift and squared error before each value, and after the last.
        Without `learn` the weights, which are its only parameters, stay as they are.
        Where the series is `sparse`, no value is taken for wild.
        """
        table, components = np.empty((3, len(values))), np.empty((len(values) + 1, SmootherBank.width))
        table[0], table[1], table[2] = values, sparse, shares
        if backend.loops:
            backend.loops.run_bank(self, self.line, self.guard, table, components, learn)
        else:
            self._run_numpy(table, components, learn)
        return components

    def forecast(self, components: Floats, horizon: int) -> Floats:
        """A row of forecasts for each row of `run`'s result."""
        steps = np.arange(1.0, horizon + 1)
        damped = (self.damping**steps).cumsum()
        return components[:, :1] + components[:, 1:2] * damped + components[:, 2:3] * steps

    def _run_numpy(self, table: Floats, components: Floats, learn: bool) -> None:
        for t, (value, sparse, share) in enumerate(table.T.tolist()):
            components[t] = level, trend, drift, square = self._average()
            self.trends *= self.damping
            self.levels += self.trends + self.drifts * self.line.slope()
            self.line.mean_age += 1
            if isnan(value):
                continue
            if not self.count:
                self.levels[:] = value
                self._correct(value, learn, surprising=False)
                continue
            expected = level - self.guard.tail + self.damping * trend + drift
            shift, error = self.guard.split(share * (value - expected), expected, sparse)
            self.levels += shift
            self.line.mean += shift
            self._correct(expected + shift + error, learn, error * error > self.surprise**2 * square)
        components[-1] = self._average()

    def _average(self) -> tuple[float, float, float, float]:
        if not self.count:
            return np.nan, 0.0, 0.0, 0.0
        # About one of the levels, so that equal levels give exactly that level.
        level = self.levels[0] + (self.weights * (self.levels - self.levels[0])).sum() + self.guard.tail
        trend = (self.weights * self.trends).sum()
        drift = (self.weights * self.drifts).sum() * self.line.slope()
        square = (self.weights * self.losses).sum() / max(self.evidence, 1)
        return float(level), float(trend), float(drift), float(square)

    def _correct(self, value: float, learn: bool, surprising: bool) -> None:
        self.count += 1
        errors = value - self.levels
        # At first, and again after a shift, each level is a plain mean.
        self.levels += np.maximum(self.alphas, 1 / (self.guard.shift_age + 1)) * errors
        if self.count > self.judged_after:
            self.trends += self.alphas * self.betas * errors
        self.line.add(value)
        if self.count > self.judged_after:
            keep = 1 - 1 / self.loss_memory
            self.losses = keep * self.losses + errors * errors
            self.evidence = keep * self.evidence + 1
            if learn and (surprising or self.count <= self.young or self.count % self.reweigh_every == 0):
                self.weights = likelihood_weights(self.losses, self.evidence)
