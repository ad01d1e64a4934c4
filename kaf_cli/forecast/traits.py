"""Working out what is true of each series."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Ints, without_gaps
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.seasons import find_seasons, periods_to_follow
from kaf_cli.models.base import Traits
from kaf_cli.series.panel import Panel
from kaf_cli.series.timeline import Timeline

FEWEST_FOR_SEASONS, VALUES_FOR_SEASONS = 8, 20_000
VALUES_FOR_ZEROS = 60, 1000  # the fewest and the most


def traits_of_times(timeline: Timeline) -> Traits:
    """Those that need no value."""
    return Traits(timeline.step_seconds, timeline.seasons())


def measure_traits(
    panel: Panel, earlier: Sequence[Traits], request: Request, steps: Ints, *, quick: bool = False
) -> list[Traits]:
    """All of them, from the last of so many steps of training. Each series must have a value.

    If `quick`, a calendar that suggests just one season is believed.
    """
    measured, recent = [], panel.recent(VALUES_FOR_SEASONS)
    for series, traits in enumerate(with_present_values(panel, earlier)):
        seasons, calendar = request.season, traits.calendar_periods
        if seasons is None and quick and len(calendar) == 1:
            seasons = ()
        elif seasons is None:
            values, enough = (
                recent.values[recent.span(series)],
                recent.value_counts[series] >= FEWEST_FOR_SEASONS,
            )
            seasons = tuple(find_seasons(without_gaps(values), calendar)) if enough else ()
        elif not request.members:  # the user's word is final; beside members it is that of a report
            calendar = ()
        periods = periods_to_follow(seasons, calendar, int(steps[series]))
        measured.append(traits._replace(seasons=seasons, periods=periods))
    return measured


def with_present_values(panel: Panel, earlier: Sequence[Traits]) -> list[Traits]:
    """With the traits that may change between two choices of members brought up to date."""
    # The later half, since zeros from before a launch do not make a series intermittent.
    recent = panel.last(np.clip(panel.lengths // 2, *VALUES_FOR_ZEROS))
    zeros = recent.sums(recent.values == 0) / np.maximum(recent.value_counts, 1)
    negatives = panel.counts(panel.values < 0)
    return [
        traits._replace(zeros=share, never_negative=not count)
        for traits, share, count in zip(earlier, zeros.tolist(), negatives.tolist(), strict=True)
    ]
