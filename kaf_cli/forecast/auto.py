"""The members of `auto`: a few simple, linear and kernel filters that did well on the training data."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.embedding import lags_of
from kaf_cli.forecast.fence import Limits
from kaf_cli.forecast.old_backtest import Backtest
from kaf_cli.forecast.predictor import Predictor
from kaf_cli.forecast.profile import Profile
from kaf_cli.forecast.proposals import Proposals
from kaf_cli.forecast.tuning import ROWS, best_shape, recent_rows

FEWEST_FOR_LINEAR, FEWEST_FOR_SM_KAP, FEWEST_FOR_KERNELS = 24, 60, 200  # values
BEST_NEAR, BEST_FAR, BEST_KERNELS = 3, 3, 2  # how many members each ranking gives
KERNEL_GRID = ((0.7, 0.03), (0.35, 0.03), (0.7, 1.0), (2.8, 0.001))  # bandwidth over the spread, and ridge


class Candidate(NamedTuple):
    settings: Settings
    near: float  # the size of its errors one step ahead,
    far: float  # and over many steps


class Audition:
    """Measures filters on one backtest."""

    def __init__(self, backtest: Backtest, naive: Settings, exogs: int) -> None:
        self.backtest, self.exogs = backtest, exogs
        self.naive = backtest.errors(Predictor(naive, exogs))

    def hear(self, proposals: Iterable[Settings]) -> list[Candidate]:
        candidates = []
        for settings in proposals:
            try:
                near, far = self.backtest.errors(Predictor(settings, self.exogs))
            except DivergedError:
                continue
            # Until its lags are in, a member does no better and no worse than the naive forecast.
            near = np.where(np.isnan(near), self.naive.near, near)[self.backtest.scored]
            far = np.where(np.isnan(far), self.naive.far, far)
            candidates.append(Candidate(settings, self._rating(near), self._rating(far)))
        return candidates

    def _rating(self, errors: Floats) -> float:
        """A ratio of a few digits, so that neither the data's scale nor rounding breaks a tie."""
        ratio = self.backtest.size(errors) / self.backtest.size(self.naive.near)
        return float(f"{min(1e30, ratio):.4g}")


def choose_members(given: Settings, rows: Floats, limits: Limits) -> list[Settings]:
    """The members' settings, each with its weight in a forecast of many steps."""
    rows = recent_rows(rows, ROWS + 2 * max(given["season"], default=0))
    count, profile = int((~np.isnan(rows[:, -1])).sum()), Profile(rows)
    proposals = Proposals(given, profile)
    # Whatever the horizon trained for, a user may ask for a season ahead.
    horizon = max(given.get("horizon", 1), min(max([12, *proposals.seasons[:1]]), 48))
    backtest = Backtest(rows, limits, horizon, origins=min(24, 4 + count // 12))
    audition = Audition(backtest, proposals.naive, profile.exogs)

    heard = audition.hear([*proposals.simple(), *(proposals.linear() if count >= FEWEST_FOR_LINEAR else ())])
    best = _best(heard, BEST_NEAR, "near")
    chosen = [*audition.hear([proposals.naive]), *best, *_best(heard, BEST_FAR, "far")]
    if count >= FEWEST_FOR_SM_KAP:
        one_step = Backtest(rows, limits)
        chosen += audition.hear(
            best_shape(each, profile, one_step).chosen() for each in proposals.untuned_sm_kaps()
        )
    if count >= FEWEST_FOR_KERNELS:
        chosen += _best_kernels(audition, proposals, root=best[0].settings.get("root", 1))
    return _weighted([each for place, each in enumerate(chosen) if each not in chosen[:place]])


def _best(candidates: list[Candidate], count: int, by: Literal["near", "far"]) -> list[Candidate]:
    """The best few that differ in what they see, since a blend gains nothing from twins."""
    best: dict[object, Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: getattr(candidate, by)):
        settings = candidate.settings
        best.setdefault((*lags_of(settings), settings.get("inputs") or settings["base"]), candidate)
    return list(best.values())[:count]


def _best_kernels(audition: Audition, proposals: Proposals, root: int) -> list[Candidate]:
    """One point of the grid ranks the shapes, and only the best shapes try the other points."""
    first, *others = KERNEL_GRID
    heard = audition.hear(proposals.kernel(shape, *first) for shape in proposals.kernel_shapes(root))
    best = _best(heard, BEST_KERNELS, "near")
    varied = audition.hear(proposals.kernel(each.settings, *point) for each in best for point in others)
    return _best(best + varied, BEST_KERNELS, "near")


def _weighted(members: list[Candidate]) -> list[Settings]:
    sizes = np.array([member.far for member in members])
    weights = (sizes.min() / sizes) ** 2
    shares = np.round(weights / weights.sum(), 4).tolist()
    return [member.settings | {"weight": share} for member, share in zip(members, shares, strict=True)]
