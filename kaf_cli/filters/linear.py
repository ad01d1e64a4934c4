"""Linear filters of the LMS family, f(x) = wᵀx: one loop, with an order and a step rule.

These are the baselines of Flores and de Lamare, "Study of Set-Membership Kernel Adaptive Algorithms
and Applications", arXiv:1708.08142. That paper gives K and γ; the other defaults are ours.
"""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.projection import ProjectionFilter, Rule, push
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

PAPER_BOUND = 5**0.5 * 0.04


class LinearFilter(ProjectionFilter):
    loop = "linear"

    keys = stored("weights", "windows", "targets")
    weights: Floats
    windows: Floats  # X, the last K inputs
    targets: Floats

    def blank(self) -> State:
        return super().blank() | {
            "weights": np.zeros(self.inputs),
            "windows": np.zeros((self.order, self.inputs)),
            "targets": np.zeros(self.order),
        }

    def predict(self, x: Floats) -> float:
        return float(self.weights @ x)

    def update(self, x: Floats, d: float, e: float) -> None:
        push(self.windows, x)
        push(self.targets, d)
        if (r := self.excess(e)) is None:
            return
        X = self.windows
        errors = np.zeros(self.order) if self.rule == Rule.SET_MEMBERSHIP else self.targets - X @ self.weights
        errors[0] = r
        self.weights += X.T @ self.steps(X @ X.T, errors)
        self.updates += 1


class LMS(LinearFilter):
    """w += μ e x. Guarded, a step that would enlarge the error is cut to one that cancels it."""

    name = "lms"
    title = "Least mean squares"
    rule = Rule.GRADIENT
    defaults = {"step_size": 0.05}
    tuning = {"step_size": grids.Grid(grids.STEP_SIZES, 0.12, lambda sizes: 1 / sizes.power)}


class NLMS(LinearFilter):
    """w += μ e x / (ε + xᵀx)."""

    name = "nlms"
    title = "Normalised least mean squares"
    rule = Rule.NORMALISED
    defaults = {"step_size": 0.05, "epsilon": 0.001}
    tuning = {"epsilon": grids.POWER_EPSILON, "step_size": grids.STEP_SIZE}


class SMNLMS(LinearFilter):
    """w += r x / (ε + xᵀx) when |e| > γ, where r = e − γ sign(e)."""

    name = "sm-nlms"
    title = "Set-membership NLMS"
    rule = Rule.SET_MEMBERSHIP
    defaults = {"bound": PAPER_BOUND, "bound_ratio": 0.0, "epsilon": 1.0}
    tuning = {"epsilon": grids.POWER_EPSILON, "bound_ratio": grids.BOUND_RATIO}


class APA(LinearFilter):
    """w += μ Xᵀ (XXᵀ + εI)⁻¹ e, over the last K samples."""

    name = "apa"
    title = "Affine projection"
    rule = Rule.NORMALISED
    defaults = {"step_size": 0.05, "epsilon": 0.1, "order": 7}
    tuning = {"epsilon": grids.POWER_EPSILON, "step_size": grids.STEP_SIZE}


class SMAPA(LinearFilter):
    """w += Xᵀ (XXᵀ + εI)⁻¹ r u when |e| > γ."""

    name = "sm-apa"
    title = "Set-membership affine projection"
    rule = Rule.SET_MEMBERSHIP
    defaults = SMNLMS.defaults | {"order": 7}
    tuning = {"epsilon": grids.POWER_EPSILON, "bound_ratio": grids.BOUND_RATIO}
