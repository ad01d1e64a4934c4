"""The direct member's kernel map, from a step's calendar and known columns to its value."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.models.direct.terms import Inputs, Terms
from kaf_cli.numerics.ridge import Moments, huber_weights, ridge

GOLDEN = (5**0.5 - 1) / 2
SAMPLED_ROWS = 8000
BLOCK = 1024  # rows whose features are held at once
FOLDS = 6  # stretches of rows. Short ones would let a slow term learn each from its neighbours.
KNOTS = 16  # of the wandering level
ROUNDS = 4  # of estimating the ridges
HUBER = 1.5  # mean absolute errors, past which an error counts by its size and not its square
LEAST_RIDGE, FIRST_RIDGE, MOST_RIDGE = 1e-4, 3.0, 1e7


def evenly(count: int, ratio: float = GOLDEN) -> Floats:
    """Numbers spread over 0 to 1 that fall in step with no season, and need no random generator."""
    return np.arange(1, count + 1, dtype=np.float64) * ratio % 1


class KernelMap(NamedTuple):
    terms: Terms
    weights: Floats
    intercept: float

    def predict(self, inputs: Inputs) -> Floats:
        """Each row is summed alone, so its bits don't depend on the others."""
        sums = [(features * self.weights).sum(axis=1) for features in _in_blocks(self.terms, inputs)]
        return np.concatenate(sums) + self.intercept


def sampled(rows: Ints) -> Ints:
    """Those to fit on. They come in pairs, which show how an error follows the one before."""
    if len(rows) <= SAMPLED_ROWS:
        return rows
    firsts = 2 * np.sort((evenly(SAMPLED_ROWS // 2) * (len(rows) // 2)).astype(int))
    return rows[np.column_stack([firsts, firsts + 1]).reshape(-1)]


def fit_map(terms: Terms, inputs: Inputs, values: Floats, robust: bool) -> tuple[KernelMap, Floats]:
    """Kernel ridge regression with a ridge for each term, chosen by the evidence (MacKay, 1992).

    A wandering level is fitted beside the terms, so that they are not blamed for it, and then left out.
    It also returns each row's value from a fit that saw none of the rows around it.
    """
    n, rows = len(values), sampled(np.flatnonzero(~np.isnan(values)))
    mean, spread = values[rows].mean(), values[rows].std() or 1.0
    knots = min(KNOTS, len(rows) // 4)
    blocks = list(terms.each(inputs.take(rows)))
    blocks.append(np.clip(rows[:, None] * (knots / n) - np.arange(knots), 0, 1))
    groups = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    X = np.hstack(blocks)
    centre = X.mean(axis=0)
    X -= centre
    folds, recency = np.arange(n) * FOLDS // n, np.exp(rows / n / 2)
    y = (values[rows] - mean) / spread
    weights = spread * _regression(X, y, recency / recency.mean(), groups, folds[rows], robust)[:, :-knots]
    weights[:, np.isin(groups[:-knots] - 1, range(len(terms.unrepeated)))] /= 2  # as likely to return as not
    intercepts = mean - weights @ centre[:-knots]
    by_fold = np.vstack([features @ weights.T for features in _in_blocks(terms, inputs)]) + intercepts
    return KernelMap(terms, weights[-1], float(intercepts[-1])), by_fold[np.arange(n), folds]


def _in_blocks(terms: Terms, inputs: Inputs) -> Iterator[Floats]:
    for start in range(0, len(inputs.steps), BLOCK):
        yield terms.features(inputs.take(slice(start, start + BLOCK)))


def _regression(X: Floats, y: Floats, weights: Floats, groups: Ints, folds: Ints, robust: bool) -> Floats:
    """A row of coefficients without each fold, and last those from all the rows."""
    errors = y - X @ ridge(X, y, 1.0, weights)
    trust = huber_weights(errors, 2 * HUBER)
    inflation = _inflation(X, errors * trust, groups)
    if robust:
        weights = weights * huber_weights(errors, HUBER)
    parts = [Moments.of(X[folds == fold], y[folds == fold], weights[folds == fold]) for fold in range(FOLDS)]
    whole = Moments(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))

    ridges = np.full(len(inflation), FIRST_RIDGE)
    for _ in range(ROUNDS):
        covariance = whole.covariance(ridges[groups])
        w = covariance @ whole.moment
        used = np.bincount(groups, 1 - ridges[groups] * covariance.diagonal())  # degrees of freedom
        noise = weights @ (y - X @ w) ** 2 / max(weights.sum() - used.sum(), 1)
        ridges = noise * inflation * (used + 1e-3) / (np.bincount(groups, w * w) + 1e-12)
        ridges = np.clip(ridges, LEAST_RIDGE, MOST_RIDGE)
    others = [Moments(whole.gram - each.gram, whole.moment - each.moment) for each in parts]
    return np.array([each.solve(ridges[groups]) for each in (*others, whole)])


def _inflation(X: Floats, errors: Floats, groups: Ints) -> Floats:
    """How much more noise each term meets than if the errors were independent.

    Errors that follow one another mimic a slow term, as the time of year, but hardly a quick one.
    This is the spectrum of a first-order autoregression at the term's own frequency.
    """
    first, second = slice(0, len(X) - 1, 2), slice(1, None, 2)
    rho = np.clip(2 * errors[first] @ errors[second] / (errors @ errors + 1e-300), 0, 0.97)
    changes = X[first] - X[second]
    roughness = np.bincount(groups, np.einsum("ij,ij->j", changes, changes))
    cosine = 1 - roughness / (np.bincount(groups, np.einsum("ij,ij->j", X, X)) + 1e-300)
    return np.maximum((1 - rho**2) / (1 - 2 * rho * cosine + rho**2), 1)
