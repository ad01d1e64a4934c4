"""The size to expect of the next error: its long-run mean, times a factor for each thing that may matter.

scale = base × level^γ₀ × place₁^γ₁ × place₂^γ₂ × recent^γ₃

`level` is the prediction over its running mean, each `place` is the mean relative error at that place in
a season, and `recent` is that of the last few errors. Each exponent lies between 0 and 1, and follows the
Laplace likelihood by recursive Newton steps, so a factor that explains nothing fades out.
"""

import math
from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters import backend
from kaf_cli.filters.state import State, Stateful, stored

# c/running.c has the same numbers.
PLACES = 48  # in a season; a longer one is cut into this many parts
LONG, PLACE_MEMORY, RECENT_MEMORY, BIAS_MEMORY = 300, 50, 12, 1000  # errors
ANOMALY = 8.0  # times the scale; a lone error past this is passed over
CLIP = 4.0  # times the scale; no error counts for more
FEW, GUESS = 6, 0.25  # with fewer errors, the scale is at least a fading share of the prediction
FLOOR = 0.03  # of the mean level, so that a prediction of 0 can still be wrong
ROUNDING = 1e-13  # of a prediction
SURE = 4.0  # the squared t statistic past which the mean error counts as a bias
FEWEST_FOR_BIAS = 50  # errors
PRIOR = 3.0  # information on each exponent

COUNT, BASE, LEVEL, RECENT, AFTER_ANOMALY, MEAN_ERROR, MEAN_SQUARE, MEAN_SCALE = range(8)


def places_at(steps: Ints, periods: Sequence[int]) -> Ints:
    """Each step's place in each of up to two seasons, or -1.

    >>> places_at(np.array([3, 100]), [96])
    array([[ 1,  2],
           [-1, -1]])
    """
    places = np.full((2, *steps.shape), -1)
    for row, period in enumerate(periods):
        places[row] = steps % period * min(period, PLACES) // period
    return places


class ErrorScale(Stateful):
    keys = stored("means", "exponents", "information", "place_means", "place_counts")

    means: Floats
    exponents: Floats
    information: Floats
    place_means: Floats
    place_counts: Floats

    def __init__(self) -> None:
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {
            "means": np.eye(8)[RECENT],
            "exponents": np.array([0.8, 0.3, 0.2, 0.3]),
            "information": np.full(4, PRIOR),
            "place_means": np.ones((2, PLACES)),
            "place_counts": np.zeros((2, PLACES)),
        }

    def run(self, errors: Floats, predictions: Floats, levels: Floats, places: Ints) -> Floats:
        """The scale and the bias before each error, as two rows. A NaN error changes nothing.

        `levels` has the predictions again, or NaN where their size says nothing.
        """
        table = np.array([errors, predictions, levels])
        loop = backend.loops.track_scale if backend.loops else _track_numpy
        loop(table, places, self.means, self.exponents, self.information, self.place_means, self.place_counts)
        return table[:2]

    @property
    def recent_factor(self) -> float:
        return float(self.means[RECENT] ** self.exponents[3])

    @property
    def typical(self) -> float:
        """The scale at the mean level, averaged over the seasons."""
        return float(self.means[BASE]) * self.recent_factor if self.means[COUNT] else math.nan


def _relative(level: float, mean: float) -> float:
    return (level / mean + FLOOR) / (1 + FLOOR)


def _track_numpy(
    table: Floats,
    places: Ints,
    means: Floats,
    exponents: Floats,
    information: Floats,
    place_means: Floats,
    place_counts: Floats,
) -> None:
    count, base, mean_level, recent, after_anomaly, mean_error, mean_square, mean_scale = means.tolist()
    for row, ((error, prediction, level), own) in enumerate(
        zip(table.T.tolist(), places.T.tolist(), strict=True)
    ):
        levelled = level >= 0 and mean_level > 0
        by_place = (1.0 if place < 0 else place_means[j, place] for j, place in enumerate(own))
        logs = np.log([_relative(level, mean_level) if levelled else 1.0, *by_place, recent])
        shape = math.exp(exponents @ logs)
        least = GUESS / (count + 1) ** 2 if count < FEW else ROUNDING * (base > 0)
        scale = max(base * shape, abs(prediction) * least)
        evidence = min(count, BIAS_MEMORY) * mean_error**2
        doubt = SURE * (mean_square - mean_error**2)
        biased = count > FEWEST_FOR_BIAS and evidence > max(doubt, 0) and mean_scale > 0
        table[:2, row] = scale, (1 - doubt / evidence) * mean_error / mean_scale * scale if biased else 0.0
        if math.isnan(error):
            continue

        count += 1
        size = abs(error) / shape
        gain = max(2 / (count + 1), 1 / BIAS_MEMORY)
        mean_error += (error - mean_error) * gain
        mean_square += (error * error - mean_square) * gain
        mean_scale += (scale - mean_scale) * gain
        gain = max(3 / (count + 2), 1 / LONG)  # the first errors, made with little to go on, soon fade
        if count > FEW and base > 0:
            lone, after_anomaly = not after_anomaly, float(size > ANOMALY * base)
            if lone and after_anomaly:
                continue
            ratio = min(size / base, CLIP)
            # The base leaves the recent factor out, or that would hide a wrong base for good.
            unadjusted = ratio * math.exp(exponents[3] * logs[3])
            size = unadjusted * base
            for j, place in enumerate(own):
                if place >= 0:
                    place_counts[j, place] = seen = min(place_counts[j, place] + 1, PLACE_MEMORY)
                    own_ratio = ratio * math.exp(exponents[j + 1] * logs[j + 1])
                    place_means[j, place] += (max(own_ratio, FLOOR**2) - place_means[j, place]) / (seen + 2)
            recent += (max(unadjusted, FLOOR) - recent) / RECENT_MEMORY
            information += logs * logs + (PRIOR - information) / BIAS_MEMORY
            exponents[:] = np.clip(exponents + (ratio - 1) * logs / information, 0, 1)
        base += (size - base) * gain
        if level >= 0:
            moved = mean_level + (level - mean_level) * gain if mean_level > 0 else level
            base *= _relative(moved, mean_level) ** exponents[0] if levelled else 1.0
            mean_level = moved
    means[:] = count, base, mean_level, recent, after_anomaly, mean_error, mean_square, mean_scale
