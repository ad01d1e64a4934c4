"""What the kernel map has found, in the data's units, for reports."""

from collections.abc import Callable

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.models.contrasts import categories_in
from kaf_cli.models.direct.kernel_map import KernelMap
from kaf_cli.models.direct.terms import Inputs


def effects_of(
    kernel_map: KernelMap, inputs: Inputs, fitted: Floats, to_values: Callable[[Floats], Floats]
) -> Floats:
    """For each known column, its effect and whether that is for each unit more.

    Otherwise it is that of the higher of two values, or of a category over its commonest. An effect is an
    average over these rows, since it may depend on the level and on the other columns.
    """
    terms, residuals = kernel_map.terms, fitted - kernel_map.predict(inputs)
    effects, categories = np.empty((len(terms.binary), 2)), categories_in(inputs.known[:, :, 0])
    for j, binary in enumerate(terms.binary.tolist()):
        sides, unit = np.array([inputs.known, inputs.known]), 1.0 if binary else terms.spread[j]
        if columns := categories.get(j):
            binary, unit, commonest = True, 1.0, max(columns, key=lambda each: terms.centre[each])
            sides[:, :, columns, 0] = 0.0
            sides[0, :, commonest, 0] = sides[1, :, j, 0] = 1.0
        elif binary:
            sides[:, :, j, 0] = terms.extremes[:, j, None]
        else:
            sides[:, :, j] += np.reshape([-unit / 2, unit / 2], (2, 1, 1))
        low, high = (to_values(residuals + kernel_map.predict(inputs._replace(known=each))) for each in sides)
        effects[j] = (high - low).mean() / unit, not binary
    return effects
