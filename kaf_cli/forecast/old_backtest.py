"""A rehearsal: run fresh filters over known rows, with forecasts from origins along the way."""

import math
from copy import copy
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known
from kaf_cli.forecast.fence import Fence, Limits, Stretch
from kaf_cli.forecast.profile import NEGLIGIBLE

BLOCKS = 20  # at most, and each at least as long
SPAN = 1500  # rows, or four horizons if that is more
SCORED_SHARE = 2 / 3  # of the rows; a filter needs the first ones to learn from


def stride_over(rows: int, origins: int) -> int:
    """The step between origins. It is odd, or they could all fall on the same hour of each day."""
    return math.ceil(rows / origins) | 1


class Engine(Protocol):
    def run(self, stretch: Stretch, *, learn: bool) -> Floats: ...

    def peek(self, stretch: Stretch) -> Floats: ...


class Errors(NamedTuple):
    near: Floats  # one step ahead, for each row
    far: Floats  # for each origin and step ahead; NaN past the last row


class Backtest:
    """Origins are spread over the last `span` rows. A horizon of 1 needs none."""

    def __init__(self, rows: Floats, limits: Limits, horizon: int = 1, origins: int = 24) -> None:
        n = len(rows)
        self.values = rows[:, -1]
        self._rounding = (NEGLIGIBLE * np.fmax.reduce(np.abs(self.values), initial=0) or 1.0) ** 2
        self.scored = slice(n - int(n * SCORED_SHARE), n)
        self.horizon = max(1, min(horizon, n // 4))
        self.span = min(max(SPAN, 4 * self.horizon), n // 3) if self.horizon > 1 else 0
        self.origins = sorted(range(n - 1, n - 1 - self.span, -stride_over(self.span, origins)))

        fence, blank = Fence(guarded=True), np.full((self.horizon, rows.shape[1]), np.nan)
        padded = np.vstack([rows, blank])
        self._pieces, self._futures = [], []
        for start, origin in pairwise([0, *self.origins]):
            self._pieces.append(fence.advance(rows[start:origin], limits))
            future = blank.copy()
            future[:, :-1] = padded[origin : origin + self.horizon, :-1]
            self._futures.append(copy(fence).advance(future, limits))
        self._pieces.append(fence.advance(rows[max(self.origins, default=0) :], limits))
        self._ahead = padded[np.array(self.origins, int)[:, None] + np.arange(self.horizon), -1]

    def errors(self, engine: Engine) -> Errors:
        """No forecast comes after the engine has learnt any of the values that it is for."""
        near, far = [engine.run(self._pieces[0], learn=True)], []
        for future, piece in zip(self._futures, self._pieces[1:], strict=True):
            far.append(engine.peek(future))
            near.append(engine.run(piece, learn=True))
        return Errors(self.values - np.concatenate(near), self._ahead - np.reshape(far, self._ahead.shape))

    def size(self, errors: Floats) -> float:
        """RMSE × MAE. Alone, the first lets a few spikes choose, and the second ignores them."""
        known = np.abs(errors[~np.isnan(errors)])
        return (
            float((known @ known / known.size) ** 0.5 * known.mean() + self._rounding)
            if known.size
            else math.inf
        )

    def steady_size(self, errors: Floats) -> float:
        """The size in a typical block of rows, so that a few wild spells don't outweigh the calm ones."""
        overall, count = self.size(errors), min(BLOCKS, len(errors) // BLOCKS)
        if count < 2 or math.isinf(overall):
            return overall
        blocks = np.abs(errors[len(errors) % count :]).reshape(count, -1).T
        # The share of the overall size keeps a flat block, whose errors can be near 0, from deciding.
        sizes = mean_of_known(blocks**2) ** 0.5 * mean_of_known(blocks) + overall / 100
        return math.exp(mean_of_known(np.log(sizes)))
