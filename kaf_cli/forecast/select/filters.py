"""The filters of `auto`: a few simple, linear and kernel ones that did well on the training data."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import DivergedError, Filter
from kaf_cli.forecast.select.profile import Profile
from kaf_cli.forecast.select.proposals import Proposals
from kaf_cli.forecast.select.scoring import CUTOFFS, Misses, Scoring
from kaf_cli.forecast.select.tuning import best_settings
from kaf_cli.forecast.settings import SeriesSettings
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.series.panel import Panel

FEWEST_FOR_LINEAR, FEWEST_FOR_SM_KAP, FEWEST_FOR_KERNELS = 24, 60, 200  # values
BEST_ONE_STEP, BEST_MULTI_STEP, BEST_KERNELS = 3, 3, 2  # how many members each ranking gives
CLEAR_WIN, AMPLE = 0.7, 150  # of the loss, on at least this many values
MOST_SHORTFALL = 0.02
KERNEL_GRID = ((0.7, 0.03), (0.35, 0.03), (0.7, 1.0), (2.8, 0.001))  # bandwidth over the spread, and ridge


class Candidate(NamedTuple):
    """With its losses, over the baseline's loss one step ahead."""

    settings: FilterSettings
    one_step: float
    multi_step: float


class Scorer:
    """Scores filters on one backtest, against a baseline's errors."""

    def __init__(self, scoring: Scoring, baseline: Misses) -> None:
        self.scoring, self.baseline = scoring, baseline
        self._unit = scoring.loss(baseline.one_step)

    def score(self, proposals: Iterable[FilterSettings]) -> list[Candidate]:
        candidates = []
        for settings in proposals:
            try:
                errors = self.scoring.errors_of(settings)
            except DivergedError:
                continue
            if (settings.root or 1) > 1 and self._falls_short(errors.one_step):
                continue
            # Until its lags are in, a member does no better and no worse than the baseline.
            one_step, multi_step = (
                np.where(np.isnan(own), other, own) for own, other in zip(errors, self.baseline, strict=True)
            )
            losses = self.relative_loss(one_step[self.scoring.scored]), self.relative_loss(multi_step)
            candidates.append(Candidate(settings, *losses))
        return candidates

    def _falls_short(self, errors: Floats) -> bool:
        """A mean of roots, raised again, is below the mean. Forecasts must add up, so little is allowed."""
        scored = self.scoring.scored
        return bool(np.nansum(errors[scored]) > MOST_SHORTFALL * np.nansum(self.scoring.values[scored]))

    def relative_loss(self, errors: Floats) -> float:
        """A ratio of a few digits, so that neither the data's scale nor rounding breaks a tie."""
        return float(f"{min(1e30, self.scoring.loss(errors) / self._unit):.4g}")


def choose_filters(given: SeriesSettings, seasons: Sequence[int], rows: Panel) -> list[FilterSettings]:
    """Their settings, each with its weight in a forecast of many steps."""
    rows = rows.recent(Filter.tuning_rows + 2 * max(seasons, default=0))
    count, profile = int(rows.value_counts[0]), Profile(rows)
    proposals = Proposals(given, seasons, profile)
    # Whatever the horizon trained for, a user may ask for a season ahead.
    horizon = max(given.horizon or 1, min(max([12, *proposals.seasons[:1]]), 48))
    scoring = Scoring(rows, given.limits, horizon, cutoffs=min(CUTOFFS, 4 + count // 12))
    scorer = Scorer(scoring, scoring.errors_of(proposals.naive))

    scored = scorer.score([*proposals.simple(), *(proposals.linear() if count >= FEWEST_FOR_LINEAR else ())])
    best = _best(scored, BEST_ONE_STEP)
    chosen = [*scorer.score([proposals.naive]), *best]
    chosen += _best(scored, BEST_MULTI_STEP, by=lambda candidate: candidate.multi_step)
    if count >= FEWEST_FOR_SM_KAP:
        one_step = Scoring(rows, given.limits)
        chosen += scorer.score(best_settings(each, profile, one_step) for each in proposals.untuned_sm_kaps())
    if count >= FEWEST_FOR_KERNELS:
        chosen += _best_kernels(scorer, proposals, root=best[0].settings.root or 1)
    return _weighted([each for place, each in enumerate(chosen) if each not in chosen[:place]])


def could_filters_win(given: SeriesSettings, rows: Panel, rival: Floats) -> bool:
    """A quick trial of one linear and one kernel filter against a rival, to spare the whole search."""
    proposals, scoring = Proposals(given, (), Profile(rows)), Scoring(rows, given.limits)
    scorer = Scorer(scoring, Misses(rows.values - rival, np.empty((0, 1))))
    to_beat = scorer.relative_loss(scorer.baseline.one_step[scoring.scored])
    margin = CLEAR_WIN ** max(1, AMPLE / rows.value_counts[0])  # on few values a lead is often luck
    return any(each.one_step < margin * to_beat for each in scorer.score(proposals.quick()))


def _best(
    candidates: list[Candidate], count: int, by: Callable[[Candidate], float] = lambda each: each.one_step
) -> list[Candidate]:
    """The best few that differ in what they see, since a blend gains nothing from twins."""
    best: dict[object, Candidate] = {}
    for candidate in sorted(candidates, key=by):
        settings = candidate.settings
        best.setdefault((*settings.seen_lags, settings.inputs or settings.base), candidate)
    return list(best.values())[:count]


def _best_kernels(scorer: Scorer, proposals: Proposals, root: int) -> list[Candidate]:
    """One point of the grid ranks the shapes, and only the best shapes try the other points."""
    first, *others = KERNEL_GRID
    scored = scorer.score(proposals.kernel(shape, *first) for shape in proposals.kernel_shapes(root))
    best = _best(scored, BEST_KERNELS)
    varied = scorer.score(proposals.kernel(each.settings, *point) for each in best for point in others)
    return _best(best + varied, BEST_KERNELS)


def _weighted(members: list[Candidate]) -> list[FilterSettings]:
    losses = np.array([member.multi_step for member in members])
    weights = (losses.min() / losses) ** 2
    shares = np.round(weights / weights.sum(), 4).tolist()
    return [
        replace(each.settings.completed(), weight=share) for each, share in zip(members, shares, strict=True)
    ]
