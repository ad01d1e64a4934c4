"""The members of a block's series, and their blend."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from kaf_cli.arrays import TINY, Flags, Floats, Ints, some
from kaf_cli.models.adaptive.model import Adaptive
from kaf_cli.models.adaptive.recursive import RecursiveFilter
from kaf_cli.models.adaptive.settings import FilterSet
from kaf_cli.models.base import CHUNK, Batch, Context, Model, Traits
from kaf_cli.models.blend import ACROSS_KINDS, Blend
from kaf_cli.models.declared import MemberSettings
from kaf_cli.models.registry import ADAPTIVE, MODELS, kind_of
from kaf_cli.numerics.ragged import Index
from kaf_cli.numerics.rowwise import Rowwise

# The members' mean distance from their blend, for some rows of a forecast and the index of those rows.
Disagreement = Callable[[Batch, Index], Floats]


def seats_of(algos: Sequence[str]) -> list[str]:
    """For each member, the name of the model that runs it. Filters are much alike, and so share one.

    >>> seats_of(["rls", "ets", "sm-kap", "ets"])
    ['adaptive', 'ets', 'adaptive', 'ets 2']
    """
    seats, seen = [], Counter[str]()
    for kind in map(kind_of, algos):
        seen[kind] += 1
        seats.append(kind if seen[kind] == 1 or kind == ADAPTIVE else f"{kind} {seen[kind]}")
    return seats


class Ensemble(Rowwise):
    """A model in each seat. A series leaves empty the seats of the members that it does not have."""

    saved = ("models", "blend")

    def __init__(
        self,
        seats: Sequence[str],
        members: Sequence[Sequence[MemberSettings]],
        traits: Sequence[Traits],
        context: Context,
    ) -> None:
        seated = [_seated(each) for each in members]
        if strangers := {seat for each in seated for seat in each}.difference(seats):
            raise ValueError(f"there is no place for {min(strangers)}")
        self.models: dict[str, Model[Any]] = {
            seat: MODELS[seat.split()[0]]([each.get(seat) for each in seated], traits, context)
            for seat in seats
        }
        priors = np.array(
            [[(own[seat].weight or 0) + TINY if seat in own else 0 for seat in seats] for own in seated]
        )
        self.blend = Blend(
            ACROSS_KINDS, priors, priors * [each.one_step_favour for each in self.models.values()]
        )
        self.blends = (priors > 0).sum(axis=1) > 1
        self.kept_rows: Ints = np.max([each.kept_rows for each in self.models.values()], axis=0)

    def filters_of(self, series: int) -> list[RecursiveFilter]:
        model = self.models.get(ADAPTIVE)
        return model.members(series) if isinstance(model, Adaptive) else []

    def shares(self) -> list[dict[str, list[tuple[str, float]]]]:
        """For each series and seat: what each of its members is, and its share of the next prediction."""
        return [
            {
                seat: [(words, share * part) for words, part in model.parts(series)]
                for (seat, model), share in zip(self.models.items(), weights, strict=True)
                if model.active[series]
            }
            for series, weights in enumerate(self.blend.weights().T.tolist())
        ]

    def in_use(self) -> Iterator[tuple[int, Model[Any]]]:
        """The models that any series has, with their places."""
        return ((place, model) for place, model in enumerate(self.models.values()) if some(model.active))

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        predictions, in_use = np.full((len(self.models), batch.rows), np.nan), list(self.in_use())
        if len(in_use) == 1:  # then every series has it, and no other
            return batch.bounded(in_use[0][1].observe(batch, learn=learn))
        for place, model in in_use:
            own, rows = batch.among(model.active)
            predictions[place, rows] = model.observe(own, learn=learn)
        return self._blended(predictions, batch, learn)

    def forecast(self, batch: Batch, informed: Flags | bool = False) -> tuple[Floats, Disagreement]:
        """The blend, and how far the members lie from it. An `informed` row is weighted as a next step is."""
        predictions, blended = np.full((len(self.models), batch.rows), np.nan), np.empty(batch.rows)
        for place, model in self.in_use():
            own, rows = batch.among(model.active)
            predictions[place, rows] = model.forecast(own)
        ages = np.where(informed, 0.0, batch.ages)
        ages[batch.offsets[:-1][batch.lengths > 0]] = 0  # the first step is as `observe` would have it
        for part, rows in batch.stages(lambda: CHUNK):
            blended[rows] = self._blended(predictions[:, rows], part, False, ages[rows])

        def apart(part: Batch, rows: Index) -> Floats:
            if not self.blends.any():
                return np.zeros(part.rows)
            distances = np.abs(part.bounded(predictions[:, rows]) - blended[rows])
            return self.blend.mean(distances, part.owners, ages[rows] + 1) * (ages[rows] > 0)

        return blended, apart

    def fit(self, history: Batch, traits: Sequence[Traits]) -> None:
        outdone = self.blend.outdone()
        for place, model in self.in_use():
            model.rest(history.lengths > 0, outdone[place])
            model.fit(history.last(model.kept_rows), traits)

    def expect(self, rows: Ints) -> None:
        for model in self.models.values():
            model.expect(rows)

    def restart(self) -> None:
        for model in self.models.values():
            model.restart()

    @property
    def reads_steps(self) -> Flags:
        """For each series, whether any of its models tells its place in a season from a step's number."""
        return np.any([model.active & model.reads_steps for model in self.models.values()], axis=0)

    def replay(self, rows: Batch) -> None:
        """Take those models through a separate series' first rows again, which have new step numbers."""
        for _, model in self.in_use():
            if model.reads_steps:
                model.restart()
                model.observe(rows.among(model.active)[0], learn=False)

    def rebuild(self, fresh: Self, rows: Batch, fitted: Ints, traits: Sequence[Traits]) -> None:
        """Take the fresh models, but for the filters, through these rows, with a fit after `fitted`."""
        for seat, model in fresh.models.items():
            if seat != ADAPTIVE:
                first, ends = rows.window(0 * fitted, fitted * model.active)[0], rows.lengths * model.active
                model.observe(first, learn=True)
                model.fit(first.last(model.kept_rows), traits)
                model.observe(rows.window(first.lengths, ends)[0], learn=True)
                self.models[seat] = model

    def _blended(self, predictions: Floats, batch: Batch, learn: bool, ages: Floats | None = None) -> Floats:
        predictions = batch.bounded(predictions)
        blended = np.fmin.reduce(predictions)  # for a series with one member
        if some(self.blends):
            several, rows = batch.among(self.blends)
            blend = self.blend.observe if learn else self.blend.apply
            blended[rows] = blend(predictions[:, rows], several, None if ages is None else ages[rows])
        return batch.bounded(blended)


def _seated(members: Sequence[MemberSettings]) -> dict[str, MemberSettings]:
    seats = seats_of([each.algo for each in members])
    seated = dict(zip(seats, members, strict=True))
    if ADAPTIVE in seated:
        seated[ADAPTIVE] = FilterSet.of(
            [each for seat, each in zip(seats, members, strict=True) if seat == ADAPTIVE]
        )
    return seated
