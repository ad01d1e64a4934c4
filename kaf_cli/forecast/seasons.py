"""The one place that decides a series' seasons, from its calendar and from its own repeats."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.models.base import LONGEST_SEASON
from kaf_cli.models.ets.model import first_start

CYCLES = 3  # a period found in the data alone must repeat this often, and then some
EXTREME = 0.01  # the share of the values at each end that is pulled in
FFT_FROM = 500  # values
SURE_CYCLES = 8  # beside a season that the calendar suggests, it must repeat this often to be followed


def periods_to_follow(seasons: Sequence[int], calendar: Sequence[int], steps: int) -> tuple[int, ...]:
    """The calendar's shortest season needs no evidence, since a pattern that is mere noise is shrunk away.

    >>> periods_to_follow([], [12], steps=40), periods_to_follow([6, 7], [12], steps=60)
    ((12,), (7, 12))
    """
    likely = min(calendar, default=0)
    if not (2 <= likely <= LONGEST_SEASON and steps >= first_start(likely)):
        return tuple(sorted(set(seasons)))
    # A part of the calendar's cycle is learnt with that cycle.
    sure = [period for period in seasons if period in calendar or steps >= SURE_CYCLES * period]
    return tuple(sorted({likely, *(period for period in sure if likely % period)}))


def find_seasons(values: Floats, calendar: Sequence[int] = ()) -> list[int]:
    """At most two periods, shortest first. The values must have no gaps.

    >>> find_seasons(np.tile([1.0, 5, 2, 0, 3], 20))
    [5]
    """
    views = [_autocorrelation(view) for view in (_detrended(values), values[1:] - values[:-1])]
    found = [period for period in calendar if _confirmed(views, period, len(values))]
    found[1:] = [period for period in found[1:] if _stands_alone(views, period, found[0], len(values))]
    if found and (shorter := _fundamental(views[0], found[0])):
        found = [shorter]
    if not found and (period := _strongest(views, len(values))):
        period = _sharpened(views, period)
        found = [*_shorter_cycle(views, period), period]
    if len(found) == 1 and (longer := _stronger_multiple(views, found[0], len(values))):
        found.append(longer)
    return sorted(found)[:2]


def _detrended(values: Floats) -> Floats:
    steps = np.arange(len(values)) - (len(values) - 1) / 2
    centred = values - values.sum() / len(values)
    rest = centred - steps * (steps @ centred) / (steps @ steps)
    return rest if np.abs(rest).max() > 1e-9 * np.abs(values).max() else np.zeros(len(values))


def _autocorrelation(values: Floats) -> Floats:
    """At each lag up to the length. Extremes are pulled in, or two spikes would pass for a season."""
    n, ordered = len(values), np.sort(values)
    rank, share = int(EXTREME * (n - 1)), EXTREME * (n - 1) % 1
    low, above, below, high, least, most = ordered[[rank, rank + 1, -2 - rank, -1 - rank, 0, -1]].tolist()
    low, high, largest = low + (above - low) * share, high + (below - high) * share, max(-least, most)
    values = np.minimum(np.maximum(values, low), high)
    values -= values.sum() / n
    if not high - low > 1e-6 * largest:
        return np.zeros(n)
    values /= largest
    if n < FFT_FROM:
        products = np.correlate(values, values, "full")[n - 1 :]
    else:
        products = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * n)) ** 2)[:n]
    covariance = products / np.arange(n, 0, -1)
    return (covariance / covariance[0]).round(9)  # so that rounding never picks between equal peaks


def _prominence(correlation: Floats, lag: int, period: int) -> float:
    """How far the correlation at a lag stands above zero and above the dips on both sides."""
    half = period // 2
    if lag + half >= len(correlation):
        return 0.0
    before, _, after = np.minimum.reduceat(correlation[: lag + half + 1], [lag - half, lag, lag + 1]).tolist()
    return float(min(correlation[lag] - max(before, after), correlation[lag]))


def _confirmed(views: list[Floats], period: int, n: int) -> bool:
    """The calendar makes a period likely, so weak evidence will do."""
    if not 2 <= period <= min(n / 2, LONGEST_SEASON):
        return False
    chance = max(0.05, 2.2 / n**0.5)
    # In the levels, a slow wander looks like a few long cycles.
    needed = min(0.4, chance + period / n), min(0.4, chance)
    return any(_prominence(view, period, period) > least for view, least in zip(views, needed, strict=True))


def _stands_alone(views: list[Floats], period: int, shorter: int, n: int) -> bool:
    """A lag of 365 days is a day off 52 weeks, so a smooth weekly wave alone would confirm a year."""
    if period % shorter == 0:
        return True
    alike = period + shorter * np.arange(-(period // shorter // 2), period // shorter // 2 + 1)
    alike = alike[alike < n - 1]  # the lags at the same place in the shorter cycle
    return any(view[period] - np.median(view[alike]) > max(0.05, 2.2 / n**0.5) for view in views)


def _fundamental(correlation: Floats, period: int) -> int | None:
    """A shorter cycle of which the period is a mere multiple."""
    for part in range(2, period // 2 + 1):
        as_high = period % part == 0 and correlation[part] > 0.97 * correlation[period]
        if as_high and _prominence(correlation, part, part) > 0.5:
            return part
    return None


def _strongest(views: list[Floats], n: int) -> int | None:
    """The shortest period whose peak, and its echo at twice the lag, is nearly as high as any."""
    longest = min(n // CYCLES - 1, LONGEST_SEASON)
    strength: dict[int, float] = {}
    lags = np.arange(2, longest + 1)
    # A slow wander looks like a few long cycles, so those need more evidence.
    needed = np.maximum(max(0.2, min(0.6, 3 / n**0.5)), 2 * lags / n)
    for view in views:
        inner = view[2 : longest + 1]
        peaks = (inner > view[1:longest]) & (inner >= view[3 : longest + 2])
        peaks &= np.minimum(inner, view[2 * lags]) > needed  # or they could not be prominent enough
        for lag, least in zip(lags[peaks].tolist(), needed[peaks].tolist(), strict=True):
            if view[lag] >= view[lag - lag // 4 : lag + lag // 4 + 1].max():
                echo = min(_prominence(view, lag, lag), _prominence(view, 2 * lag, lag))
                if echo > least:
                    strength[lag] = max(echo, strength.get(lag, 0.0))
    best = max(strength.values(), default=0.0)
    return min((lag for lag in strength if strength[lag] >= 0.8 * best), default=None)


def _sharpened(views: list[Floats], period: int) -> int:
    """The period or a neighbour, whichever keeps in step over several cycles."""
    slack = 1 + period // 30
    cycles = np.arange(1, min(7, len(views[0]) // 2 // (period + slack)) + 1)
    near = range(max(2, period - slack), period + slack + 1)
    if len(cycles) < 2:
        return period
    # A view in which the cycle hardly shows would add only its noise.
    lags = np.array(near)[:, None] * cycles
    scores = sum((view[lags] * max(view[period * cycles].mean(), 0)).sum(axis=1) for view in views)
    return max(
        zip(np.ravel(scores).tolist(), near, strict=True), key=lambda each: (each[0], each[1] == period)
    )[1]


def _shorter_cycle(views: list[Floats], period: int) -> list[int]:
    """The strongest cycle that fits into the period a whole number of times, as the day does in the week."""
    parts = [period // count for count in range(3, 32) if period % count == 0 and period // count > 1]
    strength = {part: max(_prominence(view, part, part) for view in views) for part in parts}
    return [max(strength, key=strength.__getitem__)] if max(strength.values(), default=0) > 0.2 else []


def _stronger_multiple(views: list[Floats], period: int, n: int) -> int | None:
    """A longer cycle, such as the week above the day: a multiple that stands above the shorter ones."""
    lags = np.arange(period, min(int(n / 2.5), LONGEST_SEASON, 31 * period) + 1, period)
    for view in views if len(lags) > 1 else []:
        peaks = view[lags]
        rise = peaks - np.minimum.accumulate(peaks)
        best = int(np.argmax(rise >= 0.8 * rise.max()))
        while best + 1 < len(lags) and peaks[best + 1] > peaks[best]:
            best += 1
        needed = max(0.1, 4.5 / n**0.5)
        if (
            rise[best] > needed
            and peaks[best] > 0.9 * peaks[0]
            and _echo(view, period, lags[best]) > needed / 2
        ):
            return int(lags[best])
    return None


def _echo(correlation: Floats, period: int, lag: int) -> float:
    """How far the correlation at twice the lag stands above that at the period's multiples on the way there.

    Two promotions that happen to be some weeks apart make a peak as well, but one without an echo.
    """
    return float(correlation[2 * lag] - np.median(correlation[lag + period : 2 * lag : period]))
