"""Which calendar a series keeps."""

from typing import Any

import numpy as np

from kaf_cli.arrays import Ints
from kaf_cli.errors import KafError
from kaf_cli.series.calendar.patterned import DaysOfMonth, OpeningHours, RetailMonths
from kaf_cli.series.calendar.regular import (
    Calendar,
    Even,
    Monthly,
    Uneven,
    Working,
    parse_frequency,
)
from kaf_cli.series.habits import SHORTEST_MONTH, find_habit, on_usual_day
from kaf_cli.series.ticks import DAY, HOUR, MINUTE, SECOND, Ticks, months_of
from kaf_cli.series.times import Times

# A habit shows long before this many rows, and the latest ones are those that the future follows.
_RECENT_ROWS = 200_000
_PIECE_ROWS = 1 << 20
_SPARSEST = 1000  # steps for each row
_FEWEST_TO_SHOW_WEEKENDS = 15  # rows, which miss every weekend by chance once in 150 times
_KINDS: dict[str, Any] = {
    "Even": Even,
    "Uneven": Uneven,
    "Monthly": Monthly,
    "Working": Working,
    "OpeningHours": OpeningHours,
    "DaysOfMonth": DaysOfMonth,
    "RetailMonths": RetailMonths,
}


def infer_calendar(times: Times, frequency: str | None = None, *, sparse: bool = False) -> Calendar:
    """The calendar of times that are in order. If they are `sparse`, most of its steps may have no row."""
    times = times[-_RECENT_ROWS:]
    steps = np.diff(times.paced)
    steps = steps[steps > 0]
    if frequency:
        return _asked_calendar(frequency, times, steps)
    if not steps.size:
        return _default_calendar(times)
    step = _typical_step(steps, times.are_dates)
    if 2 * steps.size < len(times) - 1:  # Mostly repeats: the stamps are coarser than the sampling.
        return Uneven(step)
    habit = find_habit(times, steps, int(step)) if times.are_dates else None
    calendar = habit or (Even(step) if _is_even(steps, step) else Uneven(step))
    return _underlying(calendar, times, steps) if sparse else calendar


def calendar_from_json(saved: dict[str, Any]) -> Calendar:
    arguments = {key: tuple(item) if isinstance(item, list) else item for key, item in saved.items()}
    return _KINDS[str(arguments.pop("kind"))](**arguments)


def find_holes(calendar: Calendar, times: Times) -> tuple[Ints, Ints]:
    """The rows that come after a hole, and how many steps each hole lacks."""
    if len(times) <= _PIECE_ROWS + 1:
        distances = calendar.distances(times)
        places = np.flatnonzero(distances > 1)
        return places + 1, distances[places] - 1
    rows, lengths = find_holes(calendar, times[: _PIECE_ROWS + 1])
    later, their_lengths = find_holes(calendar, times[_PIECE_ROWS:])
    return np.append(rows, later + _PIECE_ROWS), np.append(lengths, their_lengths)


def evenness(times: Times) -> float:
    """The share of the steps between distinct times that are exactly one step of a calendar."""
    distinct = times[np.unique(times.ticks, return_index=True)[1]]
    calendar = infer_calendar(distinct)
    if isinstance(calendar, Uneven) or len(distinct) < 2:
        return 0.0
    return float(np.mean(calendar.distances(distinct) == 1))


def _underlying(found: Calendar, times: Times, steps: Ticks) -> Calendar:
    """The longest step on which all the times lie, where the calendar found leaves some of them off it."""
    if not isinstance(found, Even | Monthly) or not (steps == np.round(steps)).all():
        return found
    if times.are_dates and steps.min() >= SHORTEST_MONTH:
        months = int(np.gcd.reduce(np.diff(months_of(times.local))))
        monthly, share = on_usual_day(months, times.local)
        if months and share == 1:
            return monthly
    step = int(np.gcd.reduce(steps.astype(np.int64)))
    is_jitter = times.are_dates and step < (MINUTE if isinstance(found, Uneven) else HOUR)
    if isinstance(found, Monthly) or is_jitter or steps.mean() > _SPARSEST * step:
        return found
    if (
        step == DAY
        and len(times) >= _FEWEST_TO_SHOW_WEEKENDS
        and np.is_busday(times.local.view("M8[us]").astype("M8[D]")).all()
    ):
        return Working()
    return Even(step if times.are_dates else float(step))


def _asked_calendar(frequency: str, times: Times, steps: Ticks) -> Calendar:
    asked = parse_frequency(frequency)
    if isinstance(asked, Uneven):
        return Uneven(_typical_step(steps, times.are_dates)) if steps.size else _default_calendar(times)
    if isinstance(asked, Even):
        seconds = asked.step / SECOND if isinstance(asked.step, int) else asked.step
        return Even(max(1, round(seconds * SECOND)) if times.are_dates else seconds)
    if not times.are_dates:
        raise KafError(f"--frequency {frequency} needs dates, and these times are plain numbers.")
    return on_usual_day(asked.months, times.local)[0] if isinstance(asked, Monthly) and len(times) else asked


def _default_calendar(times: Times) -> Calendar:
    """With a single time, only the way that it is written hints at a step."""
    if not times.are_dates:
        return Uneven(1.0)
    return {"Y": Monthly(12), "M": Monthly(1), "D": Uneven(DAY)}.get(times.unit, Uneven(SECOND))


def _lower_median(numbers: Ticks) -> int | float:
    middle = (len(numbers) - 1) // 2
    return np.partition(numbers, middle)[middle].item()


def _typical_step(steps: Ticks, are_dates: bool) -> int | float:
    """The usual step, freed of jitter and rounding."""
    median = _lower_median(steps)
    if are_dates and np.mean(steps == median) > 0.6:
        return median
    near = steps[np.abs(steps - median) <= 0.5 * median]
    mean = float(near.mean())
    if not are_dates:
        return float(f"{mean:.9g}")
    if not (steps % DAY).any():
        return median
    doubt = max(0.002 * mean, 2 * float(near.std()) / len(near) ** 0.5)
    candidates = (round(mean / unit) * unit for unit in (DAY, HOUR, MINUTE, SECOND, 10_000, 1000, 1))
    return next((step for step in candidates if step and abs(step - mean) <= doubt), int(median))


def _is_even(steps: Ticks, step: int | float) -> bool:
    with np.errstate(over="ignore"):
        ratios = np.minimum(steps / step, 2.0**40)
    whole = np.maximum(np.round(ratios), 1)
    on_grid = np.abs(ratios - whole) <= 0.3
    return bool(on_grid.mean() >= 0.9 and np.mean(on_grid & (whole == 1)) >= 0.5)
