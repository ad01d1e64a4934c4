"""The settings of a model: those that every algo has, and all that was chosen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kaf_cli.filters.settings import FILTER_SETTINGS
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.bounds import Limits
from kaf_cli.models.calendar.holidays import checked_code
from kaf_cli.models.calendar.weekends import checked_weekend
from kaf_cli.models.declared import Declared, MemberSettings, declared, spelled, unspelled
from kaf_cli.models.options import AUTO, SERIES_SETTINGS, WINDOW, algo_named
from kaf_cli.models.registry import parse_member


@dataclass(frozen=True, kw_only=True)
class SeriesSettings(Declared):
    algo: str = AUTO
    window: int = declared(SERIES_SETTINGS["window"], WINDOW)
    season: tuple[int, ...] | None = declared(SERIES_SETTINGS["season"])
    horizon: int | None = declared(SERIES_SETTINGS["horizon"])
    min: float | None = declared(SERIES_SETTINGS["min"])
    max: float | None = declared(SERIES_SETTINGS["max"])
    budget: int | None = declared(FILTER_SETTINGS["budget"])
    holidays: str | None = None
    weekend: str | None = None
    no_pool: bool = False

    @property
    def limits(self) -> Limits:
        return Limits(self.min, self.max)

    @property
    def uses_dates(self) -> bool:
        """Whether dates that stand out are taken out of the series, and put back into its forecasts."""
        return self.algo == AUTO or self.holidays is not None or self.weekend is not None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        holidays = None if given.get("holidays") is None else checked_code(str(given["holidays"]))
        weekend = None if given.get("weekend") is None else checked_weekend(given["weekend"])
        words = {"algo": algo_named(given.get("algo", AUTO)), "holidays": holidays, "weekend": weekend}
        return super().checked(given) | words | {"no_pool": bool(given.get("no_pool"))}

    def to_json(self) -> dict[str, Any]:
        words = spelled({"holidays": self.holidays, "weekend": self.weekend, "no_pool": self.no_pool or None})
        return {"algo": self.algo} | super().to_json() | words


@dataclass(frozen=True, kw_only=True)
class ModelSettings(SeriesSettings):
    """Nothing here is left to choose."""

    members: tuple[MemberSettings, ...]

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "ModelSettings":
        return cls(members=tuple(map(parse_member, saved["members"])), **cls.checked(unspelled(saved)))

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"members": [member.to_json() for member in self.members]}

    @property
    def filter(self) -> FilterSettings | None:
        """The one filter of a model that was trained with a filter's name."""
        first = self.members[0]
        return first if isinstance(first, FilterSettings) and first.algo == self.algo else None

    @property
    def blended(self) -> bool:
        return self.algo == AUTO or self.stands_in

    @property
    def stands_in(self) -> bool:
        """Whether a smoother replaces the filter asked for, whose window the series can't fill yet."""
        return self.algo not in (AUTO, self.members[0].algo)

    @property
    def adapts(self) -> bool:
        """False of a textbook filter and of the naive forecasts, which are run exactly as defined."""
        return not self.filter or self.filter.tuned

    def options(self) -> dict[str, Any]:
        """As the options that train the same model."""
        if self.algo == AUTO:
            return self.to_json()
        common = super().to_json()
        return common | self.filter.to_json() if self.filter else common
