"""Between a caller's arrays, the steps of a calendar, and the rows that a model takes."""

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.model import Model
from kaf_cli.forecast.options import NO_FUTURE_EXOG, NO_FUTURE_KNOWN
from kaf_cli.forecast.selection.choice import require_moderate
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.steps import Steps


def as_series(
    values: ArrayLike | Series,
    exog: ArrayLike | None,
    known: ArrayLike | None,
    rules: TimeRules | None = None,
) -> Series:
    if isinstance(values, Series):
        return values
    try:
        return Series.of(values, exog, known, **(rules.to_json() if rules else {}))
    except (TypeError, ValueError) as error:
        remedy = "" if known is None else " For known categories, use PanelForecaster."
        raise KafError(f"A series must be numbers: {error}.{remedy}") from None


def require_columns(columns: Floats, count: int, kind: str) -> None:
    if columns.shape[1] != count:
        raise KafError(f"The model takes {count} {kind} columns, not {columns.shape[1]}.")
    require_moderate(columns)


def future_known(known: ArrayLike | None, width: int, count: int) -> Floats:
    if known is None and width:
        raise UsageError(NO_FUTURE_KNOWN)
    columns = np.empty((count, 0)) if known is None else _columns(known)
    require_columns(columns, width, "known")
    if len(columns) < count:
        raise KafError(f"The known columns have {len(columns):,} rows, and the forecast has {count:,}.")
    return columns[:count]


def future_exog(exog: ArrayLike | None, width: int, count: int) -> Floats:
    """The last step's exogenous columns are never seen, so one step needs none."""
    columns = np.full((count, width), np.nan)
    if width and count > 1:
        if exog is None or (given := _columns(exog)[: count - 1]).shape != columns[:-1].shape:
            raise UsageError(NO_FUTURE_EXOG)
        columns[:-1] = given
    return columns


def rows_of(steps: Steps, exog: Floats | None = None) -> Rows:
    exog = steps.exog if exog is None else exog
    if not exog.shape[1] + steps.known.shape[1]:
        return Rows(steps.values[:, None], steps.clock)
    return Rows(np.column_stack([exog, steps.known, steps.values]), steps.clock, exog.shape[1])


def ends_between_steps(steps: Steps) -> bool:
    """Whether the last row lies in an hour that the clock repeats, and so needs the step after these."""
    return bool(len(steps.rows)) and steps.rows[-1] == len(steps.values)


def step_after(rows: Rows, known: Floats, model: Model) -> Rows:
    """The step after these rows, or else after those that the model has seen, without its value."""
    clock = (rows if len(rows) else model.history.rows).clock
    table = np.concatenate([np.full(rows.exogs, np.nan), known, [np.nan]])[None]
    return Rows(table, None if clock is None else clock[-1:] + (model.context.step_seconds or 0), rows.exogs)


def by_row(by_step: Floats, steps: Steps) -> Floats:
    in_step = len(steps.rows) == len(steps.values) and not (steps.times and steps.times.zone)
    return by_step if in_step else by_step[..., steps.rows]


def _columns(columns: ArrayLike) -> Floats:
    return as_series(np.zeros(len(np.atleast_1d(columns))), columns, None).exog
