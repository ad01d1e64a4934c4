"""Kernel least-squares filters. Each keeps its dictionary's Gram matrix K and the inverse Q.

Departures, for long runs: a solve with Q is refined once against K, and Q is rebuilt at intervals,
since otherwise rounding builds up as centres come and go.
"""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter, first_smallest
from kaf_cli.filters.rls import MOST_IN_A_MATRIX, least_squares_gain
from kaf_cli.filters.state import State, stored

REBUILD = 500  # removals between two rebuilds of Q
JITTER = 1e-6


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

    def append(self, x: Floats, k: Floats, diagonal: float, q: Floats, novelty: float, value: float) -> None:
        """Add the centre x, given q = K⁻¹k and novelty = diagonal − kᵀq."""
        m = self.size
        self.size += 1
        self.centres[:, m] = x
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

    @property
    def over_budget(self) -> bool:
        return self.budget is not None and self.size > self.budget


class KRLS(GramFilter):
    """A window becomes a centre if its distance δ from the dictionary's span passes the threshold ν.

    Engel, Mannor and Meir, "The Kernel Recursive Least-Squares Algorithm", 2004.
    Departures, off by default: forgetting, and a budget, past which the least missed centre goes.
    """

    name = "krls"
    title = "Kernel RLS; the threshold is the ALD ν"
    loop = "krls"
    defaults = KERNEL_DEFAULTS | {"threshold": 0.01, "forgetting": 1.0}
    tuning = {
        "bandwidth": grids.BANDWIDTH,
        "forgetting": grids.FORGETTING,
        "threshold": grids.Grid((0.0001, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9), 0.1),
    }

    threshold: float
    forgetting: float

    keys = stored("covariance")
    covariance: Floats  # P

    def blank(self) -> State:
        return super().blank() | {"covariance": np.zeros((self.room, self.room))}

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        m, k, diagonal = self.size, self.kernel_vector(x), self.self_kernel(x)
        threshold = max(self.threshold, JITTER * diagonal)
        a = self.used(self.inverse) @ k
        if diagonal - k @ a > threshold:
            a = self.solve(k)  # only a new centre builds rounding into Q
        delta = diagonal - float(k @ a)
        if m and delta <= threshold:
            change = e * least_squares_gain(self.used(self.covariance), a, self.forgetting, np.ones(m), True)
            self.values[:m] += change
            self.coefficients[:m] += self.used(self.inverse) @ change
            return
        self.append(x, k, diagonal, a, delta, d)
        self.covariance[m, m] = 1.0
        self.refit()
        if self.over_budget:
            self.remove(self.least_missed(), self.covariance)
            self.refit()


class SWKRLS(GramFilter):
    """α = (K + εI)⁻¹d over the last `budget` samples.

    Van Vaerenbergh, Vía and Santamaría, "A Sliding-Window Kernel RLS Algorithm and Its Application to
    Nonlinear Channel Identification", 2006.
    """

    name = "sw-krls"
    title = "Sliding-window kernel RLS; the budget is the window"
    loop = "sw_krls"
    usual_budget = 200
    defaults = KERNEL_DEFAULTS | {"budget": 50, "epsilon": 0.01}
    tuning = {"epsilon": grids.KERNEL_EPSILON, "bandwidth": grids.BANDWIDTH}

    budget: int
    epsilon: float

    def update(self, x: Floats, d: float, e: float) -> None:
        k, own = self.kernel_vector(x), self.self_kernel(x)
        ridge = max(self.epsilon, JITTER * own)
        q = self.solve(k)
        self.append(x, k, own + ridge, q, max(own + ridge - float(k @ q), ridge), d)
        if self.over_budget:
            self.remove(self.updates % self.budget)  # each newcomer takes the oldest slot in turn
        self.refit()
        self.updates += 1


class KRLST(GramFilter):
    """A Gaussian process on a budget, which forgets back towards its prior. ε is noise over signal.

    Van Vaerenbergh, Lázaro-Gredilla and Santamaría, "Kernel Recursive Least-Squares Tracker for
    Time-Varying Regression", 2012. Its μ is `values` here.
    """

    name = "krls-t"
    title = "Kernel RLS tracker"
    loop = "krls_t"
    defaults = KERNEL_DEFAULTS | {"budget": 50, "forgetting": 0.999, "epsilon": 0.01}
    tuning = {"epsilon": grids.KERNEL_EPSILON, "bandwidth": grids.BANDWIDTH, "forgetting": grids.FORGETTING}

    forgetting: float
    epsilon: float

    keys = stored("covariance")
    covariance: Floats  # Σ

    def blank(self) -> State:
        return super().blank() | {"covariance": np.zeros((self.room, self.room))}

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        m, lam = self.size, self.forgetting
        self.covariance[:] = lam * self.covariance + (1 - lam) * self.gram
        self.values *= np.sqrt(lam)

        k, own = self.kernel_vector(x), self.self_kernel(x)
        q, jitter = self.solve(k), JITTER * own
        novelty = max(own + jitter - float(k @ q), jitter)
        h = self.used(self.covariance) @ q
        p = np.append(h, novelty + max(float(q @ h), 0.0))
        mean, variance = float(q @ self.values[:m]), self.epsilon + p[m]

        self.append(x, k, own + jitter, q, novelty, mean)
        self.values[: m + 1] += (d - mean) / variance * p
        self.covariance[m, : m + 1] = self.covariance[: m + 1, m] = p
        self.used(self.covariance)[:] -= np.outer(p, p) / variance
        self.refit()
        if self.over_budget:
            self.remove(self.least_missed(), self.covariance)
            self.refit()
