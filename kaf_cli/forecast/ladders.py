"""The values that tuning tries for each setting, as multiples of a size in the data."""

from typing import NamedTuple

from kaf_cli.filters.base import Filter
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.rls import RLS
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.profile import Sizes


class Ladder(NamedTuple):
    rungs: tuple[float, ...]
    start: float


_HALF_DECADES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)
_COHERENCE = Ladder((0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99), 0.9)

_USUAL = {
    "epsilon": Ladder(_HALF_DECADES, 1),
    "step_size": Ladder((0.0003, 0.001, 0.003, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1), 0.12),
    "ridge": Ladder(_HALF_DECADES, 0.1),
    "bandwidth": Ladder((0.09, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 8), 1),
    "bound_ratio": Ladder((0.25, 0.5, 0.75, 1, 1.5, 2), 0.75),
    "forgetting": Ladder((0.95, 0.98, 0.99, 0.995, 0.999, 0.9999, 1), 0.9999),
}

# A threshold means something else in each family.
_THRESHOLDS = {
    "qklms": Ladder((0.05, 0.1, 0.2, 0.4, 0.8), 0.2),
    "krls": Ladder((0.0001, 0.001, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9), 0.1),
    "knlms": _COHERENCE,
    "kap": _COHERENCE,
    "rbf-rls": _COHERENCE,
}


def ladders_for(kind: type[Filter], given: Settings) -> dict[str, Ladder]:
    """A ladder for each setting that the filter has and the user left open."""
    ladders = _USUAL | ({"threshold": _THRESHOLDS[kind.name]} if kind.name in _THRESHOLDS else {})
    if given.get("bound_ratio") == 0:
        ladders["bound"] = _USUAL["bound_ratio"]
    return {name: ladder for name, ladder in ladders.items() if name in kind.defaults and name not in given}


def in_data_units(kind: type[Filter], rungs: dict[str, float], sizes: Sizes, given: Settings) -> Settings:
    """The settings that these rungs stand for."""
    units = {"bandwidth": sizes.variance**0.5, "bound": sizes.change}
    if issubclass(kind, RLS):
        units["epsilon"] = sizes.change**2
    elif not issubclass(kind, KernelFilter):
        units["epsilon"] = sizes.power
    if kind.name == "lms":
        units["step_size"] = 1 / sizes.power
    if kind.name == "qklms":
        units["threshold"] = given.get("bandwidth") or rungs["bandwidth"] * units["bandwidth"]
    settings = {name: rung * units.get(name, 1.0) for name, rung in rungs.items()}
    if ratio := given.get("bound_ratio") or rungs.get("bound_ratio"):
        settings["bound"] = ratio * sizes.change  # where a following bound starts
    return settings
