"""Keeping a smoother's level from being dragged by accidents."""

from math import inf, sqrt

from kaf_cli.filters.state import State, Stateful, stored


class Guard(Stateful):
    """Cuts a lone wild error down, and takes two in a row on one side for a shift of the level.

    Cutting would lower the mean of skewed amounts, so for those the mean of what is cut is kept in `tail`.
    """

    keys = stored("count", "variance", "excess", "shift", "shift_age", "tail")

    wild = 4.0  # standard deviations
    longest_tail = 30.0  # likewise, for amounts that vary by as much as their level; less for steadier ones
    wild_after = 8  # errors, before which the variance is too uncertain to call any wild
    probation = 12  # values, during which a shift can be taken back
    variance_memory = 30.0
    tail_memory = 1000.0

    count: float
    variance: float
    excess: float  # what was cut from the last error
    shift: float  # the last one
    shift_age: float  # values since then, or since the first
    tail: float

    def __init__(self) -> None:
        vars(self).update(self.blank())

    def blank(self) -> State:
        return dict.fromkeys(self.keys.values(), 0.0)

    def split(self, error: float, level: float, sparse: bool) -> tuple[float, float]:
        """How far to shift the level, and the error that is then left to smooth."""
        self.count += 1
        self.shift_age += 1
        shift = 0.0
        if self.shift and self.shift_age <= self.probation and error / self.shift < -0.7:
            shift, self.shift = -self.shift, 0.0  # the value is back near the old level
            error -= shift
        limit = inf if sparse or self.count < self.wild_after else self.wild * sqrt(self.variance)
        usual = _within(error, limit)
        before, self.excess = self.excess, error - usual
        self._learn(usual, level)
        if not (self.excess and before):
            return shift, usual
        common = min(self.excess, before, key=abs)
        self.variance = max(self.variance, (common / self.wild**2) ** 2)  # or a variance of 0 would stay so
        if (self.excess > 0) != (before > 0):
            return shift, usual
        self.shift, self.shift_age, self.excess = usual + common, 0.0, 0.0
        return shift + self.shift, 0.0

    def _learn(self, usual: float, level: float) -> None:
        spread = self.variance / (level * level) if level * level > self.variance else 1.0
        cut = _within(self.excess, self.longest_tail * spread * sqrt(self.variance))
        self.tail += (cut - self.tail) / min(self.count, self.tail_memory)
        self.variance += (usual * usual - self.variance) / min(self.count, self.variance_memory)


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
