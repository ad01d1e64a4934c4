"""What the user asked for, checked before any data is read. A model keeps it apart from what was chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from kaf_cli.errors import UsageError
from kaf_cli.filters.registry import FILTERS
from kaf_cli.forecast.settings import ModelSettings, SeriesSettings
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.declared import MemberSettings, unspelled
from kaf_cli.models.ensemble import seats_of
from kaf_cli.models.options import AUTO, MOST_MEMBERS, MOST_SEASONS, require_taken
from kaf_cli.models.registry import MODELS, parse_member


@dataclass(frozen=True, kw_only=True)
class Request(SeriesSettings):
    """None is a setting that was not given."""

    auto_season: bool = False  # --season auto
    filter: FilterSettings | None = None  # what was given of a named filter
    members: tuple[MemberSettings, ...] | None = None

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> "Request":
        """From options, under their own names or Python's.

        >>> Request.parse({"algo": "SM_KAPA", "order": "3", "max": None}).filter.parameters
        {'order': 3, 'budget': 500}
        """
        given = {name: value for name, value in unspelled(options).items() if name != "raw" or value}
        if auto_season := str(given.get("season")).strip().lower() == "auto":
            del given["season"]
        request = cls(auto_season=auto_season, **cls.checked(given))
        for name in given:
            require_taken(request.algo, name)
        request.limits.checked()
        if len(request.season or ()) > MOST_SEASONS:
            raise UsageError(f"--season takes at most {MOST_SEASONS} periods.")
        if "members" in given:
            return replace(request, members=_members(given["members"]))
        if request.algo not in FILTERS:
            return request
        named = FilterSettings.parse(request.algo, given)
        return replace(request, filter=named, budget=named.parameters.get("budget"))

    @property
    def seats(self) -> list[str]:
        """The models that a series may come to have. A smoother may stand in for a filter."""
        algos = list(MODELS) if self.algo == AUTO else [self.algo, "ets"] if self.filter else [self.algo]
        return list(dict.fromkeys(seats_of([each.algo for each in self.members] if self.members else algos)))

    def to_json(self) -> dict[str, Any]:
        options = super().to_json() | (self.filter.to_json() if self.filter else {})
        if self.members:
            options["members"] = [member.to_json() for member in self.members]
        return options | ({"season": "auto"} if self.auto_season else {})

    def conflict(self, chosen: ModelSettings, options: Mapping[str, Any]) -> str | None:
        """The first of these options that differs both from this request and from what was chosen for it."""
        given = unspelled(options)
        if Request.checked({"algo": given.get("algo", self.algo)})["algo"] != self.algo:
            return "algo"
        held = [{"horizon": 1} | unspelled(each) for each in (chosen.options(), self.to_json())]
        needed = {name: held[0].get(name) for name in ("algo", "kernel", "season")}
        asked = unspelled(Request.parse(needed | given).to_json())
        names = ("bound" if name == "noise_std" else name for name in given)
        return next((name for name in names if all(asked.get(name) != each.get(name) for each in held)), None)


def _members(members: Any) -> tuple[MemberSettings, ...]:
    if not isinstance(members, list) or not 0 < len(members) <= MOST_MEMBERS:
        raise UsageError(
            f"--members must be a list of 1 to {MOST_MEMBERS} filters, as in a report's settings."
        )
    if not all(isinstance(each, dict) and str(each.get("algo") or AUTO).lower() != AUTO for each in members):
        raise UsageError("Each of --members must name a filter, as in [{algo: naive}, {algo: rls}].")
    return tuple(parse_member({"weight": 1} | unspelled(member)) for member in members)
