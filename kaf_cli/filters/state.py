"""Learnt state, kept apart from settings so that it can be saved and taken back."""

from functools import cache
from typing import Any, ClassVar, Self

from kaf_cli.numerics.rowwise import Rowwise, State


def stored(*same: str, **attributes: str) -> dict[str, str]:
    """Each key of a model file, with the attribute that holds it. An attribute may be renamed; a key never.

    >>> stored("weights", covariance="P")
    {'weights': 'weights', 'covariance': 'P'}
    """
    return {key: key for key in same} | attributes


class Stateful:
    """An object whose state is the numbers and arrays that `blank` names, and that of its `parts`.

    `keys` states what a model file calls each of those that the class adds to its parents'.
    """

    keys: ClassVar[dict[str, str]] = {}

    def blank(self) -> State:
        """The state before the first sample, by attribute name."""
        return {}

    def parts(self) -> dict[str, "Stateful | Rowwise"]:
        return {}

    def copy(self) -> Self:
        """It shares nothing that learning changes."""
        twin = object.__new__(type(self))
        twin.__dict__ = {name: _copied(value) for name, value in vars(self).items()}
        return twin

    def state(self) -> State:
        keys = self._keys_by_attribute()
        own = {keys[name]: getattr(self, name) for name in self.blank()}
        return own | {name: part.state() for name, part in self.parts().items()}

    def restore(self, state: State) -> None:
        """Take back what `state` gave. Raises ValueError if it does not fit these settings."""
        keys = self._keys_by_attribute()
        for name, blank in self.blank().items():
            saved = state[keys[name]]
            found, wanted = getattr(saved, "shape", ()), getattr(blank, "shape", ())
            # An array that starts with no rows may have any number of them.
            if found != wanted and not (found and wanted == (0, *found[1:])):
                raise ValueError(f"{name} has the wrong shape")
            setattr(self, name, saved.astype(blank.dtype) if wanted else type(blank)(saved))
        for name, part in self.parts().items():
            part.restore(state[name])

    @classmethod
    @cache
    def _keys_by_attribute(cls) -> dict[str, str]:
        return {name: key for each in cls.__mro__[::-1] for key, name in vars(each).get("keys", {}).items()}


def _copied(value: Any) -> Any:
    if isinstance(value, list):
        return [_copied(item) for item in value]
    return value.copy() if hasattr(value, "copy") else value
