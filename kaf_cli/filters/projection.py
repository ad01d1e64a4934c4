"""The three step rules that the linear and the kernel filters share.

Each turns the errors of the last K samples into one step for each of them, given their Gram matrix G.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import TIE, Filter
from kaf_cli.filters.grids import BOUND, Grid, Sizes
from kaf_cli.filters.settings import Settings
from kaf_cli.filters.state import stored
from kaf_cli.numerics.rowwise import State

BOUND_RATE = 0.02  # a following bound remembers about 50 errors
SMALLEST_RIDGE = 1e-13  # of G's diagonal: with less, repeated inputs make G + εI singular


class Rule(IntEnum):
    GRADIENT = 0  # μ e
    NORMALISED = 1  # μ (G + εI)⁻¹ e
    SET_MEMBERSHIP = 2  # (G + εI)⁻¹ r u, where r is the error's excess over the bound


def push(rows: Floats, newest: Floats | float) -> None:
    """Put the newest row first, and drop the oldest."""
    rows[1:] = rows[:-1].copy()
    rows[0] = newest


class ProjectionFilter(Filter):
    """A filter that moves f along its last `order` samples, newest first."""

    rule: ClassVar[Rule]

    step_size = 1.0
    epsilon = 0.0
    order = 1
    bound = 0.0
    bound_ratio = 0.0

    keys = stored("gamma")
    gamma: float  # the bound in force

    @classmethod
    def grids(cls, given: Mapping[str, Any]) -> dict[str, Grid]:
        fixed_bound = given.get("bound_ratio") == 0 and "bound" not in given
        return super().grids(given) | ({"bound": BOUND} if fixed_bound else {})

    @classmethod
    def in_data_units(cls, point: Mapping[str, float], sizes: Sizes, given: Mapping[str, Any]) -> Settings:
        settings = super().in_data_units(point, sizes, given)
        if ratio := given.get("bound_ratio") or point.get("bound_ratio"):
            settings["bound"] = ratio * sizes.change  # where a following bound starts
        return settings

    def blank(self) -> State:
        return super().blank() | {"gamma": self.bound}

    def excess(self, e: float) -> float | None:
        """The part of the error to correct, or None if it is inside the bound."""
        if self.rule != Rule.SET_MEMBERSHIP:
            return e
        gamma = self.gamma
        return e - gamma * np.sign(e) if self.outside_bound(e) else None

    def outside_bound(self, e: float) -> bool:
        """Whether |e| > γ. A following bound then moves towards its multiple of |e|."""
        gamma = self.gamma
        if self.bound_ratio:
            self.gamma += BOUND_RATE * (self.bound_ratio * abs(e) - gamma)
        # An update leaves the error on the bound, where rounding must not call for another.
        return abs(e) > gamma * TIE

    def step(self, own: float, e: float) -> float:
        """The step of order 1, along a sample whose squared norm is `own`."""
        if self.rule == Rule.GRADIENT:
            return e / own if self.guarded and self.step_size * own > 2 else self.step_size * e
        ridge = max(self.epsilon, SMALLEST_RIDGE * own)
        return self.step_size / (own + ridge) * e if ridge else 0.0

    def steps(self, gram: Floats, errors: Floats) -> Floats:
        """The step along each sample. A set-membership filter passes r u as the errors."""
        if len(errors) == 1:
            return np.array([self.step(gram[0, 0], errors[0])])
        if self.rule == Rule.GRADIENT:
            # No eigenvalue of G passes its largest row sum, so a step that is safe for that is safe.
            return self.step(np.abs(gram).sum(axis=1).max(), 1.0) * errors
        ridge = max(self.epsilon, SMALLEST_RIDGE * gram.diagonal().max())
        if not ridge:
            return np.zeros(len(errors))
        return self.step_size * np.linalg.solve(gram + ridge * np.eye(len(errors)), errors)
