"""From a model's settings to its members, and the predictor that combines them."""

from typing import Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.members.base import Context, Member, Predictor
from kaf_cli.forecast.members.blend import Blend
from kaf_cli.forecast.members.filter import FilterMember
from kaf_cli.forecast.members.filter_blend import FilterBlend
from kaf_cli.forecast.members.registry import build_member
from kaf_cli.forecast.settings import ModelSettings


class Assembly:
    """The filters of a blend are much alike, so they are blended first and then count as one member."""

    def __init__(self, settings: ModelSettings, context: Context) -> None:
        self.members: list[Member[Any]] = [build_member(each, context) for each in settings.members]
        self.filters = [member for member in self.members if isinstance(member, FilterMember)]
        others = [member for member in self.members if not isinstance(member, FilterMember)]
        self.filter_blend = FilterBlend(self.filters) if self.filters and settings.blended else None
        self.groups: list[Predictor] = [self.filter_blend, *others] if self.filter_blend else [*self.members]
        priors = [sum(each.settings.weight or 0 for each in self.filters)] if self.filters else []
        priors += [each.settings.weight or 0 for each in others]
        self.blend = Blend(self.groups, priors) if len(self.groups) > 1 else None
        self.predictor = self.blend or self.groups[0]

    def weights(self) -> Floats:
        """Each member's share of the next prediction."""
        of_groups = iter(self.blend.weights()[:, 0] if self.blend else [1.0])
        of_filters = iter(next(of_groups) * self.filter_blend.weights()) if self.filter_blend else of_groups
        return np.array([next(of_filters if each in self.filters else of_groups) for each in self.members])
