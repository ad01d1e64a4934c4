"""Kernel filters that project f towards each of the last K samples separately, and combine the steps."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.coherence import ReusingFilter
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS
from kaf_cli.filters.projection import SMALLEST_RIDGE
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

FAINTEST = 0.01  # the least share of a window that its neighbours must span, in a guarded filter


class KAPSM(ReusingFilter):
    """Add the centre x; each of the n newest coefficients += μ eᵢ / 2nκ(cᵢ, cᵢ). Then cut ‖f‖ to R.

    Slavakis, Theodoridis and Yamada, "Online Kernel-Based Classification Using Adaptive Projection
    Algorithms", IEEE Trans. Signal Processing, 2008. Past the budget the oldest centre goes.
    Departure: the paper classifies. This is KAFBOX's regression form, with the squared loss and no
    extrapolated step.
    """

    name = "kapsm"
    title = "Kernel adaptive projected subgradient method"
    defaults = KERNEL_DEFAULTS | {"budget": 150, "step_size": 1.0, "order": 7, "radius": None}
    tuning = {
        "step_size": grids.Grid((0.003, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1, 2), 0.25),
        "bandwidth": grids.BANDWIDTH,
    }

    radius: float | None

    keys = stored("squared_norm")
    squared_norm: float  # ‖f‖² = αᵀGα, kept up to date only if there is a radius

    def blank(self) -> State:
        return super().blank() | {"squared_norm": 0.0}

    def update(self, x: Floats, d: float, e: float) -> None:
        self.remember(x, d)
        self.measure(self.add(x))
        H, errors = self.last_samples()
        n = min(len(errors), self.size)
        newest = self.size - 1 - np.arange(n)
        G = H[:n, newest]
        steps = self.step_size * errors[:n] / (2 * n * G.diagonal())
        self.coefficients[newest] += steps
        if self.radius:
            self.squared_norm += float(steps @ (2 * (self.targets[:n] - errors[:n]) + G @ steps))
            if self.squared_norm > self.radius * self.radius:
                self.coefficients *= self.radius / np.sqrt(self.squared_norm)
                self.squared_norm = self.radius * self.radius
        if self.over_budget:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        if self.radius:
            c, alpha = self.centres[:, 0], self.coefficients[0]
            self.squared_norm += alpha * (alpha * self.self_kernel(c) - 2 * self.predict(c))
        self.drop(0)


class PHYPASS(ReusingFilter):
    """Each of the last K samples corrects its s nearest centres, and the sum u of these is extrapolated.

    Takizawa and Yukawa, "An Efficient Data-Reusing Kernel Adaptive Filtering Algorithm Based on Parallel
    Hyperslab Projection Along Affine Subspaces", ICASSP 2013. x joins if its coherence is below ν.
    Departures: the slabs have no width, as in KAFBOX. Guarded, the step is at most μ u, since noisy
    corrections that nearly cancel would be extrapolated without limit.
    """

    name = "phypass"
    title = "Parallel projection along affine subspaces; the threshold is a coherence"
    tuning_rows = 500
    defaults = KERNEL_DEFAULTS | {"step_size": 0.05, "threshold": 0.9, "order": 7, "neighbours": 1}
    tuning = {
        "step_size": grids.STEP_SIZE._replace(start=0.03),
        "bandwidth": grids.BANDWIDTH,
        "threshold": grids.COHERENCE,
    }

    threshold: float
    neighbours: int

    def update(self, x: Floats, d: float, e: float) -> None:
        self.remember(x, d)
        if not self.size or self.coherence(x) < self.threshold:
            self.measure(self.place(x))
        H, errors = self.last_samples()

        J = np.argsort(-H, axis=1, kind="stable")[:, : self.neighbours]  # a row of slots for each sample
        k, (n, s) = np.take_along_axis(H, J, axis=1), J.shape
        G = self.gram_of(self.centres[:, J.ravel()])
        blocks = np.einsum("isit->ist", G.reshape(n, s, n, s))  # G[J, J] of each sample
        a = np.linalg.solve(blocks * (1 + SMALLEST_RIDGE * np.eye(s)), k[..., None])[..., 0]
        spanned = (k * a).sum(axis=1)
        least = (FAINTEST if self.guarded else SMALLEST_RIDGE) * self.self_kernels(self.windows[:n].T)
        beta = errors / np.maximum(spanned, least)

        u = (beta[:, None] * a).ravel()
        if (squared_norm := u @ G @ u) > 0:
            extrapolation = min(beta @ errors / squared_norm, 1.0 if self.guarded else np.inf)
            np.add.at(self.coefficients, J.ravel(), self.step_size * extrapolation * u)
