"""Typed settings. Each field is declared once, as a `Setting`, which gives its check and its spelling."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self

from kaf_cli.errors import UsageError
from kaf_cli.filters.settings import Setting, flag


def declared(setting: Setting, default: Any = None) -> Any:
    """A field that `setting` checks. Options and model files use the setting's name, not the field's."""
    return field(default=default, metadata={"setting": setting})


@dataclass(frozen=True, kw_only=True)
class Declared:
    """Settings that pass to and from options, config files and model files. A list is kept as a tuple."""

    @classmethod
    @cache
    def declarations(cls) -> dict[str, tuple[str, Setting]]:
        """Each setting's field and check, by the setting's name."""
        settings = ((each.name, each.metadata["setting"]) for each in fields(cls) if each.metadata)
        return {setting.name: (attribute, setting) for attribute, setting in settings}

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the options that this class declares, checked, by field."""
        found = {}
        for name, (attribute, setting) in cls.declarations().items():
            if given.get(name) is not None:
                value = setting.check(given[name])
                found[attribute] = tuple(value) if setting.many else value
        return found

    def to_json(self) -> dict[str, Any]:
        """The settings that have a value, under their options' names."""
        values = {name: getattr(self, attribute) for name, (attribute, _) in self.declarations().items()}
        return spelled(values)


@dataclass(frozen=True, kw_only=True)
class MemberSettings(Declared):
    algo: str
    weight: float | None = declared(Setting("weight", "A member's share before it has earned another."))

    @classmethod
    def parse(cls, algo: str, given: Mapping[str, Any]) -> Self:
        for name in given.keys() - cls.declarations().keys():
            raise UsageError(f"{algo} has no {flag(name)}.")
        return cls(algo=algo, **cls.checked(given))

    def to_json(self) -> dict[str, Any]:
        return {"algo": self.algo} | super().to_json()


def spelled(values: Mapping[str, Any]) -> dict[str, Any]:
    """
    >>> spelled({"step_size": 0.1, "lags": (1, 2), "budget": None})
    {'step-size': 0.1, 'lags': [1, 2]}
    """
    return {
        name.replace("_", "-"): list(value) if isinstance(value, tuple) else value
        for name, value in values.items()
        if value is not None
    }


def unspelled(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, under Python's names."""
    return {name.replace("-", "_"): value for name, value in options.items() if value is not None}
