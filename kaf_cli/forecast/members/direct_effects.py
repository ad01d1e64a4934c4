"""What the direct member has found, in the data's units, for reports."""

from typing import NamedTuple

import numpy as np

from kaf_cli.forecast.members.direct_fit import Fit

SAMPLED_ROWS = 1000


class KnownEffect(NamedTuple):
    change: float
    per_unit: bool  # for one unit more of a number; otherwise for the higher of a column's two values


class Effects(NamedTuple):
    known: list[KnownEffect]  # for each known column
    swings: dict[str, float]  # from the lowest to the highest part of each cycle, such as "weekday"


def effects_of(fit: Fit) -> Effects:
    """Averages over the training rows, since an effect may depend on the level and on the other columns."""
    rows = fit.present[:: len(fit.present) // SAMPLED_ROWS | 1]
    inputs, values = fit.training_inputs().take(rows), fit.to_fitted(fit.rows[rows, -1])
    residuals = values - fit.map.predict(inputs)
    known = []
    for j, binary in enumerate(fit.terms.binary.tolist()):
        sides = np.array([inputs.known, inputs.known])
        unit = 1.0 if binary else fit.terms.spread[j]
        if binary:
            sides[:, :, j, 0] = fit.terms.extremes[:, j, None]
        else:
            sides[:, :, j] += np.reshape([-unit / 2, unit / 2], (2, 1, 1))
        low, high = (
            fit.to_values(residuals + fit.map.predict(inputs._replace(known=each))) for each in sides
        )
        known.append(KnownEffect(float((high - low).mean() / unit), per_unit=not binary))
    swings = {
        cycle.name: float(np.ptp(fit.to_values(values.mean() + fit.map.contribution(cycle.name, inputs))))
        for cycle in fit.terms.cycles
    }
    return Effects(known, swings)
