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
    """A row of `Bank.sums`."""

    count: float  # of the values
    evidence: float  # how many errors the losses hold
    settled: float  # values since the first, or since the last shift
    slope: float  # s
    peak: float  # the furthest value yet in the direction of the long line


@dataclass
class _Line:
    """A least-squares line through some values. `Bank.lines` has the long one, and the one since the peak."""

    weight: float = 0
    mean_age: float = 0
    mean: float = 0
    age_squares: float = 0  # this and the next two are sums about the means
    products: float = 0
    squares: float = 0

    def add(self, value: float, keep: float) -> None:
        self.weight = keep * self.weight + 1
        age, change, rest = self.mean_age, value - self.mean, 1 - 1 / self.weight
        self.age_squares = keep * self.age_squares + rest * age * age
        self.products = keep * self.products + rest * age * change
        self.squares = keep * self.squares + rest * change * change
        self.mean_age, self.mean = rest * age, self.mean + change / self.weight


class Bank(Rowwise):
    """A smoother for each column of the `grid`, on series that have no season."""

    saved = ("smoothers", "sums", "lines", "components")
    grid: ClassVar[Floats]
    damping = 0.75  # φ
    loss_memory, line_memory = 200.0, 1000.0  # values
    judged_after = 3  # values, before which there is no slope to tell the smoothers apart
    doubt = 100.0  # a handful of values often line up by chance
    wander = 500.0  # the t² at which a slope that was seen for well under a year counts half
    turned_after = 9  # values since the peak
    rounding = 1e-14  # of a sum of squares
    # Weighing is the slow part. It follows any large error, and each value at first, but later one in 16.
    surprise, reweigh_growth, reweigh_every = 2.5, 24, 16

    def __init__(self, step_years: Sequence[float]) -> None:
        self.step_years, series = np.array(step_years, np.float64), len(step_years)
        self.smoothers = np.zeros((series, 4, self.grid.shape[1]))
        self.sums, self.components = np.zeros((series, len(fields(_Sums)))), np.zeros((series, 5))
        self.lines = np.zeros((series, 2, len(fields(_Line))))
        self.reset(np.ones(series, bool), keep_weights=False)

    @classmethod
    def constants(cls) -> dict[str, object]:
        return {
            "grid": cls.grid.tolist(),
            "damping": cls.damping,
            "sums": [each.name for each in (*fields(_Sums), *fields(_Line))],
        }

    def reset(self, chosen: Flags, *, keep_weights: bool) -> None:
        self.smoothers[chosen, :WEIGHTS] = self.sums[chosen] = self.lines[chosen] = self.components[
            chosen
        ] = 0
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

    def forecast(self, components: Floats, steps: Ints | int) -> Floats:
        """From each row of components, this many steps ahead."""
        damped = self.damping * ((1 - self.damping**steps) / (1 - self.damping))
        return components[:, LEVEL] + components[:, TREND] * damped + components[:, DRIFT] * steps


class EtsBank(Bank):
    grid = np.hstack(
        [
            grid_of((0.005, 0.02, 0.06), (0,)),
            grid_of((0.15, 0.3, 0.5, 0.75, 1), (-0.25, 0, 0.2)),
            grid_of((1,), (0.55,)),  # for a smooth series, whose changes carry over into the next step
        ]
    )


class ThetaBank(Bank):
    grid = grid_of((0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1), (0,))


