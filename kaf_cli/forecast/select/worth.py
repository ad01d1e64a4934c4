"""Which of the dear models pay their way in a file. That is decided once, by a backtest on a few series."""

import math
from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.review import review
from kaf_cli.forecast.select.auto import DIRECT, choose_members, takers
from kaf_cli.forecast.select.filters import FEWEST_FOR_KERNELS
from kaf_cli.models.base import Batch, Context, Traits
from kaf_cli.models.registry import ADAPTIVE
from kaf_cli.models.shared.pool import Pool, Spared
from kaf_cli.numerics.bands import BANDS, FIRSTS, LASTS

# Rough seconds for a series, and for each of its rows. Timing would tie a model to its machine.
SMOOTHER, COSTS = (1e-3, 1e-5), {DIRECT: (0.04, 4e-5), ADAPTIVE: (0.02, 5e-4)}
PATIENCE = 15.0  # such seconds, which a model may take in all without a trial
GAIN = 0.02  # the share of the error that it must save for each doubling of the time
ASKED, FEW = 40, 0.05  # series that are asked whether they would take it, and the share that is too small
AT_ONCE, MOST_TRIED = 4, 16  # series


def spared_models(request: Request, pool: Pool, rows: Batch, traits: Sequence[Traits], count: int) -> Spared:
    """From a sample of a file's `count` series, as their members would see them."""
    weight, long = count / rows.count, rows.value_counts >= FEWEST_FOR_KERNELS
    seconds, found = PATIENCE + weight * _seconds(SMOOTHER, rows.lengths).sum(), []
    for alike in (np.flatnonzero(~long), np.flatnonzero(long)):
        trial, spared = _Trial(request, pool, rows, traits), list(COSTS)
        for model, cost in COSTS.items():
            more = weight * _seconds(cost, rows.lengths[alike]).sum()
            if more > PATIENCE:
                willing = trial.takers(model, alike[:ASKED])
                share = len(willing) / len(alike[:ASKED])
                needed = GAIN * math.log2(1 + share * more / seconds)
                if share < FEW or (
                    share * more > PATIENCE and not trial.gains(model, spared, willing, needed)
                ):
                    continue
                seconds += share * more
            spared.remove(model)
        found.append(tuple(spared))
    return Spared(*found)


def _seconds(cost: tuple[float, float], lengths: Ints) -> Floats:
    return cost[0] + cost[1] * lengths


class _Trial:
    def __init__(self, request: Request, pool: Pool, rows: Batch, traits: Sequence[Traits]) -> None:
        self.request, self.pool, self.rows, self.traits = request, pool, rows, traits

    def takers(self, model: str, series: Ints) -> Ints:
        return series[takers(model, self.request, *self._of(series))]

    def gains(self, model: str, spared: list[str], series: Ints, needed: float) -> bool:
        """Whether it saves this share of the error. It stops as soon as that is clear."""
        gains, others = np.empty(0), [each for each in spared if each != model]
        for start in range(0, min(len(series), MOST_TRIED), AT_ONCE):
            without, with_it = (
                self._errors(each, series[start : start + AT_ONCE]) for each in (spared, others)
            )
            gains = np.append(gains, np.log(without / with_it))
            if abs(gains.mean() - needed) > 2 * gains.std() / max(len(gains) - 1, 1) ** 0.5:
                break
        return bool(gains.mean() > needed)

    def _errors(self, spared: list[str], series: Ints) -> Floats:
        (rows, traits), pool = self._of(series), self.pool._replace(spared=Spared(*[tuple(spared)] * 2))
        context = Context(rows.exogs, rows.known.shape[1], pool)
        # On the rows before the backtest, or the filters' tuning would flatter them.
        early, _ = rows.first(
            rows.lengths - np.clip(rows.value_counts - FEWEST_FOR_KERNELS, 0, rows.value_counts // 2)
        )
        members = choose_members(self.request, early, traits, context, rows.lengths)
        errors = review(self.request, context, members, traits, rows, corrected=True).errors
        # Each step of the horizon counts alike. Without one, each band does.
        horizon = self.request.horizon
        weights = np.maximum(np.minimum(LASTS, horizon) - FIRSTS + 1, 0) if horizon else np.ones(BANDS)
        return np.nansum(errors * weights, axis=1) + TINY

    def _of(self, series: Ints) -> tuple[Batch, list[Traits]]:
        return self.rows.take(series), [self.traits[each] for each in series]
