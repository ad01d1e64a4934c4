"""The shapes that a series may have, besides its seasons: a late start, a running total, closed hours."""

import math
from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import ROUNDING, Floats, Ints
from kaf_cli.numerics.ridge import residuals
from kaf_cli.series.days import EVER, SPANS, period_numbers

CHANCE = 1e-4  # a run of zeros that is less likely than this has a cause
FEWEST_SINCE_START = 7  # values
FEWEST_RISES, FEWEST_CHANGES = 5, 48  # without a fall. A growing economy can show thirty.
RESET, RISES_TO_A_RESET = 5.0, 25  # a fall of this many mean rises is a reset, if there are few
FEWEST_IN_A_SPAN = 6  # steps
FEWEST_TO_COMPOUND, LEAST_GROWTH = 12, 1.5  # values, and the factor by which they must have moved
CLEAR_CURVE, EXACT_CURVE = 0.35, 0.1  # of a straight line's errors
KEPT_PACE = 0.8  # of the rate, in the last third


def start_of(values: Floats) -> int:
    """How many first steps have only zeros, if those are too many to be chance, and otherwise 0.

    >>> start_of(np.repeat([0.0, 5], [30, 20])), start_of(np.tile([0.0, 0, 0, 5], 20))
    (30, 0)
    """
    first = int((np.abs(values) > 0).argmax())
    before, since = (int(np.count_nonzero(~np.isnan(part))) for part in (values[:first], values[first:]))
    zeros = (np.count_nonzero(values[first:] == 0) + 1) / (since + 2)
    return (
        first
        if since >= FEWEST_SINCE_START and zeros**before < CHANCE and before > _longest_zeros(values[first:])
        else 0
    )


def _longest_zeros(values: Floats) -> int:
    """Twice the longest run, since a night or a low season may be the first thing in a file."""
    return 2 * int(np.diff(np.flatnonzero(np.append(np.abs(values) > 0, True))).max(initial=1) - 1)


def total_span(values: Floats, clock: Floats) -> str | None:
    """Over what these values, none of them negative, are a running total. None if they are not one.

    >>> total_span(np.arange(60.0) // 3, np.full(60, np.nan)), total_span(np.arange(60.0) % 3, np.zeros(60))
    ('ever', None)
    """
    changes = np.diff(values)
    rises, falls = changes[changes > 0], changes < 0
    if len(rises) < FEWEST_RISES or 2 * np.isnan(changes).sum() > len(changes):
        return None
    for span in SPANS if falls.any() else ():
        fresh = (np.diff(period_numbers(clock, span)) > 0) & ~np.isnan(changes)
        restarts = 2 <= fresh.sum() < 2 * falls.sum() and fresh.mean() * FEWEST_IN_A_SPAN <= 1
        if restarts and not (falls & ~fresh).any() and values[1:][fresh].mean() < RESET * rises.mean():
            return span
    are_resets = (
        falls.sum() <= len(rises) / RISES_TO_A_RESET and (changes[falls] < -RESET * rises.mean()).all()
    )
    return EVER if are_resets and len(changes) >= FEWEST_CHANGES else None


def closed_slots(values: Floats, steps: Ints, period: int) -> tuple[int, ...]:
    """The slots of the season that have been 0 for longer than the other slots' zeros would explain.

    >>> closed_slots(np.tile([3.0, 4, 0], 9), np.arange(27), 3)
    (2,)
    """
    present = ~np.isnan(values)
    zeros, slots = values[present] == 0, steps[present] % period
    last_open = np.full(period, -1)
    np.maximum.at(last_open, slots[~zeros], np.flatnonzero(~zeros))
    in_run = np.arange(len(slots)) > last_open[slots]
    runs = np.bincount(slots[in_run], minlength=period)
    chance = (zeros[~in_run].sum() + 1) / ((~in_run).sum() + 2)
    closed = (runs >= 3) & (runs * math.log(chance) < math.log(CHANCE))
    # Where every slot has gone to 0, it is the level that has fallen.
    return tuple(np.flatnonzero(closed).tolist()) if (runs == 0).any() and not zeros.all() else ()


def compounds(values: Floats, period: int = 1, *, yearly: bool = False) -> bool:
    """Whether they grow or shrink by a steady percentage. They must be positive, and have no gaps.

    >>> compounds(1.03 ** np.arange(40)), compounds(np.arange(1.0, 40))
    (True, False)
    """
    if len(values) < max(FEWEST_TO_COMPOUND, 2 * period):
        return False
    logs, steps = np.log(values), np.arange(len(values), dtype=np.float64)
    rate = _slope(logs, steps, period)
    curved, growth = without_seasons(logs - rate * steps, [period]), abs(rate) * len(values)
    # A straight line misses such a curve by about growth² / 27, so most series need no closer look.
    if growth < math.log(LEAST_GROWTH) or curved @ curved > len(values) * (CLEAR_CURVE * growth**2 / 13) ** 2:
        return False
    late = max(len(values) // 3, 2 * period)
    if _slope(logs[-late:], steps[-late:], period) / rate < KEPT_PACE:
        return False
    plain = np.exp(curved + rate * (steps - steps.mean()))
    straight = residuals(np.column_stack([steps / plain, 1 / plain]), np.ones(len(values)))
    # Where the values stay on one side of the curve for long, its rate wanders; and few rates last for years.
    ratio = CLEAR_CURVE if np.square(np.diff(curved)).sum() > curved @ curved and not yearly else EXACT_CURVE
    return bool(max(float(curved @ curved), ROUNDING**2) < ratio**2 * (straight @ straight))


def _slope(y: Floats, x: Floats, period: int) -> float:
    x = without_seasons(x, [period])
    return float(x @ y / (x @ x))


def without_seasons(values: Floats, periods: Sequence[int]) -> Floats:
    """Less the mean of each slot."""
    for period in periods:
        slots = np.arange(len(values)) % period
        values = values - (np.bincount(slots, values) / np.bincount(slots))[slots]
    return values
