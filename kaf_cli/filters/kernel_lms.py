"""Kernel filters of the LMS family: one loop, with an order and a step rule.

From Flores and de Lamare, "Study of Set-Membership Kernel Adaptive Algorithms and Applications",
arXiv:1708.08142. That paper gives h, K, γ and KLMS's μ; the other defaults are ours.

Departures, each off by default: the bound may follow the error, and the dictionary may have a budget.
At the budget an update goes to the nearest centre if that is close, and otherwise takes a weak one's slot.
"""

import math

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters import grids
from kaf_cli.filters.dictionary import KERNEL_DEFAULTS, KernelFilter
from kaf_cli.filters.linear import PAPER_BOUND
from kaf_cli.filters.projection import ProjectionFilter, Rule, push
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

CLOSE = -math.log(0.8)  # the squared distance, in bandwidths, at which a Gaussian kernel is 0.8


class KernelProjection(KernelFilter, ProjectionFilter):
    loop = "kernel_lms"

    threshold: float | None = None  # the radius within which a centre takes the update, full or not
    reuse = "centres"

    keys = stored("held", "recent", "gram", "errors", "waiting", "skipped")
    held: int  # how many of the last K centres there are yet
    recent: Ints  # their slots,
    gram: Floats  # their Gram matrix G,
    errors: Floats  # and their errors under the current f
    waiting: int  # how many inputs were skipped since the last update, up to K − 1
    skipped: Floats

    def blank(self) -> State:
        return super().blank() | {
            "held": 0,
            "recent": np.zeros(self.order, np.int64),
            "gram": np.zeros((self.order, self.order)),
            "errors": np.zeros(self.order),
            "waiting": 0,
            "skipped": np.zeros((self.order, self.inputs)),
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        counts_fit = 0 <= self.held <= min(self.order, self.size) and 0 <= self.waiting < self.order
        if not counts_fit or not all(0 <= slot < self.size for slot in self.recent[: self.held]):
            raise ValueError("the last centres are not in the dictionary")

    def slots_for_an_update(self) -> int:
        return self.waiting + 1

    def update(self, x: Floats, d: float, e: float) -> None:
        if (r := self.excess(e)) is None:
            if self.reuse == "inputs":
                push(self.skipped, x)
                self.waiting = min(self.waiting + 1, self.order - 1)
            return
        self.updates += 1
        for skipped in self.skipped[: self.waiting][::-1]:
            if not self.full:
                self.add_centre(skipped, 0.0)
        self.waiting = 0
        self.absorb(x, r, self.threshold)

    def absorb(self, x: Floats, r: float, radius: float | None = None) -> bool:
        """Correct the error r at x. Returns whether x became a centre, rather than merge with one."""
        if self._merge(x, r, radius):
            return False
        self.add_centre(x, r)
        self._project()
        return True

    def _merge(self, x: Floats, r: float, radius: float | None) -> bool:
        """Give an update of order 1 to the nearest centre, if that is close enough."""
        reach = -1.0 if radius is None else radius**2
        if self.full:
            reach = max(reach, CLOSE * self.bandwidth**2)
        if reach < 0 or not self.size:
            return False
        slot, distance = self.nearest(x)
        if distance > reach:
            return False
        step = self.step(self.self_kernel(x), r)
        self.coefficients[slot] += step
        if self.rule != Rule.SET_MEMBERSHIP:
            self.errors[: self.held] -= step * self.kappa(self.centres[:, self.recent[: self.held]], x)
        return True

    def add_centre(self, x: Floats, error: float) -> None:
        """Make x the newest of the last K centres, with coefficient 0."""
        self.held = K = min(self.held + 1, self.order, self.budget or self.order)
        self.recent[1:] = self.recent[:-1].copy()
        self.recent[0] = self.place(x, keep=self.recent[1:K])
        self.gram[1:, 1:] = self.gram[:-1, :-1].copy()
        self.gram[0, :K] = self.gram[:K, 0] = self.kappa(self.centres[:, self.recent[:K]], x)
        push(self.errors, error)

    def _project(self) -> None:
        K = self.held
        G, errors = self.gram[:K, :K], self.errors[:K]
        steps = self.steps(G, errors)
        self.coefficients[self.recent[:K]] += steps
        # A set-membership update leaves the older errors as they are, so it never corrects them.
        errors[:] = 0.0 if self.rule == Rule.SET_MEMBERSHIP else errors - G @ steps


class KLMS(KernelProjection):
    """Add the centre x with coefficient μ e.

    Liu, Pokharel and Príncipe, "The Kernel Least-Mean-Square Algorithm", IEEE Trans. Signal Processing, 2008.
    """

    name = "klms"
    title = "Kernel least mean squares"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"step_size": 0.05}
    tuning = {"step_size": grids.STEP_SIZE, "bandwidth": grids.BANDWIDTH}


