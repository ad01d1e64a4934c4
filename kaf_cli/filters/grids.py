"""The values that tuning tries for a setting, as multiples of a size in the data.

With the right unit on each grid, a filter tuned on data multiplied by 100 predicts 100 times as much.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple


class Sizes(NamedTuple):
    """Of a filter's inputs x and targets d."""

    variance: float  # the total variance of x
    power: float  # the mean of ‖x‖²
    change: float  # the RMS of d
    bandwidth: float = math.nan  # the kernel's h, which the filter fills in once it is chosen


class Grid(NamedTuple):
    """Tuning begins at `start` and moves along `values`. The setting is the value times its `unit`."""

    values: tuple[float, ...]
    start: float
    unit: Callable[[Sizes], float] = lambda sizes: 1.0


HALF_DECADES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)
STEP_SIZES = (0.0003, 0.001, 0.003, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1)

STEP_SIZE = Grid(STEP_SIZES, 0.12)
FORGETTING = Grid((0.95, 0.98, 0.99, 0.995, 0.999, 0.9999, 1), 0.9999)
BOUND_RATIO = Grid((0.25, 0.5, 0.75, 1, 1.5, 2), 0.75)
BOUND = BOUND_RATIO._replace(unit=lambda sizes: sizes.change)

# ε is in the units of what it is added to: a kernel value, xᵀx, or the variance of an error.
KERNEL_EPSILON = Grid(HALF_DECADES, 1)
POWER_EPSILON = Grid(HALF_DECADES, 1, lambda sizes: sizes.power)
NOISE_EPSILON = Grid(HALF_DECADES, 1, lambda sizes: sizes.change**2)

SIGNAL_VARIANCE = Grid((1,), 1, lambda sizes: sizes.change**2)

BANDWIDTH = Grid(
    (0.09, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 8), 1, lambda sizes: sizes.variance**0.5
)
COHERENCE = Grid((0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99), 0.9)
RADIUS = Grid((0.05, 0.1, 0.2, 0.4, 0.8), 0.2, lambda sizes: sizes.bandwidth)

GAIN = 0.002  # a smaller share of the loss is not worth a move, and may be rounding

Point = dict[str, float]  # one value from each grid


class CoordinateDescent:
    """Moves along one grid at a time, for as long as that lowers the loss.

    >>> search = CoordinateDescent({"ridge": KERNEL_EPSILON}, lambda point: abs(point["ridge"] - 25))
    >>> search.climb(rounds=1)
    >>> search.point, search.loss()
    ({'ridge': 30}, 5)
    """

    def __init__(self, grids: dict[str, Grid], measure: Callable[[Point], float]) -> None:
        self.grids = grids
        self.point = {name: grid.start for name, grid in grids.items()}
        self._loss_at = cache(lambda *values: measure(dict(zip(grids, values, strict=True))))

    def loss(self) -> float:
        return self._loss_at(*self.point.values())

    def climb(self, rounds: int) -> None:
        for _, name, step in product(range(rounds), self.grids, (1, -1)):
            while self._move(name, step):
                pass

    def _move(self, name: str, step: int) -> bool:
        values = self.grids[name].values
        if not 0 <= (index := values.index(self.point[name]) + step) < len(values):
            return False
        point = self.point | {name: values[index]}
        if better := self._loss_at(*point.values()) < self.loss() * (1 - GAIN):
            self.point = point
        return better
