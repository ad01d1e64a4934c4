"""Kernel ridge regression, α = (K + εI)⁻¹d, over a dictionary of samples that come and go."""

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS
from kaf_cli.filters.gram import JITTER, Border, GramFilter


class RidgeFilter(GramFilter):
    tuning = {"epsilon": grids.KERNEL_EPSILON, "bandwidth": grids.BANDWIDTH}

    epsilon: float

    def ridge_border(self, x: Floats) -> Border:
        return self.border(x, max(self.epsilon, JITTER * self.self_kernel(x)))


class SWKRLS(RidgeFilter):
    """Keeps the last `budget` samples.

    Van Vaerenbergh, Vía and Santamaría, "A Sliding-Window Kernel RLS Algorithm and Its Application to
    Nonlinear Channel Identification", ICASSP 2006.
    """

    name = "sw-krls"
    title = "Sliding-window kernel RLS; the budget is the window"
    loop = "sw_krls"
    usual_budget = 200
    defaults = KERNEL_DEFAULTS | {"budget": 50, "epsilon": 0.01}

    budget: int

    def update(self, x: Floats, d: float, e: float) -> None:
        self.append(x, self.ridge_border(x), d)
        if self.over_budget:
            self.remove(self.updates % self.budget)  # each newcomer takes the oldest slot in turn
        self.refit()
        self.updates += 1


class FixedBudgetKRLS(RidgeFilter):
    """Keeps the `budget` samples that would be missed most: those with the largest |αⱼ| / Qⱼⱼ.

    Van Vaerenbergh, Santamaría, Liu and Príncipe, "Fixed-Budget Kernel Recursive Least-Squares", ICASSP 2010.
    """

    name = "fb-krls"
    title = "Fixed-budget kernel RLS"
    loop = "fb_krls"
    defaults = SWKRLS.defaults

    def update(self, x: Floats, d: float, e: float) -> None:
        self.updates += 1
        self.append(x, self.ridge_border(x), d)
        self.refit_within_budget()
