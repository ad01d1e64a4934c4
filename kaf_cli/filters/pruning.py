"""Kernel LMS filters that drop the centres that have come to matter least."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter, first_smallest
from kaf_cli.filters.kernel_lms import QKLMS
from kaf_cli.filters.projection import SMALLEST_RIDGE, ProjectionFilter, Rule
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

COHERENT = {"step_size": grids.STEP_SIZE, "bandwidth": grids.BANDWIDTH, "threshold": grids.COHERENCE}
PENALTIES = (1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1)


class PruningFilter(KernelFilter, ProjectionFilter):
    rule = Rule.GRADIENT
    usual_budget = 100  # few enough to fill up while tuning, which must see what pruning costs

    threshold: float

    @property
    def only_grows(self) -> bool:
        return False


class L1KLMS(PruningFilter):
    """x joins if its coherence is at most ν. α += μ e k, then each αⱼ moves μεwⱼ towards 0, with wⱼ = 1.

    A centre whose coefficient reaches 0 is dropped. Gao, Chen, Richard, Huang and Flamary, "Kernel LMS
    Algorithm with Forward-Backward Splitting for Dictionary Learning", ICASSP 2013.
    Departure, off by default: at a budget, a new centre takes the weakest one's slot.
    """

    name = "klms-l1"
    title = "KLMS with an L1 penalty; the threshold is a coherence"
    defaults = KERNEL_DEFAULTS | {"step_size": 0.1, "epsilon": 0.005, "threshold": 0.9}
    tuning = COHERENT | {
        "step_size": grids.STEP_SIZE._replace(start=0.01),  # small, since it is not divided by kᵀk
        "epsilon": grids.Grid(PENALTIES, 0.001, lambda sizes: sizes.change),
    }

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        w = self.penalty_weights()
        if self.coherence(x) <= self.threshold:
            w[self.place(x)] = 1 / self.unit
        alpha, k = self.coefficients[: self.size], self.kernel_vector(x)
        alpha += self.step(float(k @ k), d - float(alpha @ k)) * k  # a replaced centre may have changed e
        self.shrink(w)

    @property
    def unit(self) -> float:
        """The size of coefficient whose weight is 1."""
        return 1.0

    def penalty_weights(self) -> Floats:
        return np.ones(self.room)

    def shrink(self, w: Floats) -> None:
        alpha = self.coefficients[: self.size]
        alpha[:] = np.sign(alpha) * np.maximum(
            np.abs(alpha) - self.step_size * self.epsilon * w[: self.size], 0
        )
        if not alpha.all():
            self.drop(np.flatnonzero(alpha == 0))


class AdaptiveL1KLMS(L1KLMS):
    """The same with wⱼ = 1 / (|αⱼ| + 10⁻⁶), which spares the large coefficients. A new centre has w = 1.

    Departure, off by default: those two numbers are in units of the signal's standard deviation.
    """

    name = "klms-al1"
    title = "KLMS with an adaptive L1 penalty; the threshold is a coherence"
    defaults = L1KLMS.defaults | {"epsilon": 0.00005, "signal_variance": 1.0}
    tuning = L1KLMS.tuning | {
        "epsilon": grids.Grid(PENALTIES, 1e-5, lambda sizes: sizes.change**2),
        "signal_variance": grids.SIGNAL_VARIANCE,
    }

    signal_variance: float

    def update(self, x: Floats, d: float, e: float) -> None:
        if self.size:
            super().update(x, d, e)
            return
        self.updates += 1
        self.add(x, d / self.self_kernel(x))
        self.shrink(self.penalty_weights())

    @property
    def unit(self) -> float:
        return self.signal_variance**0.5

    def penalty_weights(self) -> Floats:
        return 1 / (np.abs(self.coefficients) + 1e-6 * self.unit)


class FixedBudgetKLMS(PruningFilter):
    """α += g k with g = μ e / kᵀk. x joins with coefficient g if its coherence is at most ν.

    Past the budget the centre with the least |α| goes. Rzepka, "Fixed-Budget Kernel Least Mean Squares",
    ETFA 2012. Departure: guarded, kᵀk counts as at least κ(x, x)², or a window far from every centre
    would make g huge.
    """

    name = "fb-klms"
    title = "Fixed-budget KLMS; the threshold is a coherence"
    defaults = KERNEL_DEFAULTS | {"budget": 40, "step_size": 0.5, "threshold": 0.9}
    tuning = COHERENT

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        k, own = self.kernel_vector(x), self.self_kernel(x)
        if not self.size:
            self.add(x, self.step_size * d / own)
            return
        g = self.step_size * e / max(float(k @ k), (1.0 if self.guarded else SMALLEST_RIDGE) * own * own)
        self.coefficients[: self.size] += g * k
        if self.coherence(x) <= self.threshold:
            self.add(x, g)
        if self.over_budget:
            self.drop(first_smallest(np.abs(self.coefficients[: self.size])))


class FixedBudgetQKLMS(PruningFilter):
    """Quantised KLMS that makes room by dropping the centre of least significance Z. Gaussian kernel only.

    Zhao, Chen, Zhu and Príncipe, "Fixed Budget Quantized Kernel Least-Mean-Square Algorithm",
    Signal Processing, 2013.
    """

    name = "qklms-fb"
    title = "Fixed-budget quantised KLMS; the threshold is a distance"
    defaults = {"bandwidth": 1.0, "budget": 50, "step_size": 0.5, "threshold": 0.3, "forgetting": 0.95}
    tuning = QKLMS.tuning

    forgetting: float

    keys = stored("significance", "counts")
    significance: Floats  # Z
    counts: Floats  # N: a fading count of the samples that each centre has taken

    def blank(self) -> State:
        return super().blank() | {"significance": np.zeros(self.room), "counts": np.zeros(self.room)}

    def by_slot(self) -> list[Floats]:
        return [*super().by_slot(), self.significance, self.counts]

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        slot, distance = self.nearest(x) if self.size else (0, np.inf)
        if distance <= self.threshold**2:
            self._merge(slot, self.step(1.0, e))
        else:
            if self.full:
                self._drop_least_significant()
                e = d - self.predict(x)
            slot = self.add(x, self.step(1.0, e))
            Z = self.significance[: self.size]
            Z[:] = self.forgetting * Z + abs(self.coefficients[slot]) * self.kernel_vector(x)
        self.counts *= self.forgetting
        self.counts[slot] += 1

    def _influence(self, slot: int) -> Floats:
        """|αᵢ| κ(cᵢ, c) of each centre i at the centre c in this slot."""
        return np.abs(self.coefficients[: self.size]) * self.kernel_vector(self.centres[:, slot])

    def _merge(self, slot: int, step: float) -> None:
        Z, alpha = self.significance[: self.size], self.coefficients
        if alpha[slot]:
            Z[slot] *= abs((alpha[slot] + step) / alpha[slot])
        alpha[slot] += step
        Z[:] = self.forgetting * Z + self._influence(slot)

    def _drop_least_significant(self) -> None:
        Z = self.significance[: self.size]
        slot = int(Z.argmin())
        Z -= self.counts[slot] * self._influence(slot)
        self.drop(slot)
