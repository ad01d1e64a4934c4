"""The Python interface: a model of one series, with its place in that series' calendar."""

import os
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.files import replacing
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast import model_file
from kaf_cli.forecast.choice import choose, require_moderate
from kaf_cli.forecast.model import Model
from kaf_cli.forecast.options import LEVEL, MOST_LAGS, SERIES_SETTINGS, resolve, spelled
from kaf_cli.io.schema import Schema
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.wording import listed


@dataclass(frozen=True, eq=False)
class Predictions:
    """Arrays with a number for each row, or NaN where there is none.

    `actual` is NaN in the future, `prediction` while the window fills, and the interval without a level.
    """

    actual: Floats
    prediction: Floats
    naive: Floats  # the last value before the row
    lower: Floats
    upper: Floats
    _times: Callable[[], list[str]] = field(repr=False)

    @property
    def times(self) -> list[str]:
        """Each row's ISO time, or its step number in a series without times."""
        return self._times()


class Forecaster:
    """Predicts one series, and learns from it one value at a time.

    >>> forecaster = Forecaster.fit([3, 1, 4] * 20, algo="seasonal-naive")
    >>> forecaster.update([3, 2]).prediction
    array([3., 1.])
    >>> forecaster.forecast(3).prediction
    array([4., 3., 2.])
    """

    def __init__(self, model: Model, timeline: Timeline, id: str | None, schema: Schema | None) -> None:
        self.model, self.timeline, self.id, self.schema = model, timeline, id, schema

    @classmethod
    def fit(cls, values: ArrayLike, exog: ArrayLike | None = None, **settings: Any) -> Self:
        """Choose the settings not given, and learn the series. They are the options of `kaf train`."""
        given, series = resolve(settings), _as_series(values, exog)
        forecaster = cls.untrained(series, given)
        forecaster.update(series)
        return forecaster

    @classmethod
    def untrained(cls, series: Series, given: Settings, schema: Schema | None = None) -> Self:
        """With settings that suit the series, and standing before its first row."""
        timeline = Timeline.start(series)
        steps = deepcopy(timeline).advance(series)
        settings = choose(given, as_rows(steps.values, steps.exog), timeline.seasons())
        return cls(Model(settings, series.exog.shape[1]), timeline, series.id, schema)

    @classmethod
    def load(cls, path: str | os.PathLike[str], id: str | None = None) -> "Forecaster":
        """Open a model file. If it holds many series, `id` names one."""
        forecasters = load_all(os.fspath(path))
        if id is None and len(forecasters) == 1:
            return next(iter(forecasters.values()))
        if id not in forecasters:
            raise KafError(f"{path}: give one of the model's ids: {listed([str(id) for id in forecasters])}.")
        return forecasters[id]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that holds this series. A crash leaves the old file or the new one."""
        with replacing(os.fspath(path)) as file:
            save_all(file, [self])

    @property
    def settings(self) -> dict[str, Any]:
        """Given and chosen, under the options' names. Passed to `fit`, they give the same model."""
        return deepcopy(spelled(self.model.settings))

    def update(
        self,
        values: ArrayLike | Series,
        exog: ArrayLike | None = None,
        *,
        learn: bool = True,
        level: float | None = None,
    ) -> Predictions:
        """Go on with the series: predict each value before seeing it, and then learn from it."""
        series, level = _as_series(values, exog), _checked(level)
        if series.exog.shape[1] != self.model.exogs:
            raise KafError(f"The model takes {self.model.exogs} exog columns, not {series.exog.shape[1]}.")
        # Checked before anything moves, so that a refusal leaves the forecaster as it was.
        require_moderate(as_rows(series.values, series.exog))
        steps = self.timeline.advance(series)
        estimates = self.model.run(as_rows(steps.values, steps.exog), learn=learn, level=level)
        real = steps.rows if len(steps.rows) < len(steps.values) else slice(None)
        prediction, naive, lower, upper = (column[real] for column in estimates)
        return Predictions(series.values, prediction, naive, lower, upper, steps.labels)

    def forecast(
        self, horizon: int | None = None, exog: ArrayLike | None = None, *, level: float | None = None
    ) -> Predictions:
        """The steps after the last row seen. It changes nothing. `exog` has a row for each step."""
        horizon = self.model.settings.get("horizon", 1) if horizon is None else horizon
        steps, level = SERIES_SETTINGS["horizon"].check(horizon), _checked(level)
        future = None if exog is None else _as_series(np.zeros(len(np.atleast_1d(exog))), exog).exog
        widths = self.model.spread.width(level) * self.model.growth(steps, level) if level else None
        estimates = self.model.forecast(steps, widths, future)
        return Predictions(np.full(steps, np.nan), *estimates, partial(list, self.timeline.future(steps)))


def as_rows(values: Floats, exog: Floats) -> Floats:
    return np.column_stack([exog, values]) if exog.shape[1] else values[:, None]


def save_all(file: BinaryIO, forecasters: Sequence[Forecaster]) -> None:
    schema = forecasters[0].schema
    entries = (
        {
            "id": each.id,
            "settings": each.model.settings,
            "exogs": each.model.exogs,
            "timeline": each.timeline.to_json(),
            "state": each.model.state(),
        }
        for each in forecasters
    )
    model_file.write(file, {"reading": schema and schema.to_json()}, entries)


def load_all(path: str) -> dict[str | None, Forecaster]:
    """By id, in the order saved."""
    forecasters = {}
    with model_file.read(path) as (document, entries):
        schema = document["reading"] and Schema.from_json(document["reading"])
        for entry in entries:
            resolve(entry["settings"])  # holds the file to the limits, before memory is taken
            model = Model(entry["settings"], min(entry["exogs"], MOST_LAGS))
            model.restore(entry["state"])
            forecasters[entry["id"]] = Forecaster(
                model, Timeline.from_json(entry["timeline"]), entry["id"], schema
            )
    return forecasters


def _as_series(values: ArrayLike | Series, exog: ArrayLike | None) -> Series:
    try:
        return values if isinstance(values, Series) else Series.of(np.atleast_1d(values), exog)
    except (TypeError, ValueError) as error:
        raise KafError(f"A series must be numbers: {error}.") from None


def _checked(level: float | None) -> float | None:
    return None if level is None else LEVEL.check(level)
