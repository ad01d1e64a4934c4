"""A screen for wild values, which stands in front of a model so that one accident does not drag its forecast.

A plain seasonal smoother says what to expect. A value far from that is replaced by the expected one, unless
the value before was far off too, such values are common, or jumps in this series tend to last.
"""

import math

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters import backend
from kaf_cli.filters.state import State, Stateful, stored

# c/running.c has the same numbers.
WILD = 10.0  # times the mean error
FEWEST = 24  # values, and two cycles, before any is replaced
COMMON = 0.015  # of the values: more wild ones than this belong to the series
SPARSE = 0.2  # the share of zeros past which any sale is far from the expected value
LEVEL_GAIN, CYCLES, RECENT, LONG = 0.3, 8, 10, 400
INERT = 0.3  # the mean product of the signs of successive errors; a random walk has 0.5
PARTS = 24


class Screen(Stateful):
    """
    >>> values = np.tile([10.0, 11, 12, 11], 20) + np.random.default_rng(0).normal(0, 0.1, 80)
    >>> values[70] = 500
    >>> Screen(period=4).run(values)[69:72].round()
    array([11., 12., 11.])
    """

    keys = stored("means", "profile", "sizes")

    means: Floats
    profile: Floats  # for each place in the season: its departure from the level, its count, its last jump
    sizes: Floats  # likewise the mean error, for each of a few parts of the shortest season

    def __init__(self, period: int = 1, shortest: int | None = None) -> None:
        self.period, self.shortest = period, shortest or period
        vars(self).update(self.blank())

    def blank(self) -> State:
        parts = min(self.shortest, PARTS)
        return {"means": np.zeros(12), "profile": np.zeros((3, self.period)), "sizes": np.zeros((2, parts))}

    def restart(self) -> None:
        vars(self).update(self.blank())

    def run(self, values: Floats) -> Floats:
        """The values with the wild ones replaced. None depends on a later one."""
        screened = np.array(values)
        loop = backend.loops.screen if backend.loops else _screen_numpy
        loop(screened, self.means, self.profile, self.sizes, self.shortest)
        return screened


def _screen_numpy(values: Floats, means: Floats, profile: Floats, sizes: Floats, shortest: int) -> None:
    step, count, level, size, recent, zeros, wild_share, jump, lasted, sign, inertia, lowest = means.tolist()
    (departures, cycles, jumps), (part_sizes, part_counts) = profile, sizes
    period, parts = len(departures), len(part_sizes)
    for row, value in enumerate(values.tolist()):
        place, part = int(step) % period, int(step) % shortest * parts // shortest
        step += 1
        if math.isnan(value):
            continue
        count += 1
        level, lowest = (value, value) if count == 1 else (level, lowest)
        expected, gain = level + departures[place], 1 / min(count, LONG)
        error, last_jump, jump_a_cycle_ago = value - expected, jump, jumps[place]
        usual = (part_sizes[part] * part_counts[part] + size) / (part_counts[part] + 1)
        limit = WILD * usual * max(1.0, recent)
        ready = count > FEWEST and cycles[place] >= 2 and limit > 1e-9 * abs(expected)
        jumps[place] = jump = error if ready and abs(error) > limit and not last_jump else 0.0
        if last_jump:
            lasted = min(max(lasted + (1 if error / last_jump > 0.5 else -1), -2), 2)

        if last_jump and error / last_jump > 0.5:
            level += error
        elif jump_a_cycle_ago and error / jump_a_cycle_ago > 0.5:
            departures[place] += error
            jump = 0.0
        elif jump:
            # With no jump to go by: one lasts if ordinary errors do, unless it is the first 0.
            lasts = lasted > 0 or (lasted == 0 and inertia > INERT and (value != 0 or zeros > 0))
            if not lasts and wild_share < COMMON and zeros < SPARSE:
                values[row] = max(expected, lowest)
        elif not cycles[place]:
            departures[place], cycles[place] = error, 1
        else:
            cycles[place] = min(cycles[place] + 1, CYCLES)
            level += LEVEL_GAIN * error
            departures[place] += (1 - LEVEL_GAIN) * error / cycles[place] if period > 1 else 0.0
            recent += (min(abs(error) / usual, WILD) - recent) / RECENT if usual else 0.0
            size += (abs(error) - size) * max(2 / (count + 1), gain)
            part_counts[part] = min(part_counts[part] + 1, LONG)
            part_sizes[part] += (abs(error) - part_sizes[part]) / part_counts[part]
            inertia += (sign * math.copysign(1, error) - inertia) * gain
            sign = math.copysign(1, error)
        lowest = min(lowest, values[row])
        wild_share += (bool(jump) - wild_share) * gain
        zeros += ((value == 0) - zeros) * gain
    means[:] = step, count, level, size, recent, zeros, wild_share, jump, lasted, sign, inertia, lowest
