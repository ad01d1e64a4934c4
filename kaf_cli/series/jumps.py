"""Lone rows whose time is far from the others', as when a year is mistyped."""

from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Flags, some
from kaf_cli.series.series import Series
from kaf_cli.series.ticks import DAY, Tick, Ticks
from kaf_cli.series.times import Times

FEWEST_STEPS = 10  # in a far jump
_MOST_LONE_ROWS = 5  # at the end of a file
_FEWEST_OTHER_TIMES = 3


def far_span(step: Tick, longest_gap: Tick = 0) -> Tick:
    """The time that a row must be ahead of the one before it to be doubted.

    That is 100 steps, or four weeks if those are 10 steps or more, and three times the longest gap so far.
    A mistyped year is far whatever the gaps were, unless it is under 10 steps.
    """
    if not isinstance(step, int):
        return max(100 * step, 3 * longest_gap)
    usual = max(min(100 * step, 28 * DAY), min(3 * longest_gap, 300 * DAY))
    return max(usual, FEWEST_STEPS * step)


def strays_in_file(ticks: Ticks, step: Tick | None) -> Flags:
    """The rows, in the file's order, that are out of order and far outside all others."""
    direction = np.sign(np.diff(ticks))
    if direction.sum() < 0:
        return strays_in_file(ticks[::-1], step)[::-1]
    strays = np.zeros(len(ticks), bool)
    falls = np.flatnonzero(direction < 0)
    if not 0 < len(falls) <= len(direction) / 4:
        return strays
    # Each fall has a row that is too late before it, or one that is too early after it.
    late = falls[(falls == 0) | (ticks[falls - 1] <= ticks[falls + 1])]
    early = falls[ticks[np.minimum(falls + 2, len(ticks) - 1)] >= ticks[falls]] + 1
    if ticks[-1] < ticks[-2] and ticks[-1] < ticks[0]:
        early = np.append(early, len(ticks) - 1)
    others = np.unique(np.delete(ticks, np.append(late, early)))
    if len(others) >= _FEWEST_OTHER_TIMES:
        far = _far_after(np.diff(others), step)
        strays[late[ticks[late] - others[-1] > far]] = True
        strays[early[others[0] - ticks[early] > far]] = True
    return strays


def strays_at_end(ticks: Ticks, step: Tick | None) -> tuple[int, Tick]:
    """How many last rows, of times in order, are each far ahead of the one before; and what is far."""
    gaps = np.diff(ticks)
    for count in range(min(_MOST_LONE_ROWS, len(ticks) - _FEWEST_OTHER_TIMES), 0, -1):
        if (usual := gaps[:-count][gaps[:-count] > 0]).size >= _FEWEST_OTHER_TIMES - 1:
            far = _far_after(usual, step)
            if gaps[-count:].min() > far:
                return count, far
    return 0, 0


def stray_warning(times: Times) -> str:
    more = f" and {len(times) - 1:,} more" if len(times) > 1 else ""
    return (
        f"Skipped the row for {times.label(0)}{more}, far from the times around it. If its time is mistyped, "
        "correct it. If it is right, it is taken once the next row continues from it."
    )


def screen(
    rows: Series, held: Series | None, last: Tick, far: Tick, *, doubt: bool
) -> tuple[Series, Series | None, list[str]]:
    """Take rows as they arrived after the time `last`, holding back each far one until the next is seen.

    Returns the rows to take, the one now held, and warnings. Without `doubt`, no further row is held.
    """
    assert rows.times is not None
    joined = np.concatenate([[last], rows.times.ticks])
    if not held and not (doubt and some(joined[1:] - joined[:-1] > far)):
        return rows, None, []
    if held:
        rows = Series.joined([replace(held, places=None if rows.places is None else np.zeros(1, int)), rows])
    assert rows.times is not None
    ticks, places = rows.times.ticks.tolist(), None if rows.places is None else rows.places.copy()
    taken: list[int] = []
    skipped: list[int] = []
    waiting = 0 if held else None
    for row in range(bool(held), len(rows)):
        if waiting is not None:  # an old row ends the wait too, or two strays in a replay would be taken
            onward = ticks[row] - ticks[waiting]
            if (
                not onward
                and doubt
                and np.array_equal(rows.values[row], rows.values[waiting], equal_nan=True)
            ):
                continue  # sent again
            if (onward > 0 or (doubt and not onward)) and onward <= ticks[waiting] - last:
                taken.append(waiting)
                last, skipped = ticks[waiting], [each for each in skipped if each != waiting]
                if places is not None:
                    places[waiting] = places[row]
            waiting = None
        if doubt and ticks[row] - last > far:
            waiting = row
            skipped.append(row)
        else:
            taken.append(row)
            last = max(last, ticks[row])
    held = None if waiting is None else rows[waiting : waiting + 1]
    warnings = [stray_warning(rows.times[row : row + 1]) for row in skipped]
    return replace(rows, places=places)[np.array(taken, int)], held, warnings


def _far_after(gaps: Ticks, step: Tick | None) -> Tick:
    return far_span(step or np.sort(gaps)[len(gaps) // 2].item(), gaps.max().item())
