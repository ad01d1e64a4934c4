"""The filters of each series, blended by their errors."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from kaf_cli.arrays import TINY, Floats, Ints
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.models.adaptive.recursive import RecursiveFilter
from kaf_cli.models.adaptive.settings import FilterSet, FilterSettings
from kaf_cli.models.base import CHUNK, Batch, Context, Model, Traits
from kaf_cli.models.blend import AMONG_FILTERS, Blend
from kaf_cli.numerics.rowwise import Rowwise, State

LAST_ROWS = (
    50_000  # of a training series. A filter learns all it can hold from these, so only leaders take more.
)
LEADING_SHARE, LEADING_KERNELS = 0.1, 3  # a leader's least weight, over the largest; the most kernel filters


class Filters(Stateful):
    """Those of one series. There is no prediction until the first has one, so they wait for the window."""

    keys = stored("rows_for_leaders")
    rows_for_leaders: int  # the next ones, which the other filters skip

    def __init__(self, settings: Sequence[FilterSettings], context: Context) -> None:
        self.members = [RecursiveFilter(each, context) for each in settings]
        priors = np.array([[(each.weight or 0) + TINY for each in settings]])
        self.blend = Blend(AMONG_FILTERS, priors, np.ones_like(priors))
        self.leaders = _leaders(self.members)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"rows_for_leaders": 0}

    def parts(self) -> dict[str, Stateful | Rowwise]:
        members = {f"member_{number}": member for number, member in enumerate(self.members, 1)}
        return {"absolute_errors": self.blend.absolute, "squared_errors": self.blend.squared, **members}

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        if len(self.members) == 1:
            return self.members[0].observe(batch, learn=learn)
        skipped = min(self.rows_for_leaders, batch.rows)
        self.rows_for_leaders -= skipped
        rest = batch.last(batch.rows - skipped) if skipped else batch
        predictions = np.full((len(self.members), batch.rows), np.nan)
        for place, member in enumerate(self.members):
            if place in self.leaders:
                predictions[place] = member.observe(batch, learn=learn)
            elif rest.rows:
                predictions[place, skipped:] = member.observe(rest, learn=learn)
        blended = (self.blend.observe if learn else self.blend.apply)(predictions, batch, batch.ages)
        return batch.bounded(np.where(np.isnan(predictions[0]), np.nan, blended))

    def forecast(self, batch: Batch) -> Floats:
        # A filter that is not learning changes only its window, so shallow copies can go on in pieces.
        twin = copy(self)
        twin.members = [copy(member) for member in self.members]
        return np.concatenate([twin.observe(part, learn=False) for part, _ in batch.stages(lambda: CHUNK)])


class Adaptive(Model[FilterSet]):
    """Each series has its own kinds and sizes of filter, so its row of state is an object."""

    title = "Adaptive filters"
    settings_type = FilterSettings
    one_step_favour = 5.0  # filters are tuned for exactly that
    saved = ("filters",)

    def __init__(
        self, settings: Sequence[FilterSet | None], traits: Sequence[Traits], context: Context
    ) -> None:
        super().__init__(settings, traits, context)
        self.filters = [Filters(each.filters, context) if each else None for each in settings]
        reaches = [max(member.line.reach for member in each.members) if each else 0 for each in self.filters]
        self.kept_rows += 2 * np.array(reaches)

    def members(self, series: int) -> list[RecursiveFilter]:
        filters = self.filters[series]
        return filters.members if filters else []

    def parts(self, series: int) -> list[tuple[str, float]]:
        filters = self.filters[series]
        shares = filters.blend.weights()[:, 0].tolist() if filters else []
        return [
            (member.describe(), share) for member, share in zip(self.members(series), shares, strict=True)
        ]

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        predictions = np.empty(batch.rows)
        for filters, own, rows in batch.beside(self.filters):
            predictions[rows] = filters.observe(own, learn=learn)
        return predictions

    def forecast(self, batch: Batch) -> Floats:
        predictions = np.empty(batch.rows)
        for filters, own, rows in batch.beside(self.filters):
            predictions[rows] = filters.forecast(own)
        return predictions

    def expect(self, rows: Ints) -> None:
        for filters, count in zip(self.filters, rows.tolist(), strict=True):
            if filters and len(filters.members) > 1:
                filters.rows_for_leaders = max(0, count - LAST_ROWS)

    def restart(self) -> None:
        for series in range(len(self.filters)):
            for member in self.members(series):
                member.restart()

    def seasons(self, series: int) -> list[int]:
        return [lag for member in self.members(series) for lag in member.settings.seen_lags]


def _leaders(members: Sequence[RecursiveFilter]) -> frozenset[int]:
    """The places of the first filter, and of those whose weight is worth their time."""
    weights = [member.settings.weight or 0 for member in members]
    ranked = sorted(range(len(members)), key=weights.__getitem__, reverse=True)
    heavy = [place for place in ranked if weights[place] >= LEADING_SHARE * weights[ranked[0]]]
    kernels = [place for place in heavy if isinstance(members[place].filter, KernelFilter)]
    return frozenset({0} | set(heavy).difference(kernels[LEADING_KERNELS:]))
