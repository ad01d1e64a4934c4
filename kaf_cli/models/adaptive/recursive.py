"""One filter on one series. Further ahead than one step, it is fed its own predictions."""

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.state import Stateful, stored
from kaf_cli.models.adaptive.embedding import delay_line, take_root, undo_root
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.base import Batch, Context
from kaf_cli.numerics.rowwise import Rowwise, State

_KINDS = {"rls": "linear least squares", "rbf-rls": "kernel least squares", "sm-kap": "SM-KAP"}
_BASES = {
    "last": "the last value",
    "mean": "the mean of the last {window} values",
    "season": "the value {period} steps ago",
    "season+last": "the last value plus the change {period} steps ago",
}
_ROOTS = {2: ", square root", 4: ", fourth root"}


class RecursiveFilter(Stateful):
    """A filter, its delay line, and the last rows of one series, as many as the line reaches."""

    keys = stored(window="tail")
    tail: Floats  # NaN until filled; predictions stand in for missing values

    def __init__(self, settings: FilterSettings, context: Context) -> None:
        self.settings, self.context, self.root = settings, context, settings.root or 1
        self.line = delay_line(settings, context.exogs, context.knowns)
        self.filter = settings.kind(
            len(self.line), guarded=not settings.raw, clip=settings.clip or 0.0, **settings.parameters
        )
        self.restart()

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
        vars(self).update(self.blank())

    def parts(self) -> dict[str, Stateful | Rowwise]:
        return {"filter": self.filter}

    def observe(self, batch: Batch, *, learn: bool) -> Floats:
        predictions, tape = self._run(batch, learn)
        self.tail = tape[len(tape) - self.line.reach :].copy()
        return predictions

    def forecast(self, batch: Batch) -> Floats:
        return self._run(batch, learn=False)[0]

    def _run(self, batch: Batch, learn: bool) -> tuple[Floats, Floats]:
        tape = np.concatenate([self.tail, batch.table])
        if self.context.knowns:
            known = tape[self.line.reach :, self.context.exogs : -1]
            np.copyto(known, self.settings.known_centre or 0.0, where=np.isnan(known))
        if self.root == 1:
            return self.filter.run(self.line, tape, learn=learn, bounds=batch.bounds), tape
        tape[self.line.reach :, -1] = take_root(batch.values, self.root)
        rooted = self.filter.run(self.line, tape, learn=learn, bounds=take_root(batch.bounds, self.root))
        return batch.bounded(undo_root(rooted, self.root)), tape

    def describe(self) -> str:
        """
        >>> RecursiveFilter(FilterSettings(algo="rls", lags=(1, 2, 3, 24), root=2), Context()).describe()
        'linear least squares on lags 1-3, 24 (levels, square root)'
        """
        settings = self.settings
        if settings.algo.endswith("naive") and settings.base in _BASES:
            text = _BASES[settings.base].format(window=settings.window, period=settings.period)
            return text + (", with the trend" if settings.drift else "")
        details = (settings.inputs or "levels") + _ROOTS.get(self.root, "")
        return f"{_KINDS.get(settings.algo, settings.algo)} on lags {_ranges(settings.seen_lags)} ({details})"


def _ranges(lags: list[int]) -> str:
    firsts, lasts = ([lag for lag in lags if lag + step not in lags] for step in (-1, 1))
    parts = [
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    ]
    return ", ".join(parts if len(parts) <= 4 else [*parts[:2], "...", parts[-1]])
