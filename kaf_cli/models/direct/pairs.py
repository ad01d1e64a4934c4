"""The inputs of the direct regressions, for pairs of a cutoff and a later row."""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints, zero_for_nan
from kaf_cli.models.direct.tracks import CYCLE_MEMORIES, LONG, MAP, MEMORIES, RESIDUAL, SHORT, Trail

SOFTNESS = 2.0  # mean absolute deviations, past which asinh compresses an input or a target
STEADY_SHARE = 0.15  # of the scale comes from all the training rows, so that it never falls to 0
CROSSED_LEVELS = [0, SHORT, LONG, LONG + 1]  # places among the memories
SHIFT = 8  # times the usual gap between two long means


class Norms(NamedTuple):
    """The sizes that are usual in the training rows."""

    deviation: float
    gaps: Floats  # between each mean of the residuals and the next longer one, past which that is out of date
    map_range: float

    @classmethod
    def of(cls, trail: Trail, rounding: float) -> Self:
        apart = np.abs(np.diff(trail.means[:, RESIDUAL, 1:][:, trail.ages[1:] == 0], axis=0))
        # Short means part in any burst, so only a gap without precedent tells of a shift.
        earlier = apart[:SHORT, : max(apart.shape[1] // 2, apart.shape[1] - MEMORIES[LONG])]
        gaps = np.append(earlier.max(axis=1), SHIFT * np.maximum.accumulate(np.median(apart[SHORT:], axis=1)))
        return cls(max(float(np.nanmean(trail.deviation)), rounding), gaps, float(np.ptp(trail.mapped)))


class Pairs(NamedTuple):
    """A forecast is base + scale × sinh(weights · inputs)."""

    inputs: Floats
    base: Floats  # the map's value at the target, and the level of its residuals at the cutoff
    scale: Floats
    steps: Ints  # from the last real value to the target


class Cutoffs:
    """What is known at each cutoff along a trail."""

    def __init__(self, trail: Trail, norms: Norms) -> None:
        self.trail, self.norms = trail, norms
        deviation = np.where(np.isnan(trail.deviation), norms.deviation, trail.deviation)
        self.scale = SOFTNESS * ((1 - STEADY_SHARE) * deviation + STEADY_SHARE * norms.deviation)
        # After a lasting shift the long means would draw every forecast back to the old level.
        levels = zero_for_nan(trail.means[:, RESIDUAL])
        for shorter, gap in enumerate(norms.gaps):
            levels[shorter + 1] = np.minimum(
                np.maximum(levels[shorter + 1], levels[shorter] - gap), levels[shorter] + gap
            )
        self.level = (levels[SHORT] + levels[LONG]) / 2
        map_moves = self._map_moves(trail.means[[0, LONG, LONG + 1], MAP], trail.means[SHORT, MAP])
        moves = np.vstack([levels - self.level, trail.surprises - self.level, map_moves])
        self.inputs = np.vstack([np.arcsinh(moves / self.scale), np.ones(len(self.scale))])
        self.known_means = trail.means[[0, SHORT, LONG], MAP + 1 :][:, : len(trail.known)]

    def pairs(self, cutoffs: Ints, targets: Ints) -> Pairs:
        trail, mapped, scale = self.trail, self.trail.mapped[targets], self.scale[cutoffs]
        base = mapped + self.level[cutoffs]
        moves = [self._map_moves(mapped, trail.means[SHORT, MAP][cutoffs])]
        for period, tracks in trail.seasons.items():
            at_place = tracks.take(cutoffs + (targets - cutoffs) % period, axis=1)
            at_place[len(CYCLE_MEMORIES) :] -= base
            moves.append(at_place)
        shifts = trail.known.take(targets, axis=1) - self.known_means.take(cutoffs, axis=2)
        # A departure of the level, or of a known column, may matter more at a peak than in a trough.
        own, usual = self.inputs.take(cutoffs, axis=1), trail.means[LONG + 1, MAP][cutoffs]
        heights = np.clip(3 * self._map_moves(mapped, usual) / (self.norms.map_range + TINY), -2, 2)
        crossed = np.vstack([own[CROSSED_LEVELS], shifts[1]]) * heights
        inputs = np.vstack([own, np.arcsinh(np.vstack(moves) / scale), *shifts, crossed])
        inputs[np.isnan(inputs)] = 0.0
        return Pairs(inputs.T, base, scale, targets - cutoffs + 1 + trail.ages[cutoffs])

    def _map_moves(self, mapped: Floats, recent: Floats) -> Floats:
        """No larger than in training, where a rare event may have been held out of the map."""
        return np.minimum(np.maximum(mapped - recent, -self.norms.map_range), self.norms.map_range)