def _run(
    bank: Bank, values: Floats, shares: Floats, shifts: Floats, offsets: Ints, before: Floats, learn: bool
) -> None:
    for series, smoothers in enumerate(bank.smoothers):
        sums, now = _Sums(*bank.sums[series].tolist()), bank.components[series]
        lines = [_Line(*each) for each in bank.lines[series].tolist()]
        for row in range(offsets[series], offsets[series + 1]):
            before[row] = now
            smoothers[TRENDS] *= bank.damping
            smoothers[LEVELS] += smoothers[TRENDS] + bank.grid[2] * sums.slope
            for line in lines:
                line.mean_age += 1
            if not math.isnan(value := float(values[row])):
                expected = float(now[LEVEL] + bank.damping * now[TREND] + now[DRIFT]) if sums.count else 0.0
                error = (value - expected) * (float(shares[row]) if sums.count else 1.0)
                if shifts[row] or not sums.count:  # a new level, and no trend
                    smoothers[LEVELS] += error
                    sums.peak, sums.settled = sums.peak + error, 0
                    for line in lines:
                        line.mean += error
                surprising = error * error > bank.surprise**2 * now[VARIANCE]
                _correct(bank, smoothers, sums, expected + error, learn, surprising)
                _extend(bank, lines, sums, expected + error)
            if sums.count:
                now[:] = _averages(smoothers, sums)
                if not math.isnan(value):
                    sums.slope = _slope(bank, lines, now, float(bank.step_years[series]))
                now[DRIFT] = smoothers[WEIGHTS] @ bank.grid[2] * sums.slope
        bank.sums[series], bank.lines[series] = astuple(sums), [*map(astuple, lines)]


def _averages(smoothers: Floats, sums: _Sums) -> list[float]:
    levels, trends, losses, weights = smoothers
    # About one of the levels, so that equal levels give exactly that level.
    level = levels[0] + weights @ (levels - levels[0])
    return [level, weights @ trends, 0, weights @ losses / max(sums.evidence, 1), sums.count]


def _extend(bank: Bank, lines: list[_Line], sums: _Sums, value: float) -> None:
    if (value - sums.peak) * lines[0].products >= 0:
        sums.peak, lines[1] = value, _Line()
    for line in lines:
        line.add(value, 1 - 1 / bank.line_memory)


def _slope(bank: Bank, lines: list[_Line], now: Floats, step_years: float) -> float:
    """That of the long line. As far as that is not trusted, half of a steady fall since the peak counts."""
    (long, trust), (late, late_trust) = (_judged(bank, line, now, step_years) for line in lines)
    turned = late * long < 0 and lines[1].weight > bank.turned_after
    return trust * long + turned * (1 - trust) * late_trust * late / 2


def _judged(bank: Bank, line: _Line, now: Floats, step_years: float) -> tuple[float, float]:
    """A line's slope, and how far it can be trusted to go on.

    The slope is shrunk by its own noise, as 1 − 1/t², so that a few scattered values make no trend. But a
    wander, a step or half of a yearly wave has a large t too. So more is asked of a slope if the values
    stray further from the line than from one step to the next, if the level has fallen behind the line, and
    if the line spans few years.
    """
    if line.weight <= 2:
        return 0.0, 0.0
    slope, spare = line.products / line.age_squares, line.weight - 2
    explained, level, variance = slope * line.products, float(now[LEVEL]), float(now[VARIANCE])
    scatter, doubt = max(line.squares - explained, 0.0) / spare, 0.0
    noise = scatter * (1 + bank.doubt / spare**3)
    if not explained > noise:
        return 0.0, 0.0
    if scatter > bank.rounding * explained and variance > 0:
        behind = math.copysign(1, slope) * (line.mean + slope * line.mean_age - level) / math.sqrt(scatter)
        suspicion = min(scatter / variance, 1e3) ** 2 * math.exp(min(behind, 10.0))
        doubt = bank.wander / (1 + (line.weight * step_years) ** 2) * suspicion * (scatter / explained)
    return slope * (1 - noise / explained), 1 / (1 + doubt)


def _correct(bank: Bank, smoothers: Floats, sums: _Sums, value: float, learn: bool, surprising: bool) -> None:
    (alphas, betas, _), errors = bank.grid, value - smoothers[LEVELS]
    sums.count, sums.settled = sums.count + 1, sums.settled + 1
    smoothers[LEVELS] += np.maximum(alphas, 1 / sums.settled) * errors  # at first, a plain mean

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
