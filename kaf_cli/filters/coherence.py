"""Sparse kernel filters that admit a centre only if it is unlike those they have.

From Richard, Bermudez and Honeine, "Online Prediction of Time Series Data With Kernels", IEEE Trans.
Signal Processing, 2009. Departure, off by default: at a budget, a new centre takes the weakest one's slot.
"""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter
from kaf_cli.filters.projection import ProjectionFilter, Rule, push
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State


class ReusingFilter(KernelFilter, ProjectionFilter):
    """A kernel filter that remembers its last K samples, newest first, whether or not they are centres."""

    keys = stored("windows", "targets", "features")
    windows: Floats
    targets: Floats
    features: Floats  # H: the kernel vector of each window

    def blank(self) -> State:
        return super().blank() | {
            "windows": np.zeros((self.order, self.inputs)),
            "targets": np.zeros(self.order),
            "features": np.zeros((self.order, self.room)),
        }

    def by_slot(self) -> list[Floats]:
        return [*super().by_slot(), self.features]

    def remember(self, x: Floats, d: float) -> None:
        self.updates += 1
        push(self.windows, x)
        push(self.targets, d)
        push(self.features[:, : self.size], self.kernel_vector(x))

    def measure(self, slot: int) -> None:
        """Fill in H for a new centre."""
        self.features[: self.updates, slot] = self.kappa(
            self.windows[: self.updates].T, self.centres[:, slot]
        )

    def last_samples(self) -> tuple[Floats, Floats]:
        """H and the errors d − Hα, of as many samples as there are yet."""
        H = self.features[: self.updates, : self.size]
        return H, self.targets[: self.updates] - H @ self.coefficients[: self.size]


class KAP(ReusingFilter):
    """α += μ Hᵀ (HHᵀ + εI)⁻¹ (d − Hα), after x joins if its coherence is at most the threshold."""

    name = "kap"
    title = "Kernel affine projection; the threshold is a coherence"
    loop = "coherence"
    rule = Rule.NORMALISED
    defaults = KERNEL_DEFAULTS | {"step_size": 0.2, "threshold": 0.9, "epsilon": 0.01, "order": 7}
    tuning = {
        "epsilon": grids.KERNEL_EPSILON,
        "step_size": grids.STEP_SIZE,
        "bandwidth": grids.BANDWIDTH,
        "threshold": grids.COHERENCE,
    }

    threshold: float

    def update(self, x: Floats, d: float, e: float) -> None:
        self.remember(x, d)
        if self.coherence(x) <= self.threshold:
            self.measure(self.place(x))
        H, errors = self.last_samples()
        self.coefficients[: self.size] += H.T @ self.steps(H @ H.T, errors)


class KNLMS(KAP):
    """KAP of order 1: α += μ e k / (ε + kᵀk)."""

    name = "knlms"
    title = "Kernel NLMS; the threshold is a coherence"
    defaults = KERNEL_DEFAULTS | {"step_size": 0.5, "threshold": 0.9, "epsilon": 0.01}
