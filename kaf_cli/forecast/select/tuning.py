"""Choosing a filter's settings by its predict-then-learn error on the end of the training data."""

import math
from dataclasses import replace

from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.grids import CoordinateDescent
from kaf_cli.forecast.select.profile import Profile
from kaf_cli.forecast.select.scoring import Scoring
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.bounds import Limits
from kaf_cli.series.panel import Panel

CLIP = 16.0  # never tuned: it is for the outlier that the training data did not have


def tune(given: FilterSettings, rows: Panel, limits: Limits, horizon: int) -> FilterSettings:
    """The given settings, and a choice for each that is not."""
    rows = rows.recent(given.kind.tuning_rows + 2 * max(given.seen_lags))
    return best_settings(given, Profile(rows), Scoring(rows, limits, horizon))


def best_settings(given: FilterSettings, profile: Profile, scoring: Scoring) -> FilterSettings:
    """A first climb tells the shapes apart, and only the best is taken further."""
    searches = [GridSearch(shape, profile, scoring) for shape in _shapes(given)]
    for search in searches:
        search.climb(rounds=1)
    best = searches[0]
    for search in searches[1:]:
        # Where a filter knows nothing it predicts its base, and only the last value is never far from naive.
        margin = 0.02 if search.given.base == best.given.base else 0.15
        best = search if search.loss() < best.loss() * (1 - margin) else best
    best.climb(rounds=4)
    return best.settings(best.point)


def _shapes(given: FilterSettings) -> list[FilterSettings]:
    """What the filter may see and predict, the safest first. Each follows the series to a new level."""
    shapes = [("differences", "last"), ("levels", "last"), ("differences", "mean")]
    if given.season and not given.lags:
        shapes += [("differences", "season+last"), ("levels", "season")]
    allowed = dict.fromkeys((given.inputs or inputs, given.base or base) for inputs, base in shapes)
    return [replace(given, inputs=inputs, base=base) for inputs, base in allowed]


class GridSearch(CoordinateDescent):
    """Coordinate descent over the grids that the filter declares."""

    def __init__(self, given: FilterSettings, profile: Profile, scoring: Scoring) -> None:
        self.given = profile.scaled(replace(given, clip=CLIP if given.clip is None else given.clip))
        self.scoring = scoring
        self.sizes = profile.sizes(self.given)
        super().__init__(given.kind.grids(given.parameters), self._measure)

    def settings(self, point: dict[str, float]) -> FilterSettings:
        chosen = self.given.kind.in_data_units(point, self.sizes, self.given.parameters)
        return replace(self.given, parameters={**chosen, **self.given.parameters})

    def _measure(self, point: dict[str, float]) -> float:
        try:
            one_step, multi_step = self.scoring.errors_of(self.settings(point))
        except DivergedError:
            return math.inf
        loss = self.scoring.typical_loss(one_step[self.scoring.scored])
        if multi_step.size:  # few cutoffs make a noisy measure, which the one-step error steadies
            loss = loss**0.25 * self.scoring.loss(multi_step) ** 0.75
        return loss
