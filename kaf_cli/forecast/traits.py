"""Working out what is true of each series."""

import re
from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import ROUNDING, Flags, Floats, Ints, without_gaps
from kaf_cli.forecast import shapes
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.seasons import find_seasons, periods_to_follow
from kaf_cli.models.base import KEPT_ROWS, MOST_GROUPS, Traits
from kaf_cli.models.calendar.weekends import weekend_of
from kaf_cli.series.days import YEAR
from kaf_cli.series.panel import Panel
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline

FEWEST_FOR_SEASONS, VALUES_FOR_SEASONS = 8, 20_000
VALUES_FOR_ZEROS = 60, 1000  # the fewest and the most
CYCLES_TO_REPEAT, CYCLES_FOR_CLOSURES = 1.5, 12


def given_traits(series: Series, timeline: Timeline, request: Request) -> Traits:
    """Those that need no value."""
    return Traits(
        timeline.step_seconds,
        timeline.seasons(),
        weekend=weekend_of(request.weekend, request.holidays),
        in_percent=series.in_percent,
        groups=groups_of(series.id),
        censor=series.exog.shape[1] - 1 if series.censored else None,
    )


def groups_of(id: str | None) -> tuple[str, ...]:
    """The cells of an id that has several.

    >>> groups_of("north/soup"), groups_of("soup")
    (('north', 'soup'), ())
    """
    cells = tuple(re.split(r"(?<!\\)/", id or "")[:MOST_GROUPS])
    return cells if len(cells) > 1 else ()


def with_shapes(panel: Panel, earlier: Sequence[Traits], request: Request) -> list[Traits]:
    """With where each series starts, and whether it is a running total. The models see it by these."""
    traits = [
        each._replace(start=0, total_of=None) if each.start or each.total_of else each for each in earlier
    ]
    if request.filter:
        return traits
    firsts = panel.values[panel.offsets[:-1]]
    for series in np.flatnonzero(~(np.abs(firsts) > 0)).tolist():
        if start := shapes.start_of(panel.values[panel.span(series)]):
            traits[series] = traits[series]._replace(start=start + int(panel.starts[series]))

    recent = panel.last(VALUES_FOR_SEASONS)
    changes = np.diff(recent.values, prepend=np.nan) * (recent.places > 0)
    rising = (recent.counts(changes < 0) * 4 < recent.counts(changes > 0)) & (
        recent.counts(recent.values < 0) == 0
    )
    for series in np.flatnonzero(rising & ((request.min or 0) <= 0)).tolist():
        values, clock = recent.values[recent.span(series)], recent.clock[recent.span(series)]
        if (span := shapes.total_span(values, clock)) and not _compounds(values, 1, traits[series]):
            traits[series] = traits[series]._replace(total_of=span)
    return traits


def measure_traits(
    panel: Panel, earlier: Sequence[Traits], request: Request, steps: Ints, *, quick: bool = False
) -> list[Traits]:
    """The rest, from the last of so many steps as the models see them. Each series must have a value.

    If `quick`, a calendar that suggests just one season is believed.
    """
    measured, recent = [], panel.recent(VALUES_FOR_SEASONS)
    moving = _have_moved(recent) & (request.filter is None)
    for series, traits in enumerate(earlier):
        values, seasons, calendar = (
            recent.values[recent.span(series)],
            request.season,
            traits.calendar_periods,
        )
        if seasons is None:
            searched = recent.value_counts[series] >= FEWEST_FOR_SEASONS and not (
                quick and len(calendar) == 1
            )
            seasons = tuple(find_seasons(without_gaps(values), calendar)) if searched else ()
        elif not request.members:  # the user's word is final; beside members it is that of a report
            calendar = ()
        periods = periods_to_follow(seasons, calendar, int(steps[series]))
        repeats = bool(steps[series] >= CYCLES_TO_REPEAT * min(periods, default=0))
        compounds = bool(
            moving[series] and not traits.trusts_slope and _compounds(values, min(seasons, default=1), traits)
        )
        measured.append(
            traits._replace(seasons=seasons, periods=periods, repeats=repeats, compounds=compounds)
        )
    return with_present_values(panel, measured, request)


def with_present_values(panel: Panel, earlier: Sequence[Traits], request: Request) -> list[Traits]:
    """With the traits that may change between two choices of members brought up to date."""
    # The later half, since zeros from long ago do not make a series intermittent.
    recent = panel.last(np.clip(panel.lengths // 2, *VALUES_FOR_ZEROS))
    zeros, signed = recent.counts(recent.values == 0), panel.counts(panel.values < 0) > 0
    fits = ~signed & (panel.counts(panel.values > 100) == 0) & (request.filter is None)
    found, shares = [], zeros / np.maximum(recent.value_counts, 1)
    for series, (traits, share, is_signed) in enumerate(
        zip(earlier, shares.tolist(), signed.tolist(), strict=True)
    ):
        closed: tuple[int, ...] = ()
        if share and traits.periods and not (is_signed or request.filter):
            rows = panel.series(series).last(CYCLES_FOR_CLOSURES * traits.cycle)
            closed = shapes.closed_slots(rows.values, rows.steps, traits.cycle)
        if closed:
            rows = recent.series(series)
            values = rows.values[~np.isin(rows.steps % traits.cycle, closed) & ~np.isnan(rows.values)]
            share = (values == 0).sum() / max(len(values), 1)
        is_share = bool(traits.in_percent and fits[series] and not traits.total_of)
        now = float(share), not is_signed, closed, is_share
        if now != (traits.zeros, traits.never_negative, traits.closed, traits.is_share):  # at few refits
            traits = traits._replace(zeros=now[0], never_negative=now[1], closed=closed, is_share=is_share)
        found.append(traits)
    return found


def _have_moved(panel: Panel) -> Flags:
    """Whether each series' first and last thirds differ enough for growth by a percentage."""
    thirds, present = 3 * panel.places // panel.spread(panel.lengths), ~np.isnan(panel.values)
    first, last = (
        panel.sums(np.where(own, panel.values, 0)) / np.maximum(panel.counts(own), 1)
        for own in (present & (thirds == 0), present & (thirds == 2))
    )
    return np.maximum(first, last) > shapes.LEAST_GROWTH ** (2 / 3) * np.minimum(first, last)


def _compounds(values: Floats, period: int, traits: Traits) -> bool:
    values = without_gaps(values[-KEPT_ROWS:])
    return values.min() > ROUNDING * values.max() and shapes.compounds(
        values, period, yearly=(traits.step_seconds or 0) > YEAR / 2
    )
