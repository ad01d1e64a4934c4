"""Kernel filters that shrink every coefficient at each sample, so that old samples fade.

KAPA-3 and KAPA-4 are from Liu and Príncipe, "Kernel Affine Projection Algorithms", EURASIP J. Advances in
Signal Processing, 2008. Departure: the share that leaks away is at most 1, so no coefficient changes sign.
"""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter
from kaf_cli.filters.kernel_lms import KLMS, KernelProjection
from kaf_cli.filters.projection import ProjectionFilter, Rule, push
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

LEAK = grids.Grid((0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1), 0.01)


class LeakyProjection(KernelProjection):
    keys = stored("targets")
    targets: Floats  # D, of the last K centres

    def blank(self) -> State:
        return super().blank() | {"targets": np.zeros(self.order)}


class KAPA3(LeakyProjection):
    """α *= 1 − με. Add the centre x; the last K coefficients += μ e, with the errors from before the leak."""

    name = "kapa3"
    title = "Kernel affine projection, type 3: type 1 with a leak"
    loop = "kapa3"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"step_size": 0.1, "epsilon": 0.05, "order": 7}
    tuning = KLMS.tuning | {"epsilon": LEAK}

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        leak = min(self.step_size * self.epsilon, 1.0)
        self.coefficients *= 1 - leak
        leaked = leak * (self.targets - self.errors)  # what f has lost at the last K centres
        if self.absorb(x, e):
            push(self.targets, d)
            push(leaked, leak * (d - e))
        self.errors += leaked


class KAPA4(LeakyProjection):
    """α *= 1 − μ. Add the centre x; the last K coefficients += μ (G + εI)⁻¹ D, where D is their targets.

    This is a running mean of ridge fits to the last K samples, so it wants a large K.
    """

    name = "kapa4"
    title = "Kernel affine projection, type 4: a running mean of ridge fits"
    loop = "kapa4"
    rule = Rule.NORMALISED
    defaults = KERNEL_DEFAULTS | {"step_size": 0.1, "epsilon": 0.1, "order": 30}
    tuning = {"epsilon": grids.KERNEL_EPSILON} | KLMS.tuning

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        self.coefficients *= 1 - min(self.step_size, 1.0)
        self.add_centre(x, e)
        push(self.targets, d)
        K = self.held
        self.coefficients[self.recent[:K]] += self.steps(self.gram[:K, :K], self.targets[:K])


class NORMA(KernelFilter, ProjectionFilter):
    """α *= 1 − με. Add the centre x with coefficient μ e; at the budget it replaces the oldest.

    Kivinen, Smola and Williamson, "Online Learning with Kernels", IEEE Trans. Signal Processing, 2004,
    with the squared loss and a constant step.
    """

    name = "norma"
    title = "KLMS with a leak, on the latest samples"
    loop = "norma"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"budget": 100, "step_size": 0.5, "epsilon": 0.01}
    tuning = KAPA3.tuning

    budget: int

    def update(self, x: Floats, d: float, e: float) -> None:
        self.coefficients *= 1 - min(self.step_size * self.epsilon, 1.0)
        slot = self.updates % self.size if self.full else self.add(x)  # the slots are taken in turn
        self.centres[:, slot] = x
        self.coefficients[slot] = self.step(self.self_kernel(x), e)
        self.updates += 1
