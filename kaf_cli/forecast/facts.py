"""What reports tell of a model."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from kaf_cli.arrays import Floats
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.forecast.members.embedding import input_names
from kaf_cli.forecast.model import Model


class MemberFacts(NamedTuple):
    description: str
    weight: float  # its share of the next prediction


class Effect(NamedTuple):
    name: str  # of a known column, a holiday or a date
    change: float  # in the value's units, for each unit of the column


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
    effects: list[Effect]
    settings: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """The keys that every report has."""
        return {
            "dictionary_size": self.dictionary_size,
            "updates": self.updates,
            "samples": self.samples,
            "update_share": self.updates / self.samples if self.samples else None,
            "weights": [member.weight for member in self.members] or None,
            "effects": dict(self.effects),
            "settings": self.settings,
        }


def facts_of(model: Model, known_names: Sequence[str], settings: dict[str, Any]) -> Facts:
    filters = [member.filter for member in model.filters]
    sizes = [each.size for each in filters if isinstance(each, KernelFilter)]
    weights = model.weights().tolist() if model.settings.blended else []
    scale = model.spread.scale()
    return Facts(
        dictionary_size=sum(sizes) if sizes else None,
        # A member with a short window starts to learn before the blend gives its first prediction.
        updates=min(model.samples, max((each.updates for each in filters), default=0)),
        samples=model.samples,
        typical_error=scale if math.isfinite(scale) else None,
        members=[
            MemberFacts(each.describe(), weight) for each, weight in zip(model.members, weights, strict=False)
        ],
        seasons=model.settings.season or (),
        effects=[],
        settings=settings,
    )


def dictionaries_of(model: Model, columns: Sequence[str]) -> list[Dictionary]:
    """`columns` names the exogenous and the known columns."""
    return [
        Dictionary(
            model.members.index(member) + 1 if model.settings.blended else None,
            input_names(member.line, columns),
            *member.filter.dictionary(),
        )
        for member in model.filters
        if isinstance(member.filter, KernelFilter)
    ]
