"""Several filters on one series, blended by their errors.

All arithmetic here is elementwise or a running sum, so that a row's bits never depend on its chunk.
"""

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.filters.settings import Settings
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import Stateful
from kaf_cli.forecast.fence import Stretch
from kaf_cli.forecast.predictor import Predictor

SHORT_MEMORY, LONG_MEMORY = 15, 200  # errors
HANDOVER = 8  # steps ahead at which a member's recent errors and its `weight` count the same
TRIM = 0.25  # the share of the weight left out at each end, past the first step
TINY = 1e-300


class Blend(Stateful):
    """One step ahead, a mean with weights ∝ (recent MAE × less recent RMSE)⁻⁴.

    Further ahead the weights move to those of the settings, and a trimmed mean shuts out runaways.
    There is no prediction until the first member has one, so a blend waits for its window as any filter does.
    """

    def __init__(self, settings: Settings, exogs: int) -> None:
        self.members = [Predictor(member, exogs) for member in settings["members"]]
        self.far_weights = np.array([[member["weight"] + TINY] for member in settings["members"]])
        self.absolute = RunningMeans(len(self.members), SHORT_MEMORY)
        self.squared = RunningMeans(len(self.members), LONG_MEMORY)

    def parts(self) -> dict[str, Stateful]:
        members = {f"member_{number}": member for number, member in enumerate(self.members, 1)}
        return {"absolute": self.absolute, "squared": self.squared, **members}

    def restart(self) -> None:
        for member in self.members:
            member.restart()

    def weights(self) -> Floats:
        """Each member's share of the next prediction."""
        return _near_weights(self._present_losses())[:, 0]

    def run(self, stretch: Stretch, *, learn: bool) -> Floats:
        predictions = np.array([member.run(stretch, learn=learn) for member in self.members])
        if not learn:
            return self._combine(predictions, self._present_losses(), stretch)
        errors = np.abs(stretch.values - predictions)
        losses = self.absolute.run(errors) * np.sqrt(self.squared.run(errors * errors))
        return self._combine(predictions, losses, stretch)

    def peek(self, stretch: Stretch) -> Floats:
        predictions = np.array([member.peek(stretch) for member in self.members])
        return self._combine(predictions, self._present_losses(), stretch)

    def _present_losses(self) -> Floats:
        return (self.absolute.current() * np.sqrt(self.squared.current()))[:, None]

    def _combine(self, predictions: Floats, losses: Floats, stretch: Stretch) -> Floats:
        predictions = np.where(np.isnan(predictions[0]), np.nan, predictions)
        ready = ~np.isnan(predictions)
        weights = _shares(_near_weights(np.where(ready, losses, np.nan)) * ready)
        # Blending differences from one member keeps a unanimous prediction exact.
        anchor = np.fmin.reduce(predictions)
        offsets = np.where(ready, predictions - anchor, 0.0)
        if (far := np.flatnonzero(stretch.ages)).size:
            weights[:, far] = self._ahead(weights[:, far], ready[:, far], offsets[:, far], stretch.ages[far])
        return stretch.fenced(anchor + _total(np.where(weights > 1e-12, weights, 0.0) * offsets))

    def _ahead(self, near: Floats, ready: Floats, offsets: Floats, ages: Ints) -> Floats:
        share = ages / (ages + HANDOVER)
        weights = (1 - share) * near + share * _shares(self.far_weights * ready)
        order = np.argsort(offsets, axis=0, kind="stable")
        edges = np.clip(np.cumsum(np.take_along_axis(weights, order, 0), axis=0), TRIM, 1 - TRIM)
        np.put_along_axis(weights, order, np.diff(edges, axis=0, prepend=TRIM), 0)
        return _shares(weights)


def _near_weights(losses: Floats) -> Floats:
    """A member with no error yet counts only if none has one."""
    ratios = np.fmax((np.fmin.reduce(losses) + TINY) / (losses + TINY), 1e-30)
    squares = ratios * ratios
    return _shares(squares * squares)


def _shares(weights: Floats) -> Floats:
    totals = _total(weights)
    return weights / np.where(totals > 0, totals, 1.0)


def _total(rows: Floats) -> Floats:
    """The sum of the rows, in order; `sum` would change its order with their length."""
    total = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total
