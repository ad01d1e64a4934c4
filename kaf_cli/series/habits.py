"""Tests for the calendars that dates may keep, other than a fixed step. Each gives its calendar or None."""

from itertools import product

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.series.calendar.patterned import DaysOfMonth, OpeningHours, RetailMonths
from kaf_cli.series.calendar.regular import WEEKDAYS, Calendar, Monthly, Working
from kaf_cli.series.ticks import DAY, FIRST_MONDAY, HOUR, SECOND, WEEK, first_days, months_of, run_starts
from kaf_cli.series.times import Times

SHORTEST_MONTH = 25 * DAY  # between the last weekdays of two months, or their first

_USUAL_DAYS = ((1, 15), (1, 16), (15, 31), (1, 11, 21), (10, 20, 31))
_WEEKS_COMPARED = 8
_MOST_OPENINGS = 14  # in a week: with a break for lunch each day


def find_habit(times: Times, steps: Ints, step: int) -> Calendar | None:
    """`steps` are those between distinct times, and `step` is the typical one."""
    if step >= 8 * DAY:
        local = times.local[run_starts(times.ticks)]
        if steps.min() < SHORTEST_MONTH:
            return _days_of_month(local)
        return _retail_months(local) or _monthly(local, steps)
    if SECOND <= step <= DAY and times.ticks[-1] - times.ticks[0] > step * len(times):
        return _opening_hours(times, step) or _working(times, step)
    return None


def on_usual_day(step: int, ticks: Ints) -> tuple[Monthly, float]:
    """The monthly calendar that hits most of these days, and the share that it hits."""
    days, months = ticks // DAY, months_of(ticks)
    days_of_month = days - first_days(months) + 1
    if days_of_month.max() == days_of_month.min() < 28:
        return Monthly(step, int(days_of_month[0])), 1.0
    usual = int(np.bincount(days_of_month).argmax())
    candidates = [Monthly(step, day, weekdays) for weekdays in (False, True) for day in (31, usual, 1)]
    if len(days) > 3 and not (np.diff(days) % 7).any():
        candidates += [Monthly(step, day, weekday=int(days[0] + 3) % 7) for day in (31, 1, 8, 15, 22)]
    best = (candidates[0], 0.0)
    for calendar in candidates:
        share = np.count_nonzero(calendar.days_in(months) == days) / len(days)
        best = (calendar, float(share)) if share > best[1] else best
        if share == 1:
            break
    return best


def _monthly(local: Ints, steps: Ints) -> Monthly | None:
    distances = np.diff(months_of(local))
    months = int(np.sort(distances)[(len(distances) - 1) // 2])
    if not distances.all() or np.count_nonzero(distances % months) > 0.1 * len(distances):
        return None
    calendar, share = on_usual_day(months, local)
    # Steps of exactly four weeks or thirty days drift through the month.
    is_even = np.ptp(steps) <= HOUR or (len(steps) > 2 and not (steps % steps.min()).any())
    if is_even and (share < 1 or calendar.weekday is not None):
        return None
    return calendar if share >= 0.8 else Monthly(months, calendar.day, calendar.weekdays_only, is_loose=True)


def _retail_months(local: Ints) -> RetailMonths | None:
    weeks, rest = np.divmod(np.diff(local // DAY), 7)
    if len(weeks) < 5 or rest.any() or weeks.min() != 4:
        return None
    months = np.round(weeks * 3 / 13).astype(np.int64)
    places, single = np.cumsum(months) - months, months == 1
    for phase in range(3):
        # A year of 53 weeks adds one to a month.
        extra = (weeks - 4 - (places % 3 == phase))[single]
        long_ones = np.flatnonzero(single & (places % 3 == phase))
        if long_ones.size > 1 and extra.min() == 0 and extra.sum() <= 1 + len(extra) // 60:
            drift = int(extra[np.flatnonzero(single) >= long_ones[-1]].sum())
            is_calendar_month = len(local) > 24 and on_usual_day(1, local)[1] == 1
            return None if is_calendar_month else RetailMonths(int(local[long_ones[-1]]) + drift * WEEK)
    return None


def _days_of_month(local: Ints) -> DaysOfMonth | None:
    days, months = local // DAY, months_of(local)
    if len(days) < 5 or not np.ptp(np.diff(days)):
        return None
    days_of_month = np.where(days + 1 == first_days(months + 1), 31, days - first_days(months) + 1)
    commonest = np.argsort(-np.bincount(days_of_month, minlength=4), kind="stable").tolist()
    choices = [tuple(sorted(commonest[:2])), *_USUAL_DAYS]
    best, most = None, 0.9 * len(days)
    for chosen, roll in product(choices, (None, "preceding", "following")):
        calendar = DaysOfMonth(chosen, roll)
        hits = np.count_nonzero(calendar.shifted(local, np.zeros_like(local)) == local)
        if hits > most and np.mean(calendar.distances(Times(local)) == 1) >= 0.7:
            best, most = calendar, float(hits)
    return best


def _opening_hours(times: Times, step: int) -> OpeningHours | None:
    local = np.unique(times.local[times.local > times.local[-1] - _WEEKS_COMPARED * WEEK])
    if step == DAY or local[-1] - local[0] < 11 * DAY:
        return None
    slots, counts = np.unique((local - FIRST_MONDAY) % WEEK, return_counts=True)
    chances = (local[-1] - FIRST_MONDAY - slots) // WEEK - (local[0] - FIRST_MONDAY - slots - 1) // WEEK
    usual = 2 * counts >= chances
    slots, hits = slots[usual], counts[usual].sum()
    if hits < 0.95 * len(local) or hits < 0.85 * chances[usual].sum() or len(slots) * step > 0.9 * WEEK:
        return None
    openings = np.count_nonzero(np.diff(slots) > step) + 1
    days, clock = np.divmod(slots, DAY)
    # The hours that only some days have must be absent more often than rows are merely lost.
    shut = (len(np.unique(days)) * len(np.unique(clock)) - len(slots)) * chances.min()
    differ = shut >= 3 + (chances[usual].sum() - hits) / 2
    return OpeningHours(tuple(slots.tolist())) if differ and openings <= _MOST_OPENINGS else None


def _working(times: Times, step: int) -> Working | None:
    days, clock = np.divmod(times.local, DAY)
    days = np.unique(days)
    weekmask = _weekmask(days)
    clock_times = np.unique(clock).tolist() if step < DAY else []
    all_day = step == DAY or len(clock_times) * step >= DAY
    # The first and the last day may be partial, and early closing or a lost row is no other habit.
    filled = len(times) >= 0.8 * (len(days) - 1) * len(clock_times)
    if len(days) < 3 or not filled or (all_day and "0" not in weekmask):
        return None
    calendar = Working(weekmask, tuple(clock_times))
    distances = calendar.distances(times)
    return calendar if np.mean(distances[distances > 0] == 1) >= 0.7 else None


def _weekmask(days: Ints) -> str:
    """The days of the week that have rows. One counts as closed only if it was passed over often enough."""
    seen = np.bincount((days + 3) % 7, minlength=7) > 0
    passed = np.bincount((np.arange(days[0], min(days[-1], days[0] + 28)) + 3) % 7, minlength=7)
    if not seen[5:].any() and passed[5:].all() and (seen[:5].all() or passed.min() < 3):
        return WEEKDAYS
    return "".join("0" if closed else "1" for closed in ~seen & (passed >= 3))
