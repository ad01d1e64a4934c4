"""Notes and warnings on what was found in the times of a file, and done to its rows."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Flags
from kaf_cli.series.calendar.frequency import find_holes
from kaf_cli.series.calendar.patterned import RetailMonths
from kaf_cli.series.calendar.regular import Calendar, Uneven, parse_frequency
from kaf_cli.series.clocks import skipped_by_clock
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.ticks import DAY, HOUR
from kaf_cli.series.times import Times
from kaf_cli.wording import counted

NO_WHOLE_PERIOD = "The rows cover no whole period. Give a shorter --frequency, or more data."

_GAP_RULES = {"missing": "taken as missing", "zero": "taken as zeros", "ignore": "ignored"}
_RULE_WORDS = {"min": "minimum", "max": "maximum", "last": "last value"}
_LOG_STEPS = ("1s", "1min", "15min", "1h", "1d", "1w", "1mo")
_FEWEST_ROWS_OF_A_LOG = 30
_ROWS_IN_A_PERIOD = 4


def on_file(all_series: Sequence[Series], *, first: bool) -> tuple[list[str], list[str]]:
    """The notes and the warnings that hold for a whole file, judged by its longest series."""
    longest = max(all_series, key=len)
    times, rules, calendar = longest.times, longest.rules, longest.calendar
    if not first or not times or calendar is None:
        return [], []
    notes, warnings = [], _on_ignore(all_series)
    if times.offsets is not None and not times.zone and np.ptp(times.offsets):
        notes.append("The offset from UTC changes. Give --timezone, so that forecasts follow the clock.")
    if isinstance(calendar, RetailMonths):
        notes.append("The months have 4, 4 and 5 weeks. A forecast's dates don't foresee a year of 53 weeks.")
    if rules.zone and not times.are_dates:
        warnings.append("--timezone has no effect, since the times are plain numbers; see --date-format.")
    if rules.frequency is None and isinstance(calendar, Uneven):
        warnings += _on_log(times)
    elif rules.frequency and not rules.merges and _are_finer(times, calendar):
        warnings.append(
            f"The rows are closer together than --frequency {rules.frequency}, and each is taken as a whole "
            "step. Give --repeats sum, mean, last, min, max or count to gather them into periods."
        )
    return notes, warnings


def on_file_without_times(all_series: Sequence[Series], *, first: bool) -> list[str]:
    if not first or not all_series:
        return []
    rules = all_series[0].rules
    given = "--repeats" if rules.merges else "--timezone" if rules.zone else None
    unused = [f"{given} has no effect, since the rows have no times; see --time."] if given else []
    return unused + _on_ignore(all_series)


def on_clock_times(written: Times, zone: str | None) -> list[str]:
    if not zone or written.offsets is not None:
        return []
    skipped = np.flatnonzero(skipped_by_clock(written.ticks, zone))
    if not skipped.size:
        return []
    return [
        f"The clocks of {zone} never showed {written.label(int(skipped[0]))}. If the times are in UTC, or in "
        "standard time all year, write them with their offset or leave out --timezone."
    ]


def on_repeats(times: Times, count: int, rules: TimeRules) -> str:
    found = f"Found {counted(count, 'repeated time')}"
    if rules.merges:
        return f"{found}; took the {_rule_word(rules)} at each."
    repeated = times.local[1:][times.ticks[1:] == times.ticks[:-1]]
    at_night = times.has_clock and times.offsets is None and (repeated % DAY < 4 * HOUR).all()
    hint = ", or --timezone if the clock was put back" if at_night and count < len(times) / 20 else ""
    return f"{found}; each row is kept as a step; see --repeats{hint}."


def on_missing(series: Series) -> list[str]:
    count = int(np.isnan(series.values).sum())
    return [f"Found {counted(count, 'missing value')}."] if count else []


def on_zeros(count: int) -> list[str]:
    return [f"Added {counted(count, 'zero')}, up to the file's last time; see --gaps."] if count else []


def on_calendar(calendar: Calendar, times: Times, rules: TimeRules) -> list[str]:
    if len(times) < 2:
        return []
    if isinstance(calendar, Uneven):
        return ["The times are uneven, so each row is one step; see --frequency."]
    following, lengths = find_holes(calendar, times)
    if times.zone:  # The hour that the clock skips is no gap in the data.
        lengths = lengths[times.ticks[following] - times.ticks[following - 1] > 1.5 * calendar.mean_step]
    if not lengths.size:
        return []
    absent, rule = counted(int(lengths.sum()), "step"), _GAP_RULES[rules.gap_rule]
    return [f"The calendar has {counted(lengths.size, 'gap')}, {absent} in all, {rule}; see --gaps."]


def on_gathering(rows: Series, series: Series, partial: Flags, periods: Periods, *, first: bool) -> list[str]:
    assert series.times is not None
    notes, rules = [], rows.rules
    if periods.has_finer_rows or len(rows) != len(series):
        into = f"{counted(len(series), 'period')} of {rules.frequency}"
        notes.append(f"Gathered {counted(len(rows), 'row')} into {into}, by their {_rule_word(rules)}.")
    if rules.repeats == "sum" and (empty := int(np.isnan(rows.values).sum())):
        notes.append(f"The sums leave out {counted(empty, 'empty cell')}.")
    if first and partial.any():
        which = "periods" if partial.sum() > 1 else "period"
        labels = " and ".join(series.times[partial].labels())
        notes.append(f"Left out the {which} starting {labels}, which the rows cover only in part.")
    return notes


def _rule_word(rules: TimeRules) -> str:
    return _RULE_WORDS.get(str(rules.repeats), str(rules.repeats))


def _are_finer(times: Times, calendar: Calendar) -> bool:
    times = times[-10_000:]
    apart = np.diff(times.ticks) > 0
    return bool(apart.any() and np.mean(calendar.distances(times)[apart] == 0) > 0.25)


def _on_log(times: Times) -> list[str]:
    if not times.are_dates or len(times) < _FEWEST_ROWS_OF_A_LOG:
        return []
    spacing = (times.ticks[-1] - times.ticks[0]) / len(times)
    steps = [step for step in _LOG_STEPS if parse_frequency(step).mean_step >= _ROWS_IN_A_PERIOD * spacing]
    if not steps:
        return []
    return [
        f"The rows look like a log, and each is taken as a step. For totals by period, give --frequency "
        f"{steps[0]} --repeats sum (or count, or mean). To keep the rows as steps, give --frequency uneven."
    ]


def _on_ignore(all_series: Sequence[Series]) -> list[str]:
    """A span that lies among the rows and names none of them is most likely a slip."""
    spans = all_series[0].rules.ignored_spans
    if not spans or any(series.ignored is not None for series in all_series):
        return []
    return [f"--ignore {all_series[0].rules.ignore} names no row of the data. Check it against kaf inspect."]
