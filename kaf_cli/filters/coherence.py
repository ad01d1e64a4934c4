"""Sparse kernel filters that admit a centre only if it is unlike those they have.

From Richard, Bermudez and Honeine, "Online Prediction of Time Series Data With Kernels", 2009.
Departure, off by default: at a budget, a new centre takes the weakest one's slot.
"""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter
from kaf_cli.filters.projection import ProjectionFilter, Rule, push
from kaf_cli.filters.state import State, stored


class KAP(KernelFilter, ProjectionFilter):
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

    keys = stored("windows", "targets", "features")
    windows: Floats  # the last K inputs
    targets: Floats
    features: Floats  # H: their kernel values against each centre

    def blank(self) -> State:
        return super().blank() | {
            "windows": np.zeros((self.order, self.inputs)),
            "targets": np.zeros(self.order),
            "features": np.zeros((self.order, self.room)),
        }

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        K = min(self.updates, self.order)
        push(self.windows, x)
        push(self.targets, d)
        push(self.features[:, : self.size], self.kernel_vector(x))
        if self.coherence(x) <= self.threshold:
            self.features[:K, self.place(x)] = self.kappa(self.windows[:K].T, x)
        H, alpha = self.features[:K, : self.size], self.coefficients[: self.size]
        alpha += H.T @ self.steps(H @ H.T, self.targets[:K] - H @ alpha)


class KNLMS(KAP):
    """KAP of order 1: α += μ e k / (ε + kᵀk)."""

    name = "knlms"
    title = "Kernel NLMS; the threshold is a coherence"
    defaults = KERNEL_DEFAULTS | {"step_size": 0.5, "threshold": 0.9, "epsilon": 0.01}
