"""What reports tell of a model."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from kaf_cli.arrays import Floats
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.forecast.pipeline import Pipeline
from kaf_cli.io.schema import Schema
from kaf_cli.models.adaptive.embedding import input_names
from kaf_cli.models.direct.model import Direct
from kaf_cli.models.ensemble import seats_of
from kaf_cli.models.registry import ADAPTIVE


class MemberFacts(NamedTuple):
    description: str
    weight: float  # its share of the next prediction


class EffectFacts(NamedTuple):
    name: str  # of a known column, one of its categories, a holiday or a date
    change: float  # in the data's units
    per_unit: bool = False  # whether that is for each unit more of a numeric column


class Dictionary(NamedTuple):
    """A kernel filter's centres, with a column for each input."""

    member: int | None  # its place in a blend, from 1
    inputs: list[str]
    centres: Floats
    coefficients: Floats


class Facts(NamedTuple):
    dictionary_size: int | None
    updates: int  # in a blend, those of the filter that updates most
    samples: int
    typical_error: float | None
    members: list[MemberFacts]  # empty unless it is a blend
    seasons: tuple[int, ...]  # those that it uses
    effects: list[EffectFacts]
    settings: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """The keys that every report has."""
        return {
            "dictionary_size": self.dictionary_size,
            "updates": self.updates,
            "samples": self.samples,
            "update_share": self.updates / self.samples if self.samples else None,
            "weights": [member.weight for member in self.members] or None,
            "effects": {effect.name: effect.change for effect in self.effects},
            "settings": self.settings,
        }


def facts_of(pipeline: Pipeline, schema: Schema | None) -> list[Facts]:
    """For each series."""
    columns = (
        {"exog": [*schema.exog], "known": [*schema.known], "censored": schema.censored} if schema else {}
    )
    known_names, found = _column_names(pipeline, schema)[pipeline.context.exogs :], []
    every = zip(
        pipeline.ensemble.shares(),
        pipeline.errors.scale.typical.tolist(),
        pipeline.samples.tolist(),
        strict=True,
    )
    for row, (shares, scale, samples) in enumerate(every):
        settings, filters = (
            pipeline.settings[row],
            [each.filter for each in pipeline.ensemble.filters_of(row)],
        )
        sizes = [each.size for each in filters if isinstance(each, KernelFilter)]
        seats = seats_of([each.algo for each in settings.members]) if settings.blended else []
        facts = Facts(
            dictionary_size=sum(sizes) if sizes else None,
            # A member with a short window starts to learn before the blend gives its first prediction.
            updates=min(samples, max((each.updates for each in filters), default=0)),
            samples=samples,
            typical_error=scale if math.isfinite(scale) else None,
            members=[MemberFacts(*shares[seat].pop(0)) for seat in seats],
            seasons=_seasons(pipeline, row),
            effects=_effects(pipeline, row, known_names),
            settings=settings.options() | {key: names for key, names in columns.items() if names},
        )
        found.append(facts)
    return found


def _seasons(pipeline: Pipeline, row: int) -> tuple[int, ...]:
    """Those of its settings that some member sees, and any other that a smoother has found."""
    by_seat = {
        seat: model.seasons(row) for seat, model in pipeline.ensemble.models.items() if model.active[row]
    }
    lags, found = by_seat.pop(ADAPTIVE, ()), {period for each in by_seat.values() for period in each}
    # A pattern of 24 steps serves a season of 12.
    given = pipeline.settings[row].season or ()
    used = {season for season in given if season in lags or any(each % season == 0 for each in found)}
    return tuple(sorted(used | {period for period in found if all(period % season for season in used)}))


def _effects(pipeline: Pipeline, row: int, known_names: Sequence[str]) -> list[EffectFacts]:
    """The direct regression finds what the shared effects leave."""
    changes, per_unit = pipeline.effects.reported[row].T
    for model in pipeline.ensemble.models.values():
        if isinstance(model, Direct) and len(own := model.effects(row)):
            changes, per_unit = changes + own[:, 0], per_unit + own[:, 1]
    named = zip(known_names, changes.tolist(), per_unit.tolist(), strict=False)
    # A category's commonest value is what the others are measured from, and has none.
    found = [EffectFacts(name, change, bool(flag)) for name, change, flag in named if change]
    days = pipeline.calendar.days[row]
    return found + [EffectFacts(name, change) for name, change in (days.effects() if days else [])]


def dictionaries_of(pipeline: Pipeline, row: int, schema: Schema | None) -> list[Dictionary]:
    settings = pipeline.settings[row]
    places = [
        place
        for place, seat in enumerate(seats_of([each.algo for each in settings.members]), 1)
        if seat == ADAPTIVE
    ]
    return [
        Dictionary(
            place if settings.blended else None,
            input_names(member.line, _column_names(pipeline, schema)),
            *member.filter.dictionary(),
        )
        for place, member in zip(places, pipeline.ensemble.filters_of(row), strict=True)
        if isinstance(member.filter, KernelFilter)
    ]


def _column_names(pipeline: Pipeline, schema: Schema | None) -> list[str]:
    """Of the exogenous columns, and then the known ones."""
    if schema:
        return [*schema.exog, *filter(None, [schema.censored]), *schema.known_names]
    counts = {"exog": pipeline.context.exogs, "known": pipeline.context.knowns}
    return [f"{kind}{number + 1}" for kind, count in counts.items() for number in range(count)]
