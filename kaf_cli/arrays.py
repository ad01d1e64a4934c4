"""Names for the array types that pass between the layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

LARGEST = 1e100  # of a value, so that sums of squares stay finite
ROUNDING = 1e-9  # of a value: a smaller difference is taken for none
TINY = 1e-300  # added to a divisor that may be 0


def some(flags: Flags | Floats | Ints) -> bool:
    """As `flags.any()`, which takes several times as long on the few values of a stream's line."""
    return bool(np.count_nonzero(flags))


def mean_of_known(values: Floats) -> Floats:
    """The mean along the first axis of the values that are not NaN, or NaN where there are none.

    >>> mean_of_known(np.array([[1, np.nan], [np.nan, np.nan], [3, np.nan]]))
    array([ 2., nan])
    """
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    return np.where(known, values, 0).sum(axis=0) / np.where(count, count, np.nan)


def median_of_known(values: Floats, fewest: int = 1) -> Floats:
    """Along the last axis, or NaN where too few are not NaN. It is several times quicker than NumPy's."""
    ordered, width = np.sort(values), values.shape[-1]
    if width >= fewest and not np.isnan(ordered[..., -1]).any():
        return (ordered[..., (width - 1) // 2] + ordered[..., width // 2]) / 2
    # A product with ones counts along short rows much sooner than `sum` does.
    counts = width - (np.isnan(ordered) @ np.ones(width)).astype(np.int64)
    cells, starts = ordered.reshape(-1), np.arange(0, ordered.size, width).reshape(counts.shape)
    middle = cells[starts + (counts - 1) // 2] + cells[starts + counts // 2]
    return np.where(counts >= fewest, middle / 2, np.nan)


def zero_for_nan(values: Floats) -> Floats:
    """Several times quicker than `nan_to_num` on the few values of a stream's line."""
    return np.where(np.isnan(values), 0.0, values)


def without_gaps(values: Floats) -> Floats:
    """Straight lines across the missing values."""
    if not (missing := np.isnan(values)).any():
        return np.array(values)
    known = np.flatnonzero(~missing)
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else np.zeros(len(values))


def nullable(numbers: Floats) -> list[Any]:
    """As JSON can hold them. `np.array(..., float)` turns the nulls back into NaN."""
    return np.where(np.isfinite(numbers), numbers.astype(object), None).tolist()  # type: ignore[call-overload]
