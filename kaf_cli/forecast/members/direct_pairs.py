"""The inputs of the direct member's regressions, for pairs of an origin and a later row."""

from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.members.direct_tracks import CYCLE_MEMORIES, LONG, MAP, MEMORIES, RESIDUAL, SHORT, Tape

SOFTNESS = 2.0  # mean absolute deviations, past which asinh compresses an input or a target
STEADY_SHARE = 0.15  # of the scale comes from all the training rows, so that it never falls to 0
SHIFT = 8  # times the usual gap between two long means


class Norms(NamedTuple):
    """The sizes that are usual in the training rows."""

    deviation: float
    gaps: Floats  # between each mean of the residuals and the next longer one, past which that is out of date
    map_range: float

    @classmethod
    def of(cls, tape: Tape, rounding: float) -> Self:
        apart = np.abs(np.diff(tape.means[:, RESIDUAL, 1:][:, tape.ages[1:] == 0], axis=0))
        # Short means part in any burst, so only a gap without precedent tells of a shift.
        earlier = apart[:SHORT, : max(apart.shape[1] // 2, apart.shape[1] - MEMORIES[LONG])]
        gaps = np.append(earlier.max(axis=1), SHIFT * np.maximum.accumulate(np.median(apart[SHORT:], axis=1)))
        return cls(max(float(np.nanmean(tape.deviation)), rounding), gaps, float(np.ptp(tape.mapped)))


class Pairs(NamedTuple):
    """A forecast is base + scale × sinh(weights · inputs)."""

    inputs: Floats
    base: Floats  # the map's value at the target, and the level of its residuals at the origin
    scale: Floats
    steps: Ints  # from the last real value to the target


class Origins:
    """What is known at each origin along a tape."""

    def __init__(self, tape: Tape, norms: Norms) -> None:
        self.tape, self.norms = tape, norms
        deviation = np.where(np.isnan(tape.deviation), norms.deviation, tape.deviation)
        self.scale = SOFTNESS * ((1 - STEADY_SHARE) * deviation + STEADY_SHARE * norms.deviation)
        # After a lasting shift the long means would draw every forecast back to the old level.
        levels = np.nan_to_num(tape.means[:, RESIDUAL])
        for shorter, gap in enumerate(norms.gaps):
            levels[shorter + 1] = np.clip(levels[shorter + 1], levels[shorter] - gap, levels[shorter] + gap)
        self.level = (levels[SHORT] + levels[LONG]) / 2
        map_moves = self._map_moves(tape.means[[0, LONG, LONG + 1], MAP], tape.means[SHORT, MAP])
        moves = np.vstack([levels - self.level, tape.surprises - self.level, map_moves])
        self.inputs = np.vstack([np.arcsinh(moves / self.scale), np.ones(len(self.scale))])
        self.known_means = tape.means[[0, SHORT, LONG], MAP + 1 :][:, : len(tape.known)]

    def pairs(self, origins: Ints, targets: Ints) -> Pairs:
        tape, mapped, scale = self.tape, self.tape.mapped[targets], self.scale[origins]
        base = mapped + self.level[origins]
        moves = [self._map_moves(mapped, tape.means[SHORT, MAP][origins])]
        for period, tracks in tape.seasons.items():
            at_place = tracks.take(origins + (targets - origins) % period, axis=1)
            at_place[len(CYCLE_MEMORIES) :] -= base
            moves.append(at_place)
        shifts = tape.known.take(targets, axis=1) - self.known_means.take(origins, axis=2)
        inputs = np.vstack([self.inputs.take(origins, axis=1), np.arcsinh(np.vstack(moves) / scale), *shifts])
        inputs[np.isnan(inputs)] = 0.0
        return Pairs(inputs.T, base, scale, targets - origins + 1 + tape.ages[origins])

    def _map_moves(self, mapped: Floats, recent: Floats) -> Floats:
        """No larger than in training, where a rare event may have been held out of the map."""
        return np.clip(mapped - recent, -self.norms.map_range, self.norms.map_range)
