"""What the kernel least-squares filters share: the dictionary's Gram matrix K and its inverse Q.

Departures, for long runs: a solve with Q is refined once against K, and Q is rebuilt at intervals,
since otherwise rounding builds up as centres come and go.
"""

from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.dictionary import KernelFilter, first_smallest
from kaf_cli.filters.rls import MOST_IN_A_MATRIX
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

REBUILD = 500  # removals between two rebuilds of Q
JITTER = 1e-6


class Border(NamedTuple):
    """The row that a window would add to K, and what Q needs to follow."""

    k: Floats
    diagonal: float
    q: Floats  # K⁻¹k
    novelty: float  # diagonal − kᵀq


class GramFilter(KernelFilter):
    usual_budget = 100
    most_centres = MOST_IN_A_MATRIX
    tuning_rows = 2000

    keys = stored("gram", "inverse", "values", "removals")
    gram: Floats  # K, with any ridge on its diagonal
    inverse: Floats  # Q
    values: Floats  # Kα: the targets, or f at the centres
    removals: int

    def blank(self) -> State:
        return super().blank() | {
            "gram": np.zeros((self.room, self.room)),
            "inverse": np.zeros((self.room, self.room)),
            "values": np.zeros(self.room),
            "removals": 0,
        }

    def used(self, matrix: Floats) -> Floats:
        return matrix[: self.size, : self.size]

    def solve(self, b: Floats) -> Floats:
        """K⁻¹b."""
        Q = self.used(self.inverse)
        q = Q @ b
        return q + Q @ (b - self.used(self.gram) @ q)

    def border(self, x: Floats, ridge: float) -> Border:
        k, diagonal = self.kernel_vector(x), self.self_kernel(x) + ridge
        q = self.solve(k)
        return Border(k, diagonal, q, max(diagonal - float(k @ q), ridge))

    def append(self, x: Floats, border: Border, value: float) -> None:
        k, diagonal, q, novelty = border
        m = self.add(x)
        self.values[m] = value
        self.gram[m, : m + 1] = self.gram[: m + 1, m] = np.append(k, diagonal)
        root = np.append(q, -1.0) / np.sqrt(novelty)
        self.used(self.inverse)[:] += np.outer(root, root)

    def remove(self, slot: int, *also: Floats) -> None:
        """Drop a centre, and its place in the arrays `also`. The last centre moves to its slot."""
        Q = self.used(self.inverse)
        root = Q[slot] / np.sqrt(Q[slot, slot])
        Q -= np.outer(root, root)
        self.size = last = self.size - 1
        for array in (self.centres.T, self.coefficients, self.values, self.gram, self.inverse, *also):
            array[slot], array[last] = array[last], 0.0
        for matrix in (self.gram, self.inverse, *(array for array in also if array.ndim == 2)):
            matrix[:, slot], matrix[:, last] = matrix[:, last], 0.0
        self.removals += 1
        if self.removals % REBUILD == 0:
            rebuilt = np.linalg.inv(self.used(self.gram))
            Q = self.used(self.inverse)
            Q[:] = (rebuilt + rebuilt.T) / 2

    def refit(self) -> None:
        self.coefficients[: self.size] = self.solve(self.values[: self.size])

    def least_missed(self) -> int:
        """The centre whose removal changes f least."""
        return first_smallest(np.abs(self.coefficients[: self.size] / self.inverse.diagonal()[: self.size]))

    def refit_within_budget(self, *also: Floats) -> None:
        self.refit()
        if self.over_budget:
            self.remove(self.least_missed(), *also)
            self.refit()
