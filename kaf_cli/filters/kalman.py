"""Linear filters that take the true weights to be a random walk.

Each step of the walk has the variance q, the process noise. ε is the variance of the noise on d.
"""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.base import Filter
from kaf_cli.filters.rls import RLS
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

PROCESS_NOISE = grids.Grid(
    (1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1), 1e-4, lambda sizes: sizes.change**2 / sizes.power
)


class Kalman(RLS):
    """P += qI, then w += e Px / (ε + xᵀPx), where P starts as I.

    Kalman, "A New Approach to Linear Filtering and Prediction Problems", J. Basic Engineering, 1960.
    `covariance` holds P / ε, which makes the second step that of RLS with λ = 1, ceiling on P included.
    """

    name = "kalman"
    title = "Kalman filter on drifting weights"
    loop = "kalman"
    defaults = {"process_noise": 0.0001, "epsilon": 0.1}
    tuning = {"process_noise": PROCESS_NOISE, "epsilon": grids.NOISE_EPSILON}

    forgetting = 1.0
    process_noise: float

    def update(self, x: Floats, d: float, e: float) -> None:
        self.covariance[np.diag_indices(self.inputs)] += self.process_noise / self.epsilon
        super().update(x, d, e)


class ProbabilisticLMS(Filter):
    """The Kalman filter with P kept as a number p times I, so that it costs no more than LMS.

    Fernández-Bes, Elvira and Van Vaerenbergh, "A Probabilistic Least-Mean-Squares Filter", ICASSP 2015.
    """

    name = "prob-lms"
    title = "Probabilistic LMS, which sets its own step size"
    loop = "prob_lms"
    defaults = Kalman.defaults
    tuning = Kalman.tuning

    process_noise: float
    epsilon: float

    keys = stored("weights", "variance")
    weights: Floats
    variance: float  # p

    def blank(self) -> State:
        return super().blank() | {"weights": np.zeros(self.inputs), "variance": 1.0}

    def predict(self, x: Floats) -> float:
        return float(self.weights @ x)

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        p, power = self.variance + self.process_noise, float(x @ x)
        g = p / (self.epsilon + p * power) if p * power else 0.0
        self.weights += g * e * x
        self.variance = p * (1 - g * power / self.inputs)
