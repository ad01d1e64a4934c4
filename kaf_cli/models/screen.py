"""The screen: the one place that decides whether a value is wild, and what the models see in its place.

A plain seasonal smoother, with a regression on any other columns, says what to expect. A value far from
that is wild, and is replaced by the expected one. One that is less far off is only odd: it stays, but the
smoothers, which go by squared errors, are told its excess. Two such values in a row are a shift of the level.
A censored value, which is only a lower bound, is replaced by what is expected given that bound, or is
left out if the bound is far below that.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import ROUNDING, TINY, Flags, Floats, Ints
from kaf_cli.models.base import Traits
from kaf_cli.numerics import backend
from kaf_cli.numerics.ragged import Ragged
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel

WAS_FAR, LASTED = -3, -1  # their places in `_Means`
MOST_CYCLES = 31  # of the shortest season, in a longer one that the screen can learn
BACKCAST_VALUES, BACKCAST_CYCLES = 100, 6  # from which it learns what to expect of the first values


class Screened(NamedTuple):
    values: Floats  # as the models are to see them
    marks: Floats  # as in a `Batch`
    wild: Flags  # those that were far off, and tell nothing of the usual errors


@dataclass
class _Means:
    """A row of `Screen.means`."""

    count: float = 0  # of the values
    level: float = 0
    drift: float = 0
    gain: float = 0  # of the level. It rises while errors follow one another, as in a random walk.
    sign: float = 0  # of the last error
    size: float = 0  # of the errors
    recent: float = 0  # the size of the last few, over the usual one
    lowest: float = 0
    highest: float = 0
    last: float = 0  # value
    grain: float = 0  # the smallest change so far, which in rounded values is no surprise
    far_share: float = 0  # of the values
    mean_excess: float = 0
    settling: float = 0  # values until the models, and then its own season, have caught up with a shift
    jump: float = 0  # the last error, if it was odd
    was_far: float = 0  # whether it was wild as well
    believed: float = 0  # whether it was then taken for a shift at once
    lasted: float = 0  # up by one for each wild value that lasted, and down for each that did not


class Screen(Rowwise):
    """
    >>> values = np.tile([10.0, 11, 12, 11], 20) + np.random.default_rng(0).normal(0, 0.1, 80)
    >>> values[70] = 500
    >>> Screen([Traits(periods=(4,))], columns=0).observe(Panel.of([values])).values[69:72].round()
    array([11., 12., 11.])
    """

    saved = ("means", "profile", "sizes", "slopes", "early")
    odd, wild = 3.5, 10.0  # times the mean error
    least_like, most_like = 0.4, 4.0  # times an earlier error, for one that repeats it
    fewest = 8  # values before any is judged
    common = 0.015  # of the values: where more are far off, they belong to the series
    first_gain, least_gain, gain_memory = 0.5, 0.1, 50
    memory, recent_memory, cycle_memory = 400, 10, 16  # in values, values and cycles
    lasting_gain = 0.7  # past this, even a first wild value is taken to last
    settling = 4  # values after a wild shift, whose errors are no guide either
    leverage = 0.25  # the share of the regression's evidence past which a row's columns may explain anything
    parts = 24  # of the shortest season, each with its own size of error
    deviation = math.sqrt(math.pi / 2)  # the standard deviation, over the mean error
    rounding = ROUNDING
    constants = {"means": [each.name for each in fields(_Means)], "parts": parts, "cycles": MOST_CYCLES}

    def __init__(self, traits: Sequence[Traits], columns: int) -> None:
        self.periods = np.array([_periods(each.periods * each.repeats or (1,)) for each in traits])
        self.censor = traits[0].censor
        self.means = np.zeros((len(traits), len(fields(_Means))))
        # For each slot of the season: its departure from the level, its count and its last jump.
        self.profile = Ragged.zeros(self.periods[:, 1], 3)
        self.sizes = np.zeros((len(traits), self.parts, 2))  # each part's mean error, and its count
        self.slopes = np.zeros((len(traits), columns, 3))  # each column's mean, sum of squares and slope
        # The step, the stand-in and any shift of each wild first value.
        self.early = Ragged.zeros([0] * len(traits), 3)
        self.fit(traits)

    def fit(self, traits: Sequence[Traits]) -> None:
        self.intermittent = np.array([each.intermittent for each in traits], np.int64)

    def ends_wild(self, series: int) -> bool:
        return bool(self.means[series, WAS_FAR])

    def restart(self) -> None:
        for each in (self.means, self.profile.values, self.sizes, self.slopes):
            each[:] = 0

    def backcast_rows(self, panel: Panel) -> Ints:
        return np.minimum(panel.lengths, np.maximum(BACKCAST_VALUES, BACKCAST_CYCLES * self.periods[:, 1]))

    def backcast(self, panel: Panel) -> None:
        """Nothing comes before the first training rows, so they are judged from back to front."""
        (start, _), twin = panel.window(0 * panel.lengths, self.backcast_rows(panel)), self.copy()
        backwards, twin.means[:, LASTED] = start.spread(start.offsets[1:] - 1) - start.places, -2
        values, marks, wild = (
            each[backwards]
            for each in twin._run(start.table[backwards], start.offsets, start.steps[backwards])
        )
        # From behind, a shift shows a row later and the other way round.
        shifts = np.append(0, -marks[:, 1] * wild)[:-1]
        unjudged = start.places < start.spread(self.fewest + self.periods[:, 1] - 1)
        found = Ragged(np.column_stack([start.steps, values, shifts]), start.offsets)
        self.early = found.where(unjudged & (values != start.values) & ~np.isnan(start.values))

    def observe(self, panel: Panel) -> Screened:
        """Nothing depends on a later value, unless that was in the backcast."""
        if not self.early.rows:
            return self._run(np.ascontiguousarray(panel.table), panel.offsets, panel.steps)
        places = (self.early.values[:, 0] - self.early.spread(panel.starts)).astype(np.int64)
        here, table = places < self.early.spread(panel.lengths), panel.table.copy()
        rows = (self.early.spread(panel.offsets[:-1]) + places)[here]
        _, table[rows, -1], shifts = self.early.values[here].T
        screened, self.early = self._run(table, panel.offsets, panel.steps), self.early.where(~here)
        screened.marks[rows, 1], screened.wild[rows] = shifts, True
        return screened

    def _run(self, table: Floats, offsets: Ints, steps: Ints) -> Screened:
        verdicts = np.zeros((len(table), 4))  # the loop reads the last column as the rows that are censored
        if self.censor is not None:
            verdicts[:, 3], table = table[:, self.censor] > 0, table.copy()
            table[:, self.censor] = 0
        loop = backend.loops.screen if backend.loops else _screen
        loop(self, self.profile.values, self.profile.offsets, table, offsets, steps, verdicts)
        return Screened(verdicts[:, 0], verdicts[:, 1:3], verdicts[:, 3] > 0)


def without_flags(panel: Panel, traits: Sequence[Traits]) -> Panel:
    """Once the screen has estimated the censored values, their flags must tell the models nothing."""
    if (column := traits[0].censor) is None:
        return panel
    panel = panel.with_values(panel.values)
    panel.table[:, column] = 0
    return panel


def _periods(seasons: Sequence[int]) -> tuple[int, int]:
    """The shortest season, and the longest that it can learn."""
    return min(seasons), max(each for each in seasons if each <= MOST_CYCLES * min(seasons))


def _screen(
    screen: Screen,
    slots: Floats,
    first_slots: Ints,
    table: Floats,
    offsets: Ints,
    steps: Ints,
    verdicts: Floats,
) -> None:
    verdicts[:, :3] = math.nan, 0, 0
    for series, (shortest, period) in enumerate(screen.periods.tolist()):
        means, judges = _Means(*screen.means[series].tolist()), not screen.intermittent[series]
        for row in range(offsets[series], offsets[series + 1]):
            if not math.isnan(table[row, -1]):
                slot = slots[first_slots[series] + steps[row] % period]
                part = screen.sizes[series, steps[row] % shortest * min(shortest, screen.parts) // shortest]
                slopes, censored = screen.slopes[series], verdicts[row, 3] > 0
                verdicts[row] = _judge(
                    screen, means, slot, part, slopes, table[row], period, judges, censored
                )
            else:
                verdicts[row, 3] = False
        screen.means[series] = astuple(means)


def _above(least: float, mean: float, deviation: float) -> float:
    """The mean of a normal variable that is known to be at least this much.

    >>> round(_above(100, 100, 10), 1), round(_above(40, 100, 10), 1)
    (108.0, 100.0)
    """
    if not (deviation > 0 and least - mean < 8 * deviation):
        return max(least, mean)
    z = (least - mean) / deviation
    return mean + deviation * math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(z / math.sqrt(2))


def _is_like(c: Screen, error: float, jump: float) -> bool:
    return bool(jump) and c.least_like < error / jump < c.most_like


@np.errstate(all="ignore")
def _judge(
    c: Screen,
    m: _Means,
    slot: Floats,
    part: Floats,
    slopes: Floats,
    row: Floats,
    period: int,
    judges: bool,
    censored: bool,
) -> tuple[float, float, float, bool]:
    """Learn from one row. Returns the value for the models, its excess, its shift, and if it is wild."""
    value, (departure, cycles, jump_a_cycle_ago), (centres, squares, weights) = row[-1], slot, slopes.T
    if not m.count:
        m.level = m.lowest = m.highest = value
        m.gain, centres[:] = c.first_gain, np.nan_to_num(row[:-1])
    m.count, m.level, moves = m.count + 1, m.level + m.drift, np.nan_to_num(row[:-1] - centres)
    effect, leverage = weights @ moves, (moves**2 / (squares + moves**2 + TINY)).sum()
    expected, usual = m.level + departure + effect, (part[0] * part[1] + m.size) / (part[1] + 1)
    if censored and value < expected - c.odd / 2 * usual:  # so low a bound says nothing
        return math.nan, 0, 0, False
    if censored:
        value, m.sign = _above(value, expected, c.deviation * usual), 0
    error, unit, slack = (
        value - expected,
        usual * max(1.0, m.recent),
        abs(effect) + abs(departure) * (m.settling > 0) + m.grain + c.rounding * abs(expected),
    )
    ready = judges and m.count > c.fewest + period - 1 and cycles >= 1 and leverage < c.leverage
    leaps = abs(value - m.last) > c.odd * unit  # if not, it is the expectation that is off
    odd, rare = ready and leaps and abs(error) > c.odd * unit + slack, m.far_share < c.common
    tail = abs(m.mean_excess) * min(m.count, c.memory) / 2  # skewed amounts reach further
    far = odd and not m.was_far and abs(error) > c.wild * unit + slack + tail
    continues, recurs = _is_like(c, error, m.jump), odd and _is_like(c, error, jump_a_cycle_ago)

    excess, shift = 0.0, error - m.jump if m.believed else error if continues else 0.0
    m.settling = c.settling + period if m.believed or (continues and m.was_far) else max(m.settling - 1, 0)
    wild, size_gain = m.settling > period, max(2 / (m.count + 1), 1 / c.memory)
    if m.was_far:
        m.lasted = min(max(m.lasted + (1 if continues else -1), -2), 2)
    slot[2] = m.jump = error if odd and (not m.jump or (far and not continues)) else 0.0
    if m.count > 1 and value != m.last:
        m.grain = min(m.grain or math.inf, abs(value - m.last))
    m.was_far, m.believed, m.last = False, False, value
    if continues:
        m.level += error
    elif recurs:
        slot[0], m.jump = departure + error, 0.0
    elif far and rare:
        # It lasts if earlier wild values mostly did. So it does if ordinary errors do, unless it is the first
        # 0 or goes further than the series ever has.
        likely = (
            m.gain > c.lasting_gain and (value != 0 or m.lowest <= 0) and abs(error) < m.highest - m.lowest
        )
        wild = m.was_far = True
        m.believed = m.lasted >= (0 if likely else 2)
        value, shift = (value, error) if m.believed else (max(expected, m.lowest), shift)
    elif not cycles:
        slot[:2] = error, 1
    elif m.jump and unit:
        excess = error - math.copysign(c.odd * unit + slack, error)
        m.size += (c.odd * unit - m.size) * size_gain
    else:
        gain = 1 / min(m.count, c.memory)
        squares += moves**2 - squares / c.memory
        weights += moves / (squares + TINY) * error / max(leverage, 1.0)
        centres += moves * gain
        error *= 1 - min(leverage, 1.0)
        slot[1], part[1] = min(cycles + 1, c.cycle_memory), min(part[1] + 1, c.memory)
        pattern = error / slot[1] if period > 1 else 0.0
        step = m.gain * (error - pattern)
        slot[0], m.level, m.drift = departure + pattern, m.level + step, m.drift + step * gain
        m.gain = min(max(m.gain + m.sign * np.sign(error) / min(m.count + 2, c.gain_memory), c.least_gain), 1)
        m.recent += (min(abs(error) / usual, c.wild) - m.recent) / c.recent_memory if usual else 0.0
        m.size, m.sign = m.size + (abs(error) - m.size) * size_gain, np.sign(error) * (not censored)
        part[0] += (abs(error) - part[0]) / part[1]
    m.lowest, m.highest = min(m.lowest, value), max(m.highest, value)
    m.far_share += (far - m.far_share) / c.memory
    # What is cut from skewed amounts is given back evenly, so that a forecast stays a mean.
    m.mean_excess += (excess - m.mean_excess) / min(m.count, c.memory)
    return value, excess - m.mean_excess, shift, wild
