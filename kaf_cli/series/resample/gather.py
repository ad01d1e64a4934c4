"""Merging the rows of one time, or of one period, by the rule of `--repeats`."""

from dataclasses import replace

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.series.fingerprints import Watermark
from kaf_cli.series.resample.periods import Periods
from kaf_cli.series.resample.totals import PeriodTotals
from kaf_cli.series.series import Series
from kaf_cli.series.ticks import run_starts
from kaf_cli.series.times import Times


def gather(
    rows: Series, periods: Periods | None, tally: PeriodTotals | None = None
) -> tuple[Series, PeriodTotals]:
    """A row for each period that has any, or without periods for each time, and the tally of the last.

    The rows are in order, and none is earlier than the period of the tally, which they go on from.
    """
    assert rows.times is not None
    times = periods.starts(rows.times) if periods else rows.times
    numbers = np.column_stack([rows.values, rows.exog, rows.known])
    if rows.rules.repeats == "count":
        numbers[:, 0] = 1
    counts = (~np.isnan(numbers)).astype(float)
    if tally:
        # As the first row, it gives each sum the same bits however the rows were cut into batches.
        times = tally.period.among(times).followed_by(times) if len(times) else tally.period
        numbers, counts = np.vstack([tally.totals, numbers]), np.vstack([tally.counts, counts])
    starts, rules = run_starts(times.ticks), _rules_by_column(rows)
    totals = np.column_stack([_reduced(numbers[:, n], starts, rule) for n, rule in enumerate(rules)])
    counts = np.add.reduceat(counts, starts)
    totals[(counts == 0) | ~np.isfinite(totals)] = np.nan
    merged = np.where([rule == "mean" for rule in rules], totals / np.maximum(counts, 1), totals)
    first_known = 1 + rows.exog.shape[1]
    series = replace(
        rows,
        values=merged[:, 0].copy(),
        exog=merged[:, 1:first_known].copy(),
        known=merged[:, first_known:].copy(),
        times=times[starts],
        places=_places(rows.places, starts - bool(tally)),
        ignored=None,
    )
    if tally and not len(rows):
        return series, tally
    earlier = tally.rows - 1 if tally and len(starts) == 1 else 0
    mark = tally.mark if tally and tally.last.ticks[0] == rows.times.ticks[-1] else Watermark()
    mark = mark.after(rows.values[rows.times.ticks.searchsorted(rows.times.ticks[-1]) :])
    count = earlier + len(times) - int(starts[-1])
    return series, PeriodTotals(
        times[starts[-1:]], totals[-1], counts[-1], count, rows.times[np.array([-1])], mark
    )


def _rules_by_column(rows: Series) -> list[str]:
    """A known column, such as a price or a promotion, is averaged whatever becomes of the values."""
    rule = str(rows.rules.repeats)
    value, exog = ("sum", "mean") if rule == "count" else (rule, rule)
    return [
        value,
        *[exog] * rows.exog.shape[1],
        *["last" if rule == "last" else "mean"] * rows.known.shape[1],
    ]


def _reduced(column: Floats, starts: Ints, rule: str) -> Floats:
    usable = ~np.isnan(column)
    if rule == "last":
        return column[np.maximum.reduceat(np.where(usable, np.arange(len(column)), 0), starts)]
    if rule in ("min", "max"):
        return (np.fmin if rule == "min" else np.fmax).reduceat(column, starts)
    # Unlike np.add, bincount adds strictly in order.
    groups = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(column)))
    return np.bincount(groups, np.where(usable, column, 0)).astype(float)


def _places(places: Ints | None, starts: Ints) -> Ints | None:
    """A period takes the place of the row that closes it."""
    if places is None or not len(places):
        return None
    return np.append(places[starts[1:]], places[-1])


def up_to_last_value(rows: Series) -> Series:
    """Without the empty rows at the end, which a later export may fill in. A count needs no values."""
    if rows.rules.repeats == "count" or not len(rows) or not np.isnan(rows.values[-1]):
        return rows
    return rows[: int(np.flatnonzero(~np.isnan(rows.values)).max(initial=-1)) + 1]


def has_plan(rows: Series) -> bool:
    return bool(rows.known.shape[1]) and len(up_to_last_value(rows)) < len(rows)


def with_plan(series: Series, rows: Series, periods: Periods, last: Times | None = None) -> Series:
    """With an empty row for each later period whose known columns stand in the empty rows at the end."""
    if not has_plan(rows):
        return series
    planned, _ = gather(rows, periods)
    assert planned.times is not None and series.times is not None
    if last := series.times[-1:] or last:
        planned = planned[planned.times.local > last.local[0]]
    return Series.joined([series, replace(planned, values=np.full(len(planned), np.nan))])
