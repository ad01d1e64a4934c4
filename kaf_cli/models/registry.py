"""The models by name. A new model is one class and one line here; a new filter needs neither."""

from collections.abc import Mapping
from typing import Any

from kaf_cli.models.adaptive.model import Adaptive
from kaf_cli.models.base import Model
from kaf_cli.models.declared import MemberSettings, unspelled
from kaf_cli.models.direct.model import Direct
from kaf_cli.models.ets.model import Theta
from kaf_cli.models.median import SeasonalMedian
from kaf_cli.models.options import algo_named
from kaf_cli.models.shared.model import POOLED, PooledEts

ADAPTIVE = "adaptive"
MODELS: dict[str, type[Model[Any]]] = {
    ADAPTIVE: Adaptive,
    "ets": PooledEts,
    "theta": Theta,
    "direct": Direct,
    "median": SeasonalMedian,
}


def kind_of(algo: str) -> str:
    """The model that runs a member.

    >>> kind_of("direct"), kind_of("pooled"), kind_of("sm-kap")
    ('direct', 'ets', 'adaptive')
    """
    return "ets" if algo == POOLED else algo if algo in MODELS else ADAPTIVE


def parse_member(options: Mapping[str, Any]) -> MemberSettings:
    given = unspelled(options)
    word = str(given.pop("algo"))
    algo = algo_named(word) if kind_of(word) == ADAPTIVE else word
    return MODELS[kind_of(algo)].settings_type.parse(algo, given)