class NKLMS(KernelProjection):
    """Add the centre x with coefficient μ e / (ε + κ(x, x))."""

    name = "nklms"
    title = "Normalised KLMS"
    rule = Rule.NORMALISED
    defaults = KERNEL_DEFAULTS | {"step_size": 0.5, "epsilon": 0.01}
    tuning = {"epsilon": grids.KERNEL_EPSILON, "step_size": grids.STEP_SIZE, "bandwidth": grids.BANDWIDTH}


class SMNKLMS(KernelProjection):
    """When |e| > γ, add the centre x with coefficient r / (ε + κ(x, x)), where r = e − γ sign(e)."""

    name = "sm-nklms"
    title = "Set-membership normalised KLMS"
    rule = Rule.SET_MEMBERSHIP
    defaults = KERNEL_DEFAULTS | {"bound": PAPER_BOUND, "bound_ratio": 0.0, "epsilon": 0.0001}
    tuning = {"epsilon": grids.KERNEL_EPSILON, "bandwidth": grids.BANDWIDTH, "bound_ratio": grids.BOUND_RATIO}


class KAPA1(KernelProjection):
    """Add the centre x; the last K coefficients += μ e. It is stable if μ K κ(x, x) < 2.

    Liu and Príncipe, "Kernel Affine Projection Algorithms", EURASIP J. Advances in Signal Processing, 2008.
    """

    name = "kapa1"
    title = "Kernel affine projection, type 1: a gradient step"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"step_size": 0.1, "order": 7}
    tuning = KLMS.tuning


class KAPA2(KernelProjection):
    """Add the centre x; the last K coefficients += μ (G + εI)⁻¹ e. From the same paper as KAPA-1."""

    name = "kapa2"
    title = "Kernel affine projection, type 2: a normalised step"
    rule = Rule.NORMALISED
    defaults = KERNEL_DEFAULTS | {"step_size": 0.03, "epsilon": 0.1, "order": 7}
    tuning = {"epsilon": grids.KERNEL_EPSILON, "step_size": grids.STEP_SIZE, "bandwidth": grids.BANDWIDTH}


class SMKAP(KernelProjection):
    """When |e| > γ, add the centre x; the last K coefficients += (G + εI)⁻¹ r u.

    The paper's "last K inputs" are the last K centres, or with reuse="inputs" the last K samples:
    then an update first makes centres of those that were skipped, while the budget has room.
    """

    name = "sm-kap"
    title = "Set-membership kernel affine projection"
    rule = Rule.SET_MEMBERSHIP
    defaults = SMNKLMS.defaults | {"epsilon": 0.1, "order": 7, "reuse": "centres"}
    tuning = SMNKLMS.tuning


class QKLMS(KernelProjection):
    """KLMS that gives μ e to the nearest centre if one lies within the threshold.

    Chen, Zhao, Zhu and Príncipe, "Quantized Kernel Least Mean Square Algorithm", IEEE Trans. Neural
    Networks and Learning Systems, 2012.
    """

    name = "qklms"
    title = "Quantised KLMS; the threshold is a distance"
    rule = Rule.GRADIENT
    defaults = KERNEL_DEFAULTS | {"step_size": 0.3, "threshold": 0.3}
    tuning = KLMS.tuning | {"threshold": grids.RADIUS}
