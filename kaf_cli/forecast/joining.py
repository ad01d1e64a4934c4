"""How a new file meets a saved model: as its sequel, as a longer copy, or as another series."""

from collections.abc import Mapping
from enum import Enum
from itertools import islice

from kaf_cli.errors import KafError
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.series import Series
from kaf_cli.series.wording import listed


class Join(Enum):
    """What happened to a series' first rows, as a note for the user."""

    SEQUEL = ""
    SKIPPED = "Skipped {rows} that the model had already seen."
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
    return new, Join.SKIPPED if len(new) < len(series) else Join.DOUBTFUL if overlaps else Join.SEQUEL
