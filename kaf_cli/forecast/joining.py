"""How a new file meets a saved model: as its sequel, as a longer copy, or as another series."""

from collections.abc import Mapping
from enum import Enum
from itertools import islice

import numpy as np

from kaf_cli.errors import KafError
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.series.series import Series
from kaf_cli.wording import listed

RECOGNISED_BY = 32  # last values


class Join(Enum):
    """What happened to a series' first rows, as a note for the user."""

    SEQUEL = ""
    SKIPPED = "Skipped {rows} that the model had already seen."
    UNTIMED = "The data has no times to tell old rows by, so all of it is taken as new."
    FILLED = (
        "Skipped {rows} that the model had already seen. The last were empty then, and their values are not "
        "learnt now: leave out rows that are still to be filled in."
    )
    EARLIER = (
        "Skipped {rows}: the data ends before the model's last time. If that time is wrong or this is "
        "another series, give --restart."
    )
    SEPARATE = (
        "The data overlaps or precedes what the model saw, so it is taken as a separate series, whose "
        "first rows refill the window. Errors on rows that the model was trained on are training errors."
    )
    DOUBTFUL = (
        "The data starts as the model's did but then differs or ends, and has no times, so all of it is "
        "taken as new. Give --restart if it is a separate series."
    )


def forecaster_for(name: str | None, forecasters: Mapping[str | None, Forecaster]) -> Forecaster:
    if name is None and len(forecasters) == 1:
        return next(iter(forecasters.values()))
    if name in forecasters:
        return forecasters[name]
    if None in forecasters:
        raise KafError("The model holds one series, which has no id. Train it with --id.")
    known = listed([str(each) for each in islice(forecasters, 3)]) + (", ..." if len(forecasters) > 3 else "")
    if name is None:
        raise KafError(
            f"The model holds {len(forecasters):,} series ({known}), and the data has no ids. Give --id."
        )
    raise KafError(f"The model has not seen this id; it has {known}. Train again on data that includes it.")


def join(
    forecaster: Forecaster, series: Series, *, learn: bool, restart: bool, pipe: bool
) -> tuple[Series, Join]:
    """Ready the forecaster for the series, and return the rows that it is to take."""
    timeline = forecaster.timeline
    # Without times only a whole file can be known again, and a pipe may never end.
    knowable = not pipe or (series.times is not None and timeline.calendar is not None)
    overlaps = knowable and timeline.overlaps(series)
    if restart or (overlaps and not learn):
        forecaster.timeline = timeline.restarted(series)
        forecaster.model.restart()
        return series, Join.SEQUEL if restart else Join.SEPARATE
    if not learn:
        return series, Join.SEQUEL
    new = timeline.unseen(series, stream=pipe)
    if old := len(series) - len(new):
        return new, Join.SKIPPED if pipe else _kind_of_skip(forecaster, series[:old], new)
    return (
        new,
        Join.DOUBTFUL if overlaps else Join.UNTIMED if series.times is None and not pipe else Join.SEQUEL,
    )


def retold(forecaster: Forecaster, series: Series) -> int:
    """How many of a file's first rows lead up to where the model stands, with the values that it saw."""
    timeline = forecaster.timeline
    if not timeline.overlaps(series) or not timeline.count_seen(series):
        return 0
    old = series[: len(series) - len(timeline.unseen(series, stream=False))]
    ours, theirs = (values[~np.isnan(values)] for values in (forecaster.model.recent[:, -1], old.values))
    count = min(len(ours), len(theirs), RECOGNISED_BY)
    agree = count and not _ends_earlier(forecaster, old) and np.array_equal(ours[-count:], theirs[-count:])
    return len(old) if agree else 0


def _ends_earlier(forecaster: Forecaster, old: Series) -> bool:
    last = forecaster.timeline.last_tick
    return old.times is not None and last is not None and old.times.ticks[-1] < last


def _kind_of_skip(forecaster: Forecaster, old: Series, new: Series) -> Join:
    if not len(new) and _ends_earlier(forecaster, old):
        return Join.EARLIER
    return Join.FILLED if forecaster.model.fence.age and not np.isnan(old.values[-1]) else Join.SKIPPED
