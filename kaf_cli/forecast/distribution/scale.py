"""The size to expect of the next error: its long-run mean, times a factor for each thing that may matter.

    scale = base × level^γ₀ × place₁^γ₁ × place₂^γ₂ × recent^γ₃

`level` is the prediction over its running mean, each `place` is the mean relative error at that place in
a season, and `recent` is that of the last few errors. Each exponent lies between 0 and 1, and follows the
Laplace likelihood by recursive Newton steps, so a factor that explains nothing fades out.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints
from kaf_cli.models.base import Batch
from kaf_cli.numerics import backend
from kaf_cli.numerics.rowwise import Rowwise

COUNT, BASE, LEVEL, RECENT = range(4)  # the first columns of `means`
FIRST_EXPONENTS = (0.8, 0.3, 0.2, 0.3)


@dataclass
class _Means:
    count: float = 0
    base: float = 0
    level: float = 0
    recent: float = 1
    error: float = 0  # this and the next two tell whether the predictions are biased
    square: float = 0
    scale: float = 0


class ErrorScale(Rowwise):
    saved = ("periods", "means", "exponents", "information", "place_means", "place_counts")
    most_places = 48  # in a season; a longer one is cut into this many parts
    memory, place_memory, recent_memory, bias_memory = 300, 50, 12, 1000  # errors
    clip = 4.0  # times the scale: the longest Newton step
    few, guess = 6, 0.25  # with fewer errors, the scale is at least a fading share of the prediction
    floor = 0.03  # of the mean level, so that a prediction of 0 can still be wrong
    rounding = 1e-13  # of a prediction
    sure = 4.0  # the squared t statistic past which the mean error counts as a bias
    fewest_for_bias = 50  # errors
    prior = 3.0  # information on each exponent

    def __init__(self, periods: Sequence[Sequence[int]]) -> None:
        """It follows each series' two shortest periods."""
        self.periods = np.array([[*sorted(set(each)), 0, 0][:2] for each in periods], np.int64)
        self.means = np.tile(np.array(astuple(_Means()), np.float64), (len(periods), 1))
        self.exponents = np.tile(FIRST_EXPONENTS, (len(periods), 1))
        self.information = np.full((len(periods), 4), self.prior)
        self.place_means = np.ones((len(periods), 2, self.most_places))
        self.place_counts = np.zeros(self.place_means.shape)

    def restart(self) -> None:
        """A separate series may stand anywhere in its seasons."""
        self.place_means[:], self.place_counts[:] = 1.0, 0.0

    def run(self, errors: Floats | float, predictions: Floats, wild: Flags | bool, batch: Batch) -> Floats:
        """The scale and the bias before each error, as two rows. A NaN error changes nothing.

        A wild value's error counts only towards the bias, since a mean must allow for rare large values.
        """
        table = np.empty((4, batch.rows))
        table[0], table[1], table[3] = errors, predictions, wild
        # A prediction's size says something of its error only where the values have a natural zero.
        table[2] = np.where(batch.domain[0] >= 0, predictions, np.nan)
        loop = backend.loops.track_scale if backend.loops else _track
        loop(self, table, batch.offsets, batch.starts)
        return table[:2]

    def place_factors(self, batch: Batch) -> Floats:
        factors, periods = np.ones(batch.rows), np.maximum(self.periods, 1)
        for j, period in enumerate(batch.spread(periods).T):
            places = batch.steps % period * np.minimum(period, self.most_places) // period
            factors *= self.place_means[batch.owners, j, places] ** self.exponents[batch.owners, j + 1]
        return factors

    @property
    def recent_factors(self) -> Floats:
        return self.means[:, RECENT] ** self.exponents[:, 3]

    @property
    def typical(self) -> Floats:
        """The scale at the mean level, averaged over the seasons."""
        return np.where(self.means[:, COUNT] > 0, self.means[:, BASE] * self.recent_factors, np.nan)


def _track(scale: ErrorScale, table: Floats, offsets: Ints, starts: Ints) -> None:
    for series, periods in enumerate(scale.periods.tolist()):
        means = _Means(*scale.means[series].tolist())
        for step, row in enumerate(range(offsets[series], offsets[series + 1]), starts[series]):
            places = {
                j: (series, j, step % period * min(period, scale.most_places) // period)
                for j, period in enumerate(periods)
                if period > 0
            }
            table[:2, row] = _step(scale, means, series, places, *table[:, row].tolist())
        scale.means[series] = astuple(means)


def _step(
    c: ErrorScale,
    m: _Means,
    series: int,
    places: dict[int, tuple[int, int, int]],
    error: float,
    prediction: float,
    level: float,
    wild: float,
) -> tuple[float, float]:
    def relative(level: float) -> float:
        return (level / m.level + c.floor) / (1 + c.floor) if levelled else 1.0

    exponents, information, levelled = c.exponents[series], c.information[series], level >= 0 and m.level > 0
    logs = np.log(
        [relative(level), *(c.place_means[places[j]] if j in places else 1 for j in (0, 1)), m.recent]
    )
    shape = math.exp(exponents @ logs)
    least = c.guess / (m.count + 1) ** 2 if m.count < c.few else c.rounding * (m.base > 0)
    scale = max(m.base * shape, abs(prediction) * least)
    evidence, doubt = min(m.count, c.bias_memory) * m.error**2, c.sure * (m.square - m.error**2)
    biased = m.count > c.fewest_for_bias and evidence > max(doubt, 0) and m.scale > 0
    before = scale, (1 - doubt / evidence) * m.error / m.scale * scale if biased else 0.0
    if math.isnan(error):
        return before

    m.count += 1
    size, gain = abs(error) / shape, max(2 / (m.count + 1), 1 / c.bias_memory)
    m.error += (error - m.error) * gain
    m.square += (error * error - m.square) * gain
    m.scale += (scale - m.scale) * gain
    if wild:
        return before
    gain = max(3 / (m.count + 2), 1 / c.memory)  # the first errors, made with little to go on, soon fade
    if m.count > c.few and m.base > 0:
        ratio = min(size / m.base, c.clip)
        # The base leaves the recent factor out, or that would hide a wrong base for good.
        unadjusted = ratio * math.exp(exponents[3] * logs[3])
        size = unadjusted * m.base
        for j, place in places.items():
            c.place_counts[place] = seen = min(c.place_counts[place] + 1, c.place_memory)
            own_ratio = ratio * math.exp(exponents[j + 1] * logs[j + 1])
            c.place_means[place] += (max(own_ratio, c.floor**2) - c.place_means[place]) / (seen + 2)
        m.recent += (max(unadjusted, c.floor) - m.recent) / c.recent_memory
        information += logs * logs + (c.prior - information) / c.bias_memory
        exponents[:] = np.clip(exponents + (ratio - 1) * logs / information, 0, 1)
    m.base += (size - m.base) * gain
    if level >= 0:
        moved = m.level + (level - m.level) * gain if m.level > 0 else level
        m.base, m.level = m.base * relative(moved) ** exponents[0], moved
    return before
