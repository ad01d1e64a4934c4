"""Learnt state, kept apart from settings so that it can be saved and taken back."""

from typing import Any

import numpy as np

State = dict[str, Any]


class Stateful:
    """An object whose state is the numbers and arrays that `blank` names, and that of its `parts`."""

    def blank(self) -> State:
        """The state before the first sample, by attribute name."""
        return {}

    def parts(self) -> dict[str, "Stateful"]:
        return {}

    def state(self) -> State:
        own = {name: getattr(self, name) for name in self.blank()}
        return own | {name: part.state() for name, part in self.parts().items()}

    def restore(self, state: State) -> None:
        """Take back what `state` gave. Raises ValueError if it does not fit these settings."""
        for name, blank in self.blank().items():
            if np.shape(state[name]) != np.shape(blank):
                raise ValueError(f"{name} has the wrong shape")
            is_array = isinstance(blank, np.ndarray)
            setattr(self, name, state[name].astype(blank.dtype) if is_array else type(blank)(state[name]))
        for name, part in self.parts().items():
            part.restore(state[name])
