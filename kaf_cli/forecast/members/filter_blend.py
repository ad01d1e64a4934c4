"""Several one-step filters on one series, blended by their errors.

All arithmetic here is elementwise or a running sum, so that a row's bits never depend on its chunk.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful, stored
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.chunk import Chunk, chunk_slices
from kaf_cli.forecast.members.base import Forecasts, Predictor
from kaf_cli.forecast.members.filter import FilterMember
from kaf_cli.forecast.members.weighting import TINY, shares, weighted_mean

SHORT_MEMORY, LONG_MEMORY = 15, 200  # errors
HANDOVER = 8  # steps ahead at which a member's recent errors and its `weight` count the same
TRIM = 0.25  # the share of the weight left out at each end, past the first step
LAST_ROWS = 50_000  # of a training series; only the leaders take the rows before them
LEADING_SHARE, LEADING_KERNELS = 0.1, 3  # a leader's least weight, over the largest; the most kernel filters


class FilterBlend(Predictor):
    """One step ahead, a mean with weights ∝ (recent MAE × less recent RMSE)⁻⁴.

    Further ahead the weights move to those of the settings, and a trimmed mean shuts out runaways.
    There is no prediction until the first member has one, so a blend waits for its window as any filter does.
    """

    one_step_favour = 5.0  # filters are tuned for exactly that

    keys = stored("rows_for_leaders")

    rows_for_leaders: int  # the next ones, which the other members skip

    def __init__(self, members: Sequence[FilterMember]) -> None:
        self.members = members
        self.multi_step_weights = np.array([[(member.settings.weight or 0) + TINY] for member in members])
        self.history_rows = max(member.history_rows for member in members)
        self.absolute = RunningMeans(len(self.members), SHORT_MEMORY)
        self.squared = RunningMeans(len(self.members), LONG_MEMORY)
        self.leaders = _leaders(members)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"rows_for_leaders": 0}

    def parts(self) -> dict[str, Stateful]:
        members = {f"member_{number}": member for number, member in enumerate(self.members, 1)}
        return {"absolute_errors": self.absolute, "squared_errors": self.squared, **members}

    def expect(self, rows: int) -> None:
        """A filter learns all that it can hold from LAST_ROWS, so earlier rows would only cost time."""
        self.rows_for_leaders = max(0, rows - LAST_ROWS)

    def restart(self) -> None:
        for member in self.members:
            member.restart()

    def weights(self) -> Floats:
        """Each member's share of the next prediction."""
        return _one_step_weights(self._present_losses())[:, 0]

    def run(self, chunk: Chunk, *, learn: bool) -> Floats:
        predictions = self._run_members(chunk, learn)
        if not learn:
            return self._combine(predictions, self._present_losses(), chunk)
        errors = np.abs(chunk.values - predictions)
        losses = self.absolute.run(errors) * np.sqrt(self.squared.run(errors * errors))
        return self._combine(predictions, losses, chunk)

    def forecast(self, chunk: Chunk) -> Floats:
        # A filter that is not learning changes only its window, so shallow copies can go on in pieces.
        twin = copy(self)
        twin.members = [copy(member) for member in self.members]
        pieces = map(chunk.part, chunk_slices(len(chunk.rows)))
        return np.concatenate([twin.run(piece, learn=False) for piece in pieces])

    def backtest(self, backtest: Backtest) -> Forecasts:
        """On no more rows than it needs, whatever the other members do."""
        skipped = max(0, len(backtest.rows) - max(self.history_rows, 2 * backtest.span))
        one_step, multi_step = backtest.without_first(skipped).step_through(self)
        return Forecasts(np.append(np.full(skipped, np.nan), one_step), multi_step)

    def _run_members(self, chunk: Chunk, learn: bool) -> Floats:
        skipped = min(self.rows_for_leaders, len(chunk.rows))
        self.rows_for_leaders -= skipped
        rest = chunk.part(slice(skipped, None)) if skipped else chunk
        predictions = np.full((len(self.members), len(chunk.rows)), np.nan)
        for place, member in enumerate(self.members):
            if place in self.leaders:
                predictions[place] = member.run(chunk, learn=learn)
            elif len(rest.rows):
                predictions[place, skipped:] = member.run(rest, learn=learn)
        return predictions

    def _present_losses(self) -> Floats:
        return (self.absolute.current() * np.sqrt(self.squared.current()))[:, None]

    def _combine(self, predictions: Floats, losses: Floats, chunk: Chunk) -> Floats:
        predictions = np.where(np.isnan(predictions[0]), np.nan, predictions)
        ready = ~np.isnan(predictions)
        weights = shares(_one_step_weights(np.where(ready, losses, np.nan)) * ready)
        if (later := np.flatnonzero(chunk.ages)).size:
            ranked = np.where(ready, predictions, np.fmin.reduce(predictions))[:, later]
            weights[:, later] = self._ahead(weights[:, later], ready[:, later], ranked, chunk.ages[later])
        return chunk.bounded(weighted_mean(predictions, weights))

    def _ahead(self, one_step: Floats, ready: Floats, predictions: Floats, ages: Ints) -> Floats:
        share = ages / (ages + HANDOVER)
        weights = (1 - share) * one_step + share * shares(self.multi_step_weights * ready)
        order = np.argsort(predictions, axis=0, kind="stable")
        edges = np.clip(np.cumsum(np.take_along_axis(weights, order, 0), axis=0), TRIM, 1 - TRIM)
        np.put_along_axis(weights, order, np.diff(edges, axis=0, prepend=TRIM), 0)
        return shares(weights)


def _leaders(members: Sequence[FilterMember]) -> set[int]:
    """The places of the first member, and of those whose weight is worth their time."""
    weights = [member.settings.weight or 0 for member in members]
    ranked = sorted(range(len(members)), key=weights.__getitem__, reverse=True)
    heavy = [place for place in ranked if weights[place] >= LEADING_SHARE * weights[ranked[0]]]
    kernels = [place for place in heavy if isinstance(members[place].filter, KernelFilter)]
    return {0} | set(heavy).difference(kernels[LEADING_KERNELS:])


def _one_step_weights(losses: Floats) -> Floats:
    """A member with no error yet counts only if none has one."""
    ratios = np.fmax((np.fmin.reduce(losses) + TINY) / (losses + TINY), 1e-30)
    squares = ratios * ratios
    return shares(squares * squares)
