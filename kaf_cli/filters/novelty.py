"""Kernel filters that learn only from the samples that pass a test: novelty, or surprise.

Surprise is from Liu, Park and Príncipe, "An Information Theoretic Approach of Designing Sparse Kernel
Adaptive Filters", IEEE Trans. Neural Networks, 2009. All windows are taken to be equally likely.
Departure, off by default: errors are measured against a signal variance, which the paper takes to be 1.
"""

import math
from collections.abc import Mapping
from typing import Any

from kaf_cli.arrays import Floats
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter
from kaf_cli.filters.gram import JITTER
from kaf_cli.filters.kernel_lms import KLMS, KernelProjection
from kaf_cli.filters.kernel_ridge import RidgeFilter
from kaf_cli.filters.projection import Rule
from kaf_cli.filters.settings import FILTER_SETTINGS, Settings


class NoveltyKLMS(KernelProjection):
    """Add the centre x with coefficient μ e if every centre is farther than ν from x, and |e| > γ.

    The criterion of Platt, "A Resource-Allocating Network for Function Interpolation", Neural Computation,
    1991, as Liu, Príncipe and Haykin use it in "Kernel Adaptive Filtering", 2010.
    Departure: at the budget a centre within ν takes the update, so that a full filter goes on learning.
    """

    name = "klms-nc"
    title = "KLMS with the novelty criterion; the threshold is a distance"
    loop = "klms_nc"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"step_size": 0.5, "threshold": 0.2, "bound": 0.05, "bound_ratio": 0.0}
    tuning = KLMS.tuning | {
        "threshold": grids.RADIUS._replace(values=(0.01, *grids.RADIUS.values), start=0.05),
        "bound_ratio": grids.BOUND_RATIO._replace(start=0.5),
    }

    threshold: float

    def update(self, x: Floats, d: float, e: float) -> None:
        large = self.outside_bound(e)
        if not self.size or (large and (self.full or self.nearest(x)[1] > self.threshold**2)):
            self.updates += 1
            self.absorb(x, e, self.threshold)


class SurpriseFilter(KernelFilter):
    """Learns a sample whose surprise S = ½ ln v + e² / 2v lies from ν to T. v is its predictive variance."""

    declared = KernelFilter.declared | {"threshold": FILTER_SETTINGS["threshold"]}
    defaults = KERNEL_DEFAULTS | {"abnormal": None, "signal_variance": 1.0}
    tuning = {
        "signal_variance": grids.SIGNAL_VARIANCE,
        "threshold": grids.Grid((0.01, 0.03, 0.1, 0.3, 0.6, 1, 1.5, 2), 0.3),  # above the least surprise
    }

    abnormal: float | None
    signal_variance: float

    @classmethod
    def in_data_units(
        cls, point: Mapping[str, float], sizes: grids.Sizes, given: Mapping[str, Any]
    ) -> Settings:
        settings = super().in_data_units(point, sizes, given)
        if "threshold" in settings:  # v is at least ε, so no surprise is below ½ ln ε
            epsilon = {**cls.defaults, **given, **settings}["epsilon"]
            settings["threshold"] += math.log(max(epsilon, JITTER)) / 2
        return settings

    def informative(self, v: float, e: float) -> bool:
        surprise = math.log(v) / 2 + e * e / (2 * v * self.signal_variance)
        return not self.size or self.settings["threshold"] <= surprise <= self.most_surprise

    @property
    def most_surprise(self) -> float:
        return math.inf if self.abnormal is None else self.abnormal


class SurpriseKLMS(SurpriseFilter, KernelProjection):
    """KLMS on the informative samples. v = ε + κ(x, x) − max κ(c, x)² / κ(c, c), over the centres c."""

    name = "klms-sc"
    title = "KLMS with the surprise criterion; the threshold is a surprise"
    loop = "klms_sc"
    rule = Rule.GRADIENT
    defaults = SurpriseFilter.defaults | {"step_size": 0.5, "epsilon": 0.01, "threshold": -1.0}
    tuning = KLMS.tuning | SurpriseFilter.tuning

    def update(self, x: Floats, d: float, e: float) -> None:
        own = self.self_kernel(x)
        if self.informative(max(self.epsilon + own * (1 - self.coherence(x) ** 2), JITTER * own), e):
            self.updates += 1
            self.absorb(x, e)


class SurpriseKRLS(SurpriseFilter, RidgeFilter):
    """Ridge regression on the informative samples. v = ε + κ(x, x) − kᵀ(K + εI)⁻¹k.

    Departure, off by default: past a budget, the least missed centre goes.
    """

    name = "krls-sc"
    title = "Kernel RLS with the surprise criterion; the threshold is a surprise"
    loop = "krls_sc"
    defaults = SurpriseFilter.defaults | {"epsilon": 0.001, "threshold": -1.5}
    tuning = RidgeFilter.tuning | SurpriseFilter.tuning

    def update(self, x: Floats, d: float, e: float) -> None:
        border = self.ridge_border(x)
        if self.informative(border.novelty, e):
            self.updates += 1
            self.append(x, border, d)
            self.refit_within_budget()
