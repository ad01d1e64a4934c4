"""Recursive least squares, on the window alone and on the window with kernel features.

Departure: forgetting inflates P without end in any direction that the data does not excite, as on a
flat stretch. So a weight whose variance passes a ceiling is given its prior again.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import UsageError
from kaf_cli.filters import grids
from kaf_cli.filters.base import Filter, aligned, padded
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter, first_smallest
from kaf_cli.filters.settings import Settings
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

# Multiples of the prior variance. Unguarded, the ceiling is out of reach of ordinary data.
GUARDED_CEILING = 2.0
TEXTBOOK_CEILING = 1e6

MOST_IN_A_MATRIX = 4096  # centres: memory and time grow with the square
IDLE = 10  # a centre may be replaced once it has gone unused for this many budgets of samples


def least_squares_gain(P: Floats, phi: Floats, forgetting: float, prior: Floats, guarded: bool) -> Floats:
    """Update the covariance P for the features φ, and return the gain Pφ / (λ + φᵀPφ)."""
    direction = P @ phi
    spread = phi @ direction
    if not spread >= 0:  # rounding has cost P its definiteness
        P[:] = np.diag(prior)
        direction = prior * phi
        spread = phi @ direction
    root = direction / np.sqrt(forgetting + spread)
    P[:] = (P - np.outer(root, root)) / forgetting  # symmetric to the last bit
    ceiling = (GUARDED_CEILING if guarded else TEXTBOOK_CEILING) * prior
    for i in np.flatnonzero(P.diagonal() > ceiling):
        if P[i, i] > ceiling[i]:
            root = P[i] / np.sqrt(P[i, i] + prior[i])
            P -= np.outer(root, root)
    return direction / (forgetting + spread)


class RLS(Filter):
    """w += e Px / (λ + xᵀPx), where P starts as I / ε."""

    name = "rls"
    title = "Recursive least squares"
    loop = "rls"
    defaults = {"forgetting": 0.99, "epsilon": 0.01}
    tuning = {"epsilon": grids.NOISE_EPSILON, "forgetting": grids.FORGETTING}

    forgetting: float
    epsilon: float

    keys = stored("weights", "covariance")
    weights: Floats
    covariance: Floats  # P

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> Settings:
        settings = super().check(settings)
        if settings.get("epsilon", 1) < 1e-300:
            raise UsageError(f"{cls.name} needs an --epsilon above 0, since it divides by ε.")
        return settings

    def blank(self) -> State:
        variances = np.zeros(self._features())
        variances[: self.inputs] = 1 / self.epsilon
        return super().blank() | {"weights": np.zeros(self.inputs), "covariance": aligned(np.diag(variances))}

    def _features(self) -> int:
        return padded(self.inputs)

    def predict(self, x: Floats) -> float:
        return float(self.weights @ x)

    def update(self, x: Floats, d: float, e: float) -> None:
        n = self.inputs
        prior = np.full(n, 1 / self.epsilon)
        self.weights += e * least_squares_gain(
            self.covariance[:n, :n], x, self.forgetting, prior, self.guarded
        )
        self.updates += 1


class RBFRLS(KernelFilter, RLS):
    """RLS on φ = [x, k], so f(x) = wᵀx + Σ αⱼ κ(cⱼ, x). This filter is kaf's own.

    The linear part extrapolates and the kernel part bends it. A window becomes a centre if its
    coherence is at most the threshold; at the budget it replaces a centre that has long been idle.
    """

    name = "rbf-rls"
    title = "RLS on the window and on kernel features; the threshold is a coherence"
    loop = "rbf_rls"
    usual_budget = 100
    most_centres = MOST_IN_A_MATRIX
    defaults = KERNEL_DEFAULTS | {
        "budget": 100,
        "forgetting": 0.9999,
        "epsilon": 0.01,
        "ridge": 0.1,
        "threshold": 0.9,
    }
    tuning = {
        "epsilon": grids.NOISE_EPSILON,
        "ridge": grids.Grid(grids.HALF_DECADES, 0.1),
        "bandwidth": grids.BANDWIDTH,
        "forgetting": grids.FORGETTING,
        "threshold": grids.COHERENCE,
    }
    tuning_rows = 2000

    budget: int
    ridge: float
    threshold: float

    keys = stored("last_used")
    last_used: Floats  # the update at which each centre was last the nearest

    def blank(self) -> State:
        return super().blank() | {"last_used": np.zeros(self.room)}

    def _features(self) -> int:
        return padded(self.inputs) + self.room

    def predict(self, x: Floats) -> float:
        return RLS.predict(self, x) + KernelFilter.predict(self, x)

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        if self.size:
            self.last_used[self.nearest(x)[0]] = self.updates
        if self.coherence(x) <= self.threshold and (slot := self._free_slot()) is not None:
            self.centres[:, slot] = x
            self.last_used[slot] = self.updates
            self.covariance[padded(self.inputs) + slot, padded(self.inputs) + slot] = 1 / self.ridge
            e = d - self.predict(x)
        lead = padded(self.inputs)
        phi = np.concatenate([x, np.zeros(lead - self.inputs), self.kernel_vector(x)])
        prior = np.repeat([1 / self.epsilon, 0, 1 / self.ridge], [self.inputs, lead - self.inputs, self.size])
        P = self.covariance[: len(phi), : len(phi)]
        self._move(e * least_squares_gain(P, phi, self.forgetting, prior, self.guarded))

    def _move(self, change: Floats) -> None:
        self.weights += change[: self.inputs]
        self.coefficients[: self.size] += change[padded(self.inputs) :][: self.size]

    def _free_slot(self) -> int | None:
        if not self.full:
            self.size += 1
            return self.size - 1
        slot = first_smallest(self.last_used[: self.size])
        if self.updates - self.last_used[slot] <= IDLE * self.budget:
            return None
        # Conditioning on α = 0 lets the other weights take over what this centre did.
        P, i = self.covariance, padded(self.inputs) + slot
        if P[i, i] > 0:
            self._move(-self.coefficients[slot] / P[i, i] * P[i])
            root = P[i] / np.sqrt(P[i, i])
            P -= np.outer(root, root)
        P[i] = P[:, i] = self.coefficients[slot] = 0.0
        return slot
