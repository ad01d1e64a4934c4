"""Names for the array types that pass between the layers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

LARGEST = 1e100  # of a value, so that sums of squares stay finite


def mean_of_known(values: Floats) -> Floats:
    """The mean along the first axis of the values that are not NaN, or NaN where there are none.

    >>> mean_of_known(np.array([[1, np.nan], [np.nan, np.nan], [3, np.nan]]))
    array([ 2., nan])
    """
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    return np.where(known, values, 0).sum(axis=0) / np.where(count, count, np.nan)
