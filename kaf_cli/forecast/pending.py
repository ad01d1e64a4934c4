"""Rows at the end of a file that are not final: empty ones, and a last line that may be half written.

A model holds them without using them up, so that a later export can still fill them in.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Flags
from kaf_cli.forecast.predictions import Predictions
from kaf_cli.series.series import Series
from kaf_cli.wording import as_text, counted

if TYPE_CHECKING:
    from kaf_cli.forecast.forecaster import Forecaster


def split_end(series: Series, *, unfinished: bool = False) -> tuple[Series, Series]:
    """The final rows, and the others. An `unfinished` last row is not final even if it has a value.

    >>> [part.values.tolist() for part in split_end(Series.of([1, np.nan, 2, np.nan]))]
    [[1.0, nan, 2.0], [nan]]
    """
    count = _through_last(~np.isnan(series.values[: -1 if unfinished or series.ends_open else None]))
    return series[:count], series[count:]


def take_passed(forecaster: "Forecaster", series: Series) -> None:
    """Before a forecaster takes these rows, it uses up the pending ones that they pass over."""
    if passed := forecaster.timeline.release(series):
        later, forecaster.timeline.pending = forecaster.timeline.pending, None
        forecaster.update(passed)
        forecaster.timeline.pending = later


def forecast_past(
    forecaster: "Forecaster", horizon: int | None, known: ArrayLike | None, until: object, **others: Any
) -> Predictions:
    """`Forecaster.forecast`, for one that has pending rows."""
    twin, warnings = origin(forecaster)
    horizon = horizon if until is None else twin.timeline.rows_until(as_text(until))
    if twin.timeline.pending:
        if known is None:
            known = twin.timeline.plan(None, horizon).known
            horizon = len(known)
        twin = twin.copy()
        twin.timeline.pending = None
    made = twin.forecast(horizon, known=known, **others)
    return replace(made, warnings=[*warnings, *made.warnings])


def origin(forecaster: "Forecaster") -> tuple["Forecaster", list[str]]:
    """The forecaster as it stands when a forecast begins, and any warning. The one given does not change.

    Empty rows that hold known columns stay pending, as the plan. Ignored ones are the first steps forecast.
    """
    pending = forecaster.timeline.pending
    if not pending:
        return forecaster, []
    plans, has_value = bool(pending.known.shape[1]), ~np.isnan(pending.values)
    unignored = np.ones(len(pending), bool) if pending.ignored is None else ~pending.ignored
    count = _through_last(has_value if plans else unignored)
    if plans and not count:
        return forecaster, []
    twin = forecaster.copy()
    twin.timeline.pending = None
    if count:
        twin.update(pending[:count])
    if plans:
        twin.timeline.hold(pending[count:])
    if not (empty := count - _through_last(has_value)):
        return twin, []
    return twin, [
        f"The data ends in {counted(empty, 'empty row')}, and the forecast starts after that. To start after "
        "the last value, remove such rows or name their times in --ignore."
    ]


def _through_last(flags: Flags) -> int:
    """How many items there are up to and including the last true one."""
    return len(flags) - int(flags[::-1].argmax()) if flags.any() else 0
