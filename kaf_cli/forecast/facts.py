"""What reports tell of a model."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from kaf_cli.arrays import Floats
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.forecast.members.direct import Direct
from kaf_cli.forecast.members.embedding import input_names
from kaf_cli.forecast.model import Model
from kaf_cli.io.schema import Schema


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


def facts_of(model: Model, schema: Schema | None) -> Facts:
    columns = {"exog": schema.exog, "known": schema.known} if schema else {}
    filters = [member.filter for member in model.assembly.filters]
    sizes = [each.size for each in filters if isinstance(each, KernelFilter)]
    weights = model.assembly.weights().tolist() if model.settings.blended else []
    scale = model.distribution.scale.typical
    return Facts(
        dictionary_size=sum(sizes) if sizes else None,
        # A member with a short window starts to learn before the blend gives its first prediction.
        updates=min(model.samples, max((each.updates for each in filters), default=0)),
        samples=model.samples,
        typical_error=scale if math.isfinite(scale) else None,
        members=[
            MemberFacts(each.describe(), weight)
            for each, weight in zip(model.assembly.members, weights, strict=False)
        ],
        seasons=_seasons(model),
        effects=_effects(model, _column_names(model, schema)[model.context.exogs :]),
        settings=model.settings.options() | {key: list(names) for key, names in columns.items() if names},
    )


def _seasons(model: Model) -> tuple[int, ...]:
    """Those of its settings that some member sees, and any other that a smoother has found."""
    given, members, filters = model.settings.season or (), model.assembly.members, model.assembly.filters
    found = {period for member in members if member not in filters for period in member.seasons()}
    lags = {lag for member in filters for lag in member.seasons()}
    # A pattern of 24 steps serves a season of 12.
    used = {season for season in given if season in lags or any(each % season == 0 for each in found)}
    return tuple(sorted(used | {period for period in found if all(period % season for season in used)}))


def _effects(model: Model, known_names: Sequence[str]) -> list[EffectFacts]:
    found = []
    for member in model.assembly.members if known_names else ():
        if isinstance(member, Direct) and (effects := member.effects()):
            named = zip(known_names, effects, strict=True)
            # A category's commonest value is what the others are measured from, and has none.
            found += [EffectFacts(name, *effect) for name, effect in named if effect.change]
    dates = model.cleaner.effects.effects() if model.cleaner.effects else []
    return found + [EffectFacts(name, change) for name, change in dates]


def dictionaries_of(model: Model, schema: Schema | None) -> list[Dictionary]:
    return [
        Dictionary(
            model.assembly.members.index(member) + 1 if model.settings.blended else None,
            input_names(member.line, _column_names(model, schema)),
            *member.filter.dictionary(),
        )
        for member in model.assembly.filters
        if isinstance(member.filter, KernelFilter)
    ]


def _column_names(model: Model, schema: Schema | None) -> list[str]:
    """Of the exogenous columns, and then the known ones."""
    if schema:
        return [*schema.exog, *schema.known_names]
    counts = {"exog": model.context.exogs, "known": model.context.knowns}
    return [f"{kind}{number + 1}" for kind, count in counts.items() for number in range(count)]
