"""One filter on one series."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.registry import FILTERS
from kaf_cli.filters.settings import Settings
from kaf_cli.filters.state import State, Stateful
from kaf_cli.forecast.embedding import delay_line, take_root, undo_root
from kaf_cli.forecast.fence import Stretch


class Predictor(Stateful):
    """A filter, its delay line, and the last rows of the series, as many as the line reaches."""

    tail: Floats  # NaN until filled; predictions stand in for missing values

    def __init__(self, settings: Settings, exogs: int) -> None:
        kind = FILTERS[settings["algo"]]
        self.settings = settings
        self.root = settings.get("root", 1)
        self.line = delay_line(settings, exogs)
        own = {name: settings[name] for name in kind.defaults if name in settings}
        self.filter = kind(
            len(self.line), guarded=not settings.get("raw"), clip=settings.get("clip", 0.0), **own
        )
        self.restart()

    @property
    def members(self) -> list["Predictor"]:
        return [self]

    @property
    def ready(self) -> bool:
        """Whether the line has filled, for the next row and those after it."""
        if np.isnan(self.tail[:, -1]).any():
            return False
        cells = np.append(self.tail, np.zeros(self.line.width))
        return not np.isnan(self.line.window(cells, len(cells) - 1)).any()

    def blank(self) -> State:
        return {"tail": np.full((self.line.reach, self.line.width), np.nan)}

    def restart(self) -> None:
        """Forget the window, and keep what was learnt."""
        vars(self).update(self.blank())

    def parts(self) -> dict[str, Stateful]:
        return {"filter": self.filter}

    def run(self, stretch: Stretch, *, learn: bool) -> Floats:
        """Predict each row and move past it."""
        predictions, tape = self._run(stretch, learn)
        self.tail = tape[len(tape) - self.line.reach :].copy()
        return predictions

    def peek(self, stretch: Stretch) -> Floats:
        """Predict each row, and change nothing."""
        return self._run(stretch, learn=False)[0]

    def _run(self, stretch: Stretch, learn: bool) -> tuple[Floats, Floats]:
        tape = np.concatenate([self.tail, stretch.rows])
        if self.root == 1:
            return self.filter.run(self.line, tape, learn=learn, fence=stretch.fence), tape
        tape[self.line.reach :, -1] = take_root(stretch.values, self.root)
        rooted = self.filter.run(self.line, tape, learn=learn, fence=take_root(stretch.fence, self.root))
        return stretch.fenced(undo_root(rooted, self.root)), tape
