"""Filters with several kernels κₘ, one for each bandwidth. Each centre has a coefficient for each kernel.

Departure, off by default: at a budget, a new centre takes the weakest one's slot.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.coherence import KNLMS
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter
from kaf_cli.filters.projection import ProjectionFilter, Rule
from kaf_cli.filters.settings import FILTER_SETTINGS, Settings
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

SPREAD = (0.5, 1.0, 2.0)  # the bandwidths that tuning gives, as multiples of the one that it moves


class MultikernelFilter(KernelFilter, ProjectionFilter):
    """`coefficients` (A) and each kernel vector have a row for each kernel."""

    declared = KernelFilter.declared | {"bandwidth": FILTER_SETTINGS["bandwidth"]}

    def __init__(self, inputs: int, **settings: Any) -> None:
        super().__init__(inputs, **settings)
        self.bandwidth: Any = np.reshape(self.bandwidth, (-1, 1))

    @classmethod
    def in_data_units(
        cls, point: Mapping[str, float], sizes: grids.Sizes, given: Mapping[str, Any]
    ) -> Settings:
        settings = super().in_data_units(point, sizes, given)
        if "bandwidth" in settings:
            settings["bandwidth"] = [factor * settings["bandwidth"] for factor in SPREAD]
        return settings

    def blank(self) -> State:
        return super().blank() | {"coefficients": np.zeros((np.size(self.bandwidth), self.room))}

    @property
    def only_grows(self) -> bool:
        return False

    def outputs(self, x: Floats) -> Floats:
        """yₘ = Σⱼ Aₘⱼ κₘ(cⱼ, x) for each kernel."""
        return (self.coefficients[:, : self.size] * self.kernel_vector(x)).sum(axis=1)


class MKNLMS(MultikernelFilter):
    """f(x) = Σ yₘ. x joins if its coherence under every kernel is at most ν. A += μ e B / (ε + ‖B‖²).

    B holds the κₘ(cⱼ, x). Yukawa, "Multikernel Adaptive Filtering", IEEE Trans. Signal Processing, 2012.
    """

    name = "mknlms"
    title = "Multikernel NLMS; the threshold is a coherence"
    rule = Rule.NORMALISED
    defaults = KNLMS.defaults | {"bandwidth": [0.5, 0.7, 1.0]}
    tuning = KNLMS.tuning

    threshold: float

    def predict(self, x: Floats) -> float:
        return float(self.outputs(x).sum())

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        if self.coherence(x) <= self.threshold:
            self.place(x)
        A, B = self.coefficients[:, : self.size], self.kernel_vector(x)
        A += self.step((B * B).sum(), d - (A * B).sum()) * B  # a replaced centre may have changed e


class MXKLMS(MultikernelFilter):
    """f(x) = Σ ψₘ yₘ, with ψ = softmax(v). v descends e², and x joins with the coefficients μ e ψ.

    Pokharel, Seth and Príncipe, "Mixture Kernel Least Mean Square", IJCNN 2013.
    """

    name = "mxklms"
    title = "Mixture KLMS, which learns a weight for each kernel"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"bandwidth": [0.7, 1.0, 2.0], "step_size": 0.8, "gate_step": 2.0}
    tuning = {
        "step_size": grids.STEP_SIZE._replace(start=0.25),
        "bandwidth": grids.BANDWIDTH,
        "gate_step": grids.Grid((0.001, 0.01, 0.1, 1), 0.01, lambda sizes: 1 / sizes.change**2),
    }

    gate_step: float  # η

    keys = stored("gates")
    gates: Floats  # v

    def blank(self) -> State:
        return super().blank() | {"gates": np.zeros(np.size(self.bandwidth))}

    def mixture(self) -> Floats:
        """ψ."""
        powers = np.exp(self.gates - self.gates.max())
        return powers / powers.sum()

    def predict(self, x: Floats) -> float:
        return float(self.mixture() @ self.outputs(x))

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        psi, y = self.mixture(), self.outputs(x)
        self.gates += 2 * self.gate_step * e * psi * (y - psi @ y)
        psi = self.mixture()
        own = (psi[:, None] ** 2 * self.self_kernels(x[:, None])).sum()
        self.coefficients[:, self.place(x)] = self.step(own, e) * psi
