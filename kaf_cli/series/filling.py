"""Rows that the options add or blank: the zeros of `--gaps zero` and the periods of `--ignore`."""

from dataclasses import replace

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.series.calendar.frequency import find_holes
from kaf_cli.series.calendar.regular import Calendar, Uneven
from kaf_cli.series.clocks import counts_elapsed_time, moved
from kaf_cli.series.limits import MAX_GAP, MAX_GAP_TOTAL
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.series import Series
from kaf_cli.series.times import Times


def with_zeros(series: Series, calendar: Calendar, after: Times | None, until: Times | None) -> Series:
    """With a row of zero for each step that has none, from the time `after` up to and including `until`."""
    assert series.times is not None
    last = series.times[-1:] or after
    if isinstance(calendar, Uneven) or not last:
        return series
    steps = calendar.distances(_paced(last.followed_by((until or last).among(last)), calendar))
    if steps[0] > 0:
        series = Series.joined([series, _zeros(series, moved(calendar, last, steps))])
    assert series.times is not None
    times = replace(after, zone=series.times.zone).followed_by(series.times) if after else series.times
    following, lengths = find_holes(calendar, _paced(times, calendar))
    following, lengths = following[lengths <= MAX_GAP], lengths[lengths <= MAX_GAP]
    if not lengths.size:
        return series
    if lengths.sum() > MAX_GAP_TOTAL:
        raise KafError(
            f"{lengths.sum():,} steps are absent, and the limit is {MAX_GAP_TOTAL:,}. "
            "Check the times, or give a longer --frequency."
        )
    before = np.repeat(following, lengths)
    back = np.arange(len(before)) - np.repeat(np.cumsum(lengths), lengths)
    before -= bool(after)
    zeros = _zeros(series, moved(calendar, series.times[before], back))
    zeros = zeros if series.places is None else replace(zeros, places=series.places[before])
    order = np.argsort(np.append(2 * np.arange(len(series)) + 1, 2 * before), kind="stable")
    return Series.joined([series, zeros])[order]


def without_ignored(series: Series, times: Times, periods: Periods | None) -> Series:
    """With the values that `--ignore` names made missing. A period goes if any part of it is named."""
    if not (spans := series.rules.ignored_spans) or not len(series):
        return series
    lengths = periods.bounds(times)[1] - times.local if periods and periods.has_finer_rows else None
    ignored = np.any([span.meets(times, lengths) for span in spans], axis=0)
    if not ignored.any():
        return series
    return replace(series, values=np.where(ignored, np.nan, series.values), ignored=ignored)


def _paced(times: Times, calendar: Calendar) -> Times:
    """An hour that the clock skipped has no row, not even of zero."""
    return Times(times.ticks) if counts_elapsed_time(calendar) else times


def _zeros(like: Series, times: Times) -> Series:
    exog, known = (np.full((len(times), columns.shape[1]), np.nan) for columns in (like.exog, like.known))
    places = None if like.places is None else np.full(len(times), like.places.max(initial=0))
    zeros = np.zeros(len(times))
    return replace(like, values=zeros, exog=exog, known=known, times=times, places=places, ignored=None)
