"""KLMS on random Fourier features, which needs no dictionary."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.kernel_lms import KLMS
from kaf_cli.filters.projection import ProjectionFilter, Rule
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State


class RandomFeatureKLMS(ProjectionFilter):
    """f(x) = wᵀz(x) and w += μ e z(x), with z(x) = √(2 / M) cos(Wx + b). M is the budget.

    z(x)ᵀz(y) has the Gaussian κ(x, y) as its mean, so as M grows this tends to KLMS with the same μ.
    Singh, Ahuja and Moulin, "Online Learning with Kernels: Overcoming the Growing Sum Problem", MLSP 2012.
    """

    name = "rff-klms"
    title = "KLMS on random Fourier features; the budget is their number"
    rule = Rule.GRADIENT
    defaults = {"bandwidth": 1.0, "budget": 500, "step_size": 0.5, "seed": 0}
    tuning = KLMS.tuning

    bandwidth: float
    budget: int
    seed: int

    # W and b are saved, since another release of NumPy may draw other numbers from the seed.
    keys = stored("weights", "frequencies", "phases")
    weights: Floats
    frequencies: Floats  # W
    phases: Floats  # b

    def blank(self) -> State:
        random = np.random.default_rng(self.seed)
        return super().blank() | {
            "weights": np.zeros(self.budget),
            "frequencies": random.normal(0, 2**0.5 / self.bandwidth, (self.budget, self.inputs)),
            "phases": random.uniform(0, 2 * np.pi, self.budget),
        }

    def features(self, x: Floats) -> Floats:
        """z(x)."""
        return (2 / self.budget) ** 0.5 * np.cos(self.frequencies @ x + self.phases)

    def predict(self, x: Floats) -> float:
        return float(self.weights @ self.features(x))

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        z = self.features(x)
        self.weights += self.step(float(z @ z), e) * z
