"""Ridge regression, by squared or by absolute errors."""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats


class Moments(NamedTuple):
    """All that least squares needs of some rows. Those of separate rows can be added and subtracted."""

    gram: Floats  # XᵀWX
    moment: Floats  # XᵀWy

    @classmethod
    def of(cls, X: Floats, y: Floats, weights: Floats | None = None) -> Self:
        if weights is not None:
            roots = np.sqrt(weights)
            X, y = X * roots[:, None], y * roots
        return cls(X.T @ X, X.T @ y)

    def solve(self, penalty: Floats | float) -> Floats:
        """The coefficients. There is one penalty for all of them, or one for each."""
        return np.linalg.solve(self._penalised(penalty), self.moment).astype(np.float64, copy=False)

    def covariance(self, penalty: Floats | float) -> Floats:
        """That of the coefficients, over the variance of the noise."""
        return np.linalg.inv(self._penalised(penalty)).astype(np.float64, copy=False)

    def _penalised(self, penalty: Floats | float) -> Floats:
        matrix = self.gram.copy()
        # The diagonal, of each matrix in a stack.
        matrix.reshape(*matrix.shape[:-2], -1)[..., :: matrix.shape[-1] + 1] += penalty
        return matrix


def ridge(X: Floats, y: Floats, penalty: Floats | float, weights: Floats | None = None) -> Floats:
    """
    >>> ridge(np.ones((3, 1)), np.array([2.0, 4, 6]), penalty=1)
    array([3.])
    """
    return Moments.of(X, y, weights).solve(penalty)


def residuals(X: Floats, y: Floats) -> Floats:
    """What least squares leaves of y. Columns may be of any size, and may repeat one another."""
    sizes = np.abs(X).max(axis=0)
    X = X / np.where(sizes > 0, sizes, 1.0)
    return y - X @ ridge(X, y, 1e-12 * len(X))


def huber_weights(errors: Floats, limit: float) -> Floats:
    """With these, errors past `limit` times their mean size count by their size and not by their square."""
    sizes = np.abs(errors)
    bound = limit * sizes.mean() + 1e-12
    return bound / np.maximum(sizes, bound)
