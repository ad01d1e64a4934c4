"""Where a separate series stands in those of the direct member's seasons that no clock tells."""

import math

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.members.direct_fit import Fit
from kaf_cli.forecast.members.direct_tracks import Tracks


def best_first_step(fit: Fit, rows: Floats) -> int:
    """The number for the first of these rows with which the kernel map explains them best."""
    periods = [int(cycle.steps) for cycle in fit.terms.cycles if cycle.follows_steps]
    present = np.flatnonzero(~np.isnan(rows[:, -1]))
    if not periods or len(present) < 2:
        return 0
    firsts = np.arange(min(math.lcm(*periods), len(fit.rows)))
    inputs = fit.inputs(Tracks((), fit.context), rows)._replace(steps=np.arange(len(rows)))
    steps = np.arange(len(firsts) + len(rows))
    pattern = fit.map.predict(inputs.take(np.zeros_like(steps))._replace(steps=steps))
    explained_otherwise = fit.map.predict(inputs) - pattern[: len(rows)]
    errors = (fit.to_fitted(rows[:, -1]) - explained_otherwise)[present] - pattern[firsts[:, None] + present]
    # The changes tell where the level wanders, and the departures where a season moves in long strides.
    changes, departures = np.diff(errors), errors - errors.mean(axis=1, keepdims=True)
    return int((np.abs(changes).sum(axis=1) + np.abs(departures).sum(axis=1)).argmin())
