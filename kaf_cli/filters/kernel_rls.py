"""Kernel recursive least squares, in three forms that each carry a covariance matrix."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS
from kaf_cli.filters.gram import JITTER, Border, GramFilter
from kaf_cli.filters.rls import least_squares_gain
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State


class KRLS(GramFilter):
    """A window becomes a centre if its distance δ from the dictionary's span passes the threshold ν.

    Engel, Mannor and Meir, "The Kernel Recursive Least-Squares Algorithm", IEEE Trans. Signal
    Processing, 2004.
    Departures, off by default: forgetting, and a budget, past which the least missed centre goes.
    """

    name = "krls"
    title = "Kernel RLS; the threshold is a distance from the centres' span"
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
        self.append(x, Border(k, diagonal, a, delta), d)
        self.covariance[m, m] = 1.0
        self.refit_within_budget(self.covariance)


class KRLST(GramFilter):
    """A Gaussian process on a budget, which forgets back towards its prior. ε is noise over signal.

    Van Vaerenbergh, Lázaro-Gredilla and Santamaría, "Kernel Recursive Least-Squares Tracker for
    Time-Varying Regression", IEEE Trans. Neural Networks and Learning Systems, 2012.
    Its μ is `values` here.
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

        border = self.border(x, JITTER * self.self_kernel(x))
        q = border.q
        h = self.used(self.covariance) @ q
        p = np.append(h, border.novelty + max(float(q @ h), 0.0))
        mean, variance = float(q @ self.values[:m]), self.epsilon + p[m]

        self.append(x, border, mean)
        self.values[: m + 1] += (d - mean) / variance * p
        self.covariance[m, : m + 1] = self.covariance[: m + 1, m] = p
        self.used(self.covariance)[:] -= np.outer(p, p) / variance
        self.refit_within_budget(self.covariance)


class ExtendedKRLS(GramFilter):
    """A Kalman filter in feature space, whose weights shrink by τ and drift with variance q at each step.

    Liu, Park, Wang and Príncipe, "Extended Kernel Recursive Least Squares Algorithm", IEEE Trans. Signal
    Processing, 2009; the tracking model. Its Q is `explained` here, and ρ absorbs its factor λᵗ.
    Departures: guarded, the ridge ρ never falls below its start, or a long run would end up fitting the
    noise. Past a budget, f and Q are projected on all centres but the least missed.
    """

    name = "ex-krls"
    title = "Extended kernel RLS"
    tuning_rows = 500
    defaults = KERNEL_DEFAULTS | {
        "forgetting": 0.995,
        "epsilon": 0.1,
        "transition": 0.999,
        "process_noise": 0.01,
    }
    tuning = {
        "epsilon": grids.KERNEL_EPSILON._replace(start=0.1),
        "bandwidth": grids.BANDWIDTH,
        "process_noise": grids.Grid((0.0001, 0.001, 0.01, 0.1), 0.001),
    }

    forgetting: float
    epsilon: float
    transition: float
    process_noise: float

    keys = stored("explained", "rho")
    explained: Floats  # Q: the samples so far have explained kᵀQk of the prior variance at x
    rho: float

    def blank(self) -> State:
        return super().blank() | {
            "explained": np.zeros((self.room, self.room)),
            "rho": self.forgetting * self.epsilon,
        }

    def update(self, x: Floats, d: float, e: float) -> None:
        lam, tau, q, own = self.forgetting, self.transition, self.process_noise, self.self_kernel(x)
        rho = max(self.rho, lam * self.epsilon if self.guarded else 0.0, 10 * JITTER * own)
        k = self.kernel_vector(x)
        z = self.used(self.explained) @ k
        v, b = rho + max(own - float(k @ z), 0.0), tau**2 + q * rho

        if self.budget:
            self.append(x, self.border(x, JITTER * own), 0.0)
        else:
            self.add(x)  # only dropping a centre needs the Gram matrix and its inverse
        z = np.append(z, -1.0)
        alpha, Q = self.coefficients[: self.size], self.used(self.explained)
        alpha[:] = tau * (alpha - z * e / v)
        root = z / np.sqrt(v)
        Q += np.outer(root, root)
        Q *= tau**2 / b
        self.rho = lam * rho / (b if self.updates else tau**2 + q * self.epsilon / lam)  # KAFBOX starts so
        self.updates += 1
        if self.over_budget:
            self._project_out(self.least_missed())

    def _project_out(self, slot: int) -> None:
        """Put in the place of one centre its best approximation by the others."""
        alpha, Q = self.coefficients[: self.size], self.used(self.explained)
        a = self.solve(np.where(np.arange(self.size) == slot, 1.0, 0.0))
        a /= -a[slot]
        alpha += alpha[slot] * a
        half = np.outer(a, Q[slot] + Q[slot, slot] / 2 * a)
        Q += half + half.T
        self.remove(slot, self.explained)
