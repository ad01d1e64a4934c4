"""Numbers such as -999 that stand for a missing value."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats

COMMON = (-999.0, -9999.0, -99999.0, -999999.0, -99.99, -999.9, -999.99, -9999.9, -9999.99)
_RARER = (-99.9, -32768.0, -32767.0, -1e30, 9999.9, 9999.99, 99999.9, 1e20, 1e30, 9.9e37, 9.96921e36)
# These are so often real values that they count only in a column where training met them.
_DOUBTFUL = (-9.99, -99.0, 999.0, 999.9, 9999.0, 99999.0, 999999.0)


def find_sentinels(values: Floats) -> tuple[float, ...]:
    """The sentinels that lie far outside the other values.

    Those not met yet are included, so that a stream can be read later with no look-ahead.
    """
    met = present(values, COMMON + _RARER + _DOUBTFUL)
    others = values[~np.isin(values, met)] if met else values
    if np.isnan(others).all():
        return COMMON
    low, high = float(np.nanmin(others)), float(np.nanmax(others))
    candidates = COMMON + _RARER + tuple(number for number in met if number in _DOUBTFUL)
    return tuple(number for number in candidates if _is_far(number, low, high))


def present(values: Floats, numbers: Sequence[float]) -> list[float]:
    """Those of the numbers that are among the values."""
    if len(values) == 1:  # a stream's line
        return [value] if (value := values.item()) in numbers else []
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    return sorted(number for number in numbers if low <= number <= high and number in values)


def sentinel_note(met: list[float]) -> str:
    return f"Read {', '.join(f'{number:.10g}' for number in met)} as missing; see --sentinels."


def _is_far(number: float, low: float, high: float) -> bool:
    if number > 0:
        return number > 5 * max(high, -low)
    # However wide their range, -999 is no member of values that are hardly ever negative.
    return (number <= -99 and number < 10 * low) or number < min(low - (high - low), 2 * low)
