"""Seasonal indices that go on learning: the classical decomposition, one value at a time.

A value's departure from the moving average centred on it is known half a cycle later. Each slot
of the season keeps running means of its departures, with several memories. Those are averaged by
their likelihoods, and shrunk by their noise, so that a season which is not there comes to nothing.
"""

from collections.abc import Sequence
from math import inf, isnan, sqrt

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters import backend
from kaf_cli.filters.smoother_bank import likelihood_weights
from kaf_cli.filters.state import State, Stateful, stored


class SeasonalIndices(Stateful):
    """An index for each slot of one season: a factor if `multiplicative`, and otherwise a term.

    >>> season = SeasonalIndices(3, multiplicative=False, memories=(5,))
    >>> _ = season.run(np.tile([9.0, 10, 11], 4))
    >>> season.indices
    array([-1.,  0.,  1.])
    """

    keys = stored(
        "indices", "means", "counts", "excesses", "recent", "fresh", "losses", "evidence", "total", "steps"
    )

    loss_cycles = 10.0  # the memory of the losses
    wild = 3.0  # standard deviations; a larger surprise is cut down to this, unless it came a cycle ago too
    least_factor = 0.01

    indices: Floats
    means: Floats  # of the departures: a row for each memory
    counts: Floats  # of the departures in each slot
    excesses: Floats  # what was cut from each slot's last departure
    recent: Floats  # each slot's last value
    fresh: Floats  # 1 where that value is of this cycle, and its departure is still to be learnt
    losses: Floats  # each memory's sum of squared errors
    evidence: float  # how many errors the losses hold
    total: float  # of `recent`
    steps: int

    def __init__(self, period: int, multiplicative: bool, memories: Sequence[float]) -> None:
        self.period = period
        self.multiplicative = multiplicative
        self.memories = np.array(memories, np.float64)  # in cycles
        self.publish_every = (period + 3) // 4  # soon enough for a slot's next turn
        vars(self).update(self.blank())

    def blank(self) -> State:
        slots = {name: np.zeros(self.period) for name in ("counts", "excesses", "recent", "fresh")}
        return slots | {
            "indices": np.full(self.period, float(self.multiplicative)),
            "means": np.zeros((len(self.memories), self.period)),
            "losses": np.zeros(len(self.memories)),
            "evidence": 0.0,
            "total": 0.0,
            "steps": 0,
        }

    def at(self, steps: Ints) -> Floats:
        """Today's indices for these steps, counted from the first."""
        return self.indices[steps % self.period]

    def restart(self) -> None:
        """Begin a separate series. The pattern stays, and must be turned to that series' place in it."""
        self._clear("excesses", "recent", "fresh", "total", "steps")

    def forget(self) -> None:
        """Drop the pattern, and keep the place in the series."""
        self._clear("indices", "means", "counts", "losses", "evidence")

    def turn(self, slots: int) -> None:
        """Make this slot of the pattern the first."""
        self.indices, self.means, self.counts = (
            np.roll(each, -slots, axis=-1) for each in (self.indices, self.means, self.counts)
        )

    def run(self, values: Floats, origins: Ints | None = None, horizon: int = 1) -> tuple[Floats, Floats]:
        """Take in values, NaN where missing.

        Returns each value's index as it stood before that value, and the next `horizon` indices as they
        stood at each origin. An origin is a count of these values; origins must rise.
        """
        origins = np.array([] if origins is None else origins, np.int64)
        used, ahead = np.empty(len(values)), np.empty((len(origins), horizon))
        loop = backend.loops.run_indices if backend.loops else SeasonalIndices._run_numpy
        loop(self, np.array(values, np.float64), used, origins, ahead)
        return used, ahead

    def is_clear(self) -> bool:
        """Whether the pattern is stronger than chance would make it, by four standard errors."""
        pattern, signal, noise = self._pattern()
        if not signal > noise:
            return False
        # A smooth pattern could be a slow wander, so its slots are not separate pieces of evidence.
        smoothness = max(float((pattern * np.roll(pattern, 1)).mean()) / signal, 0.0) ** 2
        separate = max((self.period - 1) * (1 - smoothness) / (1 + smoothness), 1)
        return signal > noise * (1 + 4 * sqrt(2 / separate + 2 / self.evidence))

    def publish(self) -> None:
        """Turn the means into indices."""
        pattern, signal, noise = self._pattern()
        pattern *= 1 - noise / signal if signal > noise else 0.0
        self.indices = np.maximum(1 + pattern, self.least_factor) if self.multiplicative else pattern

    def _clear(self, *names: str) -> None:
        vars(self).update({name: blank for name, blank in self.blank().items() if name in names})

    def _pattern(self) -> tuple[Floats, float, float]:
        """The averaged means, their mean square, and how much of that is noise."""
        weights = likelihood_weights(self.losses, self.evidence)
        pattern = (weights[:, None] * self.means).sum(axis=0)
        pattern -= pattern.sum() / self.period
        # A mean of n departures has 1/n of their variance, and predicts the next with 1 + 1/n of it.
        cycles = np.minimum(self.period / (1 / np.maximum(self.counts, 1)).sum(), 2 * self.memories - 1)
        noise = float((weights * self.losses / (cycles + 1)).sum()) / self.evidence if self.evidence else inf
        return pattern, float((pattern * pattern).sum()) / self.period, noise

    def _run_numpy(self, values: Floats, used: Floats, origins: Ints, ahead: Floats) -> None:
        done = 0
        for row, origin in enumerate([*origins.tolist(), len(values)]):
            for t in range(done, origin):
                used[t] = self.indices[self.steps % self.period]
                self._step(float(values[t]))
            ahead[row : row + 1] = self.at(self.steps + np.arange(ahead.shape[1]))
            done = origin

    def _step(self, value: float) -> None:
        period = self.period
        slot, middle = self.steps % period, (self.steps - period // 2) % period
        self.fresh[slot] = not isnan(value)
        if isnan(value):  # the last cycle's value stands in
            value = self.recent[slot if self.steps >= period else slot - 1]
        change = float(value - self.recent[slot])
        self.recent[slot] = value
        self.total += change
        # An even period has no middle, so its average takes half of the value at each end.
        average = (self.total - (0 if period % 2 else change / 2)) / period
        departure = float(self.recent[middle]) - average
        usable = not self.multiplicative or abs(departure) < period * abs(average)  # no ratio to about 0
        if usable and self.steps >= period and self.fresh[middle]:
            self._learn(middle, departure / average if self.multiplicative else departure)
        self.steps += 1
        if self.steps % self.publish_every == 0:
            self.total = float(self.recent.sum())  # so that rounding cannot build up
            self.publish()

    def _learn(self, slot: int, departure: float) -> None:
        means = self.means[:, slot]
        if self.counts[slot]:
            departure -= self._cut(slot, departure)
            keep = 1 - 1 / (self.loss_cycles * self.period)
            self.losses = keep * self.losses + (departure - means) ** 2
            self.evidence = keep * self.evidence + 1
        self.counts[slot] += 1
        means += (departure - means) / np.minimum(self.counts[slot], self.memories)

    def _cut(self, slot: int, departure: float) -> float:
        """How much of a departure to leave out as wild."""
        if not self.evidence:
            return 0.0
        best = int(self.losses.argmin())
        limit = self.wild * sqrt(self.losses[best] / self.evidence)
        error = departure - float(self.means[best, slot])
        excess, before = error - min(max(error, -limit), limit), self.excesses[slot]
        self.excesses[slot] = excess
        allowed = 3 * abs(float(before)) if (excess > 0) == (before > 0) else 0.0
        return excess - min(max(excess, -allowed), allowed)
