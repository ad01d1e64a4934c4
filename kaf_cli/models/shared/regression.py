"""A kernel ridge regression on a fixed number of Laplacian centres, beside a linear part.

The series of a file share their booms and slumps, so a fit is surer of itself than it should be. Its penalty
and its trust are therefore chosen on spans of time that it has not seen.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints
from kaf_cli.numerics import backend
from kaf_cli.numerics.ridge import Moments

CENTRES, MOST_BLOCKS, EXAMPLES_PER_BLOCK = 32, 8, 10_000  # the centres come in blocks of the first number
LEAST_SPREAD, FARTHEST = 0.1, 6.0  # of an input; the second is in spreads
WIDTH = 1.5  # of the kernel, in usual distances from the mean
KNOTS = 3  # along the first input, at each of which the linear part has its own slopes
PENALTIES = ((1e3, 3.0), (1e3, 30.0), (1e4, 300.0))  # of the linear and of the kernel part
ROWS = 1024  # at a time, to stay in the cache


class Examples(NamedTuple):
    inputs: Floats  # the first lies between 0 and 1
    targets: Floats
    weights: Floats
    spans: Ints  # the number of each one's span of time


class Regression(NamedTuple):
    mean: Floats  # of each input, as is the next
    spread: Floats
    centres: Floats  # a column for each
    slopes: Floats  # a row for each knot; the last column is the intercept
    coefficients: Floats  # of the centres

    @classmethod
    def of(cls, examples: Examples, trust: float) -> Self:
        inputs, none = examples.inputs, np.empty(0)
        count = CENTRES * int(np.clip(len(inputs) // EXAMPLES_PER_BLOCK, 1, MOST_BLOCKS))
        fit = cls(inputs.mean(axis=0), np.maximum(inputs.std(axis=0), LEAST_SPREAD), none, none, none)
        centres = inputs[np.random.default_rng(0).choice(len(inputs), count, replace=False)]
        fit = fit._replace(centres=np.ascontiguousarray(_points(fit._standard(centres)).T))

        spans = [_total(fit._moments(examples, span)) for span in np.unique(examples.spans)]
        linear = KNOTS * (inputs.shape[1] + 1)
        weights = trust * _validated(spans, [np.repeat(each, [linear, count]) for each in PENALTIES])
        return fit._replace(slopes=weights[:linear].reshape(KNOTS, -1), coefficients=weights[linear:])

    def predict(self, inputs: Floats) -> Floats:
        """No bit of a row's result depends on the other rows, as it would in a matrix product."""
        standard, sums = self._standard(inputs), np.empty(len(inputs))
        loop = backend.loops.kernel_sums if backend.loops else _kernel_sums
        loop(_points(standard), self.centres, self.coefficients, sums)
        lines = np.einsum("rj,kj->rk", standard, self.slopes[:, :-1]) + self.slopes[:, -1]
        return sums + np.einsum("rk,rk->r", lines, _hats(inputs[:, 0]))

    def _standard(self, inputs: Floats) -> Floats:
        return np.minimum(np.maximum((inputs - self.mean) / self.spread, -FARTHEST), FARTHEST)

    def _moments(self, examples: Examples, span: int) -> Iterator[Moments]:
        chosen = np.flatnonzero(examples.spans == span)
        for rows in np.array_split(chosen, len(chosen) // ROWS + 1):
            standard, hats = self._standard(examples.inputs[rows]), _hats(examples.inputs[rows, 0])
            lines = hats[:, :, None] * np.column_stack([standard, np.ones(len(rows))])[:, None]
            points = _points(standard)
            squares = np.square(points).sum(axis=1)[:, None] + np.square(self.centres).sum(axis=0)
            kernels = np.exp(-np.sqrt(np.abs(squares - 2 * points @ self.centres)))
            basis = np.hstack([lines.reshape(len(rows), -1), kernels])
            yield Moments.of(basis, examples.targets[rows], examples.weights[rows])


def _points(standard: Floats) -> Floats:
    """In widths of the kernel."""
    return standard / (WIDTH * standard.shape[1] ** 0.5)


def _hats(places: Floats) -> Floats:
    return np.maximum(1 - np.abs((KNOTS - 1) * places[:, None] - np.arange(KNOTS)), 0)


def _total(parts: Iterable[Moments]) -> Moments:
    return Moments(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))


def _validated(spans: list[Moments], penalties: list[Floats]) -> Floats:
    """The weights with the best penalty, times the share of their predictions that came true."""
    whole, trials = _total(spans), []
    for penalty in penalties:
        agreement = size = TINY
        for gram, moment in spans:
            weights = Moments(whole.gram - gram, whole.moment - moment).solve(penalty)
            agreement, size = agreement + float(weights @ moment), size + float(weights @ gram @ weights)
        share = float(np.clip(agreement / size, 0, 1)) * (len(spans) > 1)
        trials.append((share * (2 * agreement - share * size), share))
    best = trials.index(max(trials))
    return trials[best][1] * whole.solve(penalties[best])


def _kernel_sums(points: Floats, centres: Floats, coefficients: Floats, sums: Floats) -> None:
    for start in range(0, len(points), ROWS):
        rows = slice(start, start + ROWS)
        squares = sum(np.square(own[:, None] - row) for own, row in zip(points[rows].T, centres, strict=True))
        sums[rows] = np.einsum("rc,c->r", np.exp(-np.sqrt(squares)), coefficients)
