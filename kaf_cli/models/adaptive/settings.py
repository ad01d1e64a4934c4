"""The settings of one filter on one series. None is a setting that is still to be chosen, or is not used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from kaf_cli.errors import UsageError
from kaf_cli.filters.base import Filter
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.registry import FILTERS
from kaf_cli.filters.settings import FILTER_SETTINGS
from kaf_cli.models.declared import MemberSettings, declared, spelled
from kaf_cli.models.options import (
    EMBEDDING_SETTINGS,
    MOST_LAGS,
    NAIVE_BASES,
    NOISE_STD,
    SERIES_SETTINGS,
    WINDOW,
    require_taken,
)


@dataclass(frozen=True, kw_only=True)
class FilterSettings(MemberSettings):
    window: int = declared(SERIES_SETTINGS["window"], WINDOW)
    season: tuple[int, ...] | None = declared(SERIES_SETTINGS["season"])
    lags: tuple[int, ...] | None = declared(EMBEDDING_SETTINGS["lags"])
    inputs: str | None = declared(EMBEDDING_SETTINGS["inputs"])
    base: str | None = declared(EMBEDDING_SETTINGS["base"])
    centre: float | None = declared(EMBEDDING_SETTINGS["centre"])
    drift: float | None = declared(EMBEDDING_SETTINGS["drift"])
    root: int | None = declared(EMBEDDING_SETTINGS["root"])
    clip: float | None = declared(EMBEDDING_SETTINGS["clip"])
    exog_centre: tuple[float, ...] | None = declared(EMBEDDING_SETTINGS["exog_centre"])
    exog_scale: tuple[float, ...] | None = declared(EMBEDDING_SETTINGS["exog_scale"])
    known_centre: tuple[float, ...] | None = declared(EMBEDDING_SETTINGS["known_centre"])
    known_scale: tuple[float, ...] | None = declared(EMBEDDING_SETTINGS["known_scale"])
    raw: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)  # those that the filter itself declares

    @classmethod
    def parse(cls, algo: str, given: Mapping[str, Any]) -> Self:
        for name in given.keys() - {"weight"}:
            require_taken(algo, name)
        raw = bool(given.get("raw"))
        fields: dict[str, Any] = {"base": NAIVE_BASES.get(algo)} | cls.checked(given)
        settings = cls(algo=algo, raw=raw, parameters=_parameters(FILTERS[algo], given, raw), **fields)
        if settings.root == 3:
            raise UsageError("--root must be 1, 2 or 4.")
        if settings.lags is not None and not 0 < len(settings.lags) <= MOST_LAGS:
            raise UsageError(f"--lags takes 1 to {MOST_LAGS:,} steps.")
        if (settings.base or "").startswith("season") and algo != "seasonal-naive" and not settings.season:
            raise UsageError(f"--base {settings.base} needs a --season.")
        return settings

    def to_json(self) -> dict[str, Any]:
        parameters = {name: self.parameters.get(name) for name in (*FILTER_SETTINGS, *self.parameters)}
        return super().to_json() | spelled({"raw": self.raw or None} | parameters)

    @property
    def kind(self) -> type[Filter]:
        return FILTERS[self.algo]

    @property
    def tuned(self) -> bool:
        """False of a textbook filter and of the naive forecasts, which are run exactly as defined."""
        return not self.raw and self.algo not in NAIVE_BASES

    @property
    def period(self) -> int:
        """The first season, or 1."""
        return self.season[0] if self.season else 1

    @property
    def seen_lags(self) -> list[int]:
        """The lags given, or else the window and each season with its neighbours.

        >>> FilterSettings(algo="lms", window=3, season=(24,)).seen_lags
        [1, 2, 3, 23, 24, 25]
        """
        if self.lags:
            return sorted(set(self.lags))
        seasonal = {period + shift for period in self.season or () for shift in (-1, 0, 1)}
        return sorted((set(range(1, self.window + 1)) | seasonal) - {0})

    def with_parameters(self, **parameters: Any) -> Self:
        return replace(self, parameters={**self.parameters, **parameters})

    def completed(self) -> Self:
        """With the filter's defaults written out, so that a model never depends on them."""
        parameters = self.kind.defaults | dict(self.parameters)
        if parameters.get("kernel") != "polynomial":
            parameters.pop("degree", None)
        return replace(self, parameters={name: each for name, each in parameters.items() if each is not None})


@dataclass(frozen=True, kw_only=True)
class FilterSet(MemberSettings):
    """All the filters of one series, which together are one member of its blend."""

    filters: tuple[FilterSettings, ...]

    @classmethod
    def of(cls, members: Sequence[MemberSettings]) -> Self:
        filters = tuple(each for each in members if isinstance(each, FilterSettings))
        return cls(algo="adaptive", weight=sum(each.weight or 0 for each in filters), filters=filters)


def _parameters(kind: type[Filter], given: Mapping[str, Any], raw: bool) -> dict[str, Any]:
    parameters = kind.check({name: given.get(name) for name in kind.defaults})
    if "noise_std" in given:
        if "bound" in given:
            raise UsageError("Give --bound or --noise-std, not both: the second sets the first.")
        parameters["bound"] = 5**0.5 * NOISE_STD.check(given["noise_std"])
    if "degree" in parameters and parameters.get("kernel") != "polynomial":
        raise UsageError("--degree needs --kernel polynomial.")
    if "bound" in parameters and "bound_ratio" in kind.defaults:
        parameters.setdefault("bound_ratio", 0.0)
    if issubclass(kind, KernelFilter) and not raw:
        parameters.setdefault("budget", kind.usual_budget)
    return parameters
