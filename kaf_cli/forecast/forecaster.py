"""A model of one series, with its place in that series' calendar. It is also the Python interface."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.files import replacing
from kaf_cli.forecast.bounds import Limits
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.facts import Dictionary, Facts, dictionaries_of, facts_of
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.model import Model
from kaf_cli.forecast.options import NO_FUTURE_EXOG, SERIES_SETTINGS
from kaf_cli.forecast.origins import roll, stride_over
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.choice import choose, require_moderate
from kaf_cli.io.schema import Schema
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Steps, Timeline
from kaf_cli.wording import listed


class Advice(NamedTuple):
    notes: list[str]
    warnings: list[str]


class Forecaster:
    """Predicts one series, and learns from it one value at a time.

    >>> forecaster = Forecaster.fit([3, 1, 4] * 20, algo="seasonal-naive")
    >>> forecaster.update([3, 2]).prediction
    array([3., 1.])
    >>> forecaster.forecast(3).prediction
    array([4., 3., 2.])
    """

    def __init__(
        self, request: Request, model: Model, timeline: Timeline, id: str | None, schema: Schema | None
    ) -> None:
        self.request, self.model, self.timeline, self.id, self.schema = request, model, timeline, id, schema

    @classmethod
    def fit(cls, values: ArrayLike, exog: ArrayLike | None = None, **settings: Any) -> Self:
        """Choose the settings not given, and learn the series. They are the options of `kaf train`."""
        request, series = Request.parse(settings), _as_series(values, exog)
        forecaster = cls.untrained(series, request)
        forecaster.update(series)
        return forecaster

    @classmethod
    def untrained(
        cls, series: Series, request: Request, schema: Schema | None = None, pool: Any = None
    ) -> Self:
        """With settings that suit the series, and standing before its first row."""
        request = Request.parse(request) if isinstance(request, dict) else request  # TRANSITION
        timeline = Timeline.start(series)
        rows = _rows(deepcopy(timeline).advance(series))
        context = Context(rows.exogs, rows.known.shape[1], timeline.step_seconds, timeline.seasons(), pool)
        return cls(request, Model(choose(request, rows, context), context), timeline, series.id, schema)

    @classmethod
    def load(cls, path: str | os.PathLike[str], id: str | None = None) -> "Forecaster":
        """Open a model file. If it holds many series, `id` names one."""
        from kaf_cli.forecast.model_file import load_packed, unpack

        shared, all_series = load_packed(os.fspath(path))
        if id is None and len(all_series) == 1:
            (id,) = all_series
        if id not in all_series:
            raise KafError(f"{path}: give one of the model's ids: {listed([str(id) for id in all_series])}.")
        return unpack(all_series[id], shared)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that holds this series. A crash leaves the old file or the new one."""
        from kaf_cli.forecast.model_file import save_all

        with replacing(os.fspath(path)) as file:
            save_all(file, [self])

    def copy(self) -> Self:
        return deepcopy(self, {id(shared): shared for shared in (self.request, self.schema, self.pool)})

    @property
    def settings(self) -> dict[str, Any]:
        """Given and chosen, under the options' names. Passed to `fit`, they give the same model."""
        return self.model.settings.options()

    @property
    def algo(self) -> str:
        return self.request.algo

    @property
    def horizon(self) -> int:
        """The number of steps that it was trained for."""
        return self.request.horizon or 1

    @property
    def seasons(self) -> tuple[int, ...]:
        return self.model.settings.season or ()

    @property
    def pool(self) -> Any:
        return self.model.context.pool

    @property
    def history(self) -> Floats:
        """The last values."""
        return self.model.history.rows.values

    @property
    def steps(self) -> int:
        """How many steps have passed since the first value."""
        return self.model.bounds.steps

    @property
    def missing(self) -> int:
        """How many steps have passed since the last value."""
        return self.model.bounds.age

    def facts(self) -> Facts:
        exog, known = self._column_names()
        columns = (
            {"exog": self.schema.exog, "known": getattr(self.schema, "known", ())} if self.schema else {}
        )
        return facts_of(
            self.model, known, self.settings | {key: list(each) for key, each in columns.items() if each}
        )

    def dictionaries(self) -> list[Dictionary]:
        exog, known = self._column_names()
        return dictionaries_of(self.model, [*exog, *known])

    def advice(self) -> Advice:
        """What a user should hear once the model has taken a file."""
        return Advice([], [])

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        """The first of these options that would change the model's settings."""
        return self.request.conflict(self.model.settings, options)

    def limit(self, low: float | None, high: float | None) -> None:
        """Use this --min and --max in place of the model's own. They are not saved."""
        own = self.model.settings.limits
        self.model.limits = Limits(
            own.low if low is None else low, own.high if high is None else high
        ).checked()

    def restart(self, series: Series) -> None:
        """Stand before the first row of a separate series, and keep what was learnt."""
        self.timeline = self.timeline.restarted(series)
        self.model.restart()

    def retune(self) -> None:
        """Choose the settings again, from the rows that the model keeps."""
        rows, context = self.model.history.rows, self.model.context
        self.model = Model(choose(self.request, rows, context), context)
        self.model.run(rows, np.empty(0))

    def update(
        self,
        values: ArrayLike | Series,
        exog: ArrayLike | None = None,
        *,
        learn: bool = True,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
    ) -> Predictions:
        """Go on with the series: predict each value before seeing it, and then learn from it."""
        series, wanted = _as_series(values, exog), Wanted.of(level, quantiles)
        if series.exog.shape[1] != (exogs := self.model.context.exogs):
            raise KafError(f"The model takes {exogs} exog columns, not {series.exog.shape[1]}.")
        # Checked before anything moves, so that a refusal leaves the forecaster as it was.
        for numbers in (series.values, series.exog):
            require_moderate(numbers)
        steps = self.timeline.advance(series)
        estimates = self.model.run(_rows(steps), wanted.probabilities, learn=learn)
        real = steps.rows if len(steps.rows) != len(steps.values) else slice(None)
        return wanted.predictions(series.values, estimates[:, real], steps.labels)

    def forecast(
        self,
        horizon: int | None = None,
        exog: ArrayLike | None = None,
        *,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        known: ArrayLike | None = None,
        total: bool = False,
    ) -> Predictions:
        """The steps after the last row seen. It changes nothing. `exog` and `known` have a row for each."""
        count = SERIES_SETTINGS["horizon"].check(self.horizon if horizon is None else horizon)
        wanted, steps = Wanted.of(level, quantiles), self.timeline.ahead(count, known)
        rows = _rows(steps, self._future_exog(len(steps.values), exog))
        estimates, notes = self.model.forecast(rows, wanted.probabilities), []
        if (limit := self.model.held_at(estimates[0])) is not None:
            notes.append(
                f"The forecast reached the limit of {limit:.6g} and was held there; see --min and --max."
            )
        if not all(member.ready for member in self.model.filters):
            notes.append(
                "This history is too short for the longer lags, which weakens the forecast. Give more rows."
            )
        return wanted.predictions(np.full(count, np.nan), estimates, steps.labels, notes=notes)

    def rolling(
        self,
        series: Series,
        horizon: int,
        most_origins: int,
        *,
        learn: bool = True,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
    ) -> Predictions:
        """Forecasts from origins in these next rows, as arrays by origin and step. It changes nothing.

        Every origin has its whole horizon in the rows.
        """
        twin, wanted = self.copy(), Wanted.of(level, quantiles)
        rows = _rows(twin.timeline.advance(series))
        if (count := len(rows) - horizon + 1) < 1:
            raise KafError(
                f"--horizon {horizon:,} is longer than the {len(rows):,} rows of the test part. See --test."
            )
        blank, origins = rows.with_values(np.nan), range(0, count, stride_over(count, most_origins))

        def forecast(origin: int) -> Floats:
            if not twin.model.ready:
                return np.full((3 + len(wanted.probabilities), horizon), np.nan)
            return twin.model.forecast(blank[origin : origin + horizon], wanted.probabilities)

        made = list(
            roll(origins, lambda part: twin.model.run(rows[part], np.empty(0), learn=learn), forecast)
        )
        actual = rows.values[np.add.outer(origins, np.arange(horizon))]
        return wanted.predictions(actual, np.stack(made, axis=1), lambda part: [])

    def _future_exog(self, steps: int, exog: ArrayLike | None) -> Floats:
        """The last step's exogenous columns are never seen, so one step needs none."""
        columns = np.full((steps, self.model.context.exogs), np.nan)
        if columns.shape[1] and steps > 1:
            given = None if exog is None else _as_series(np.zeros(len(np.atleast_1d(exog))), exog).exog
            if given is None or given[: steps - 1].shape != columns[:-1].shape:
                raise UsageError(NO_FUTURE_EXOG)
            columns[:-1] = given[: steps - 1]
        return columns

    def _column_names(self) -> tuple[list[str], list[str]]:
        if self.schema:
            return list(self.schema.exog), list(getattr(self.schema, "known_names", ()))
        exogs, knowns, *_ = self.model.context
        return [f"exog{n + 1}" for n in range(exogs)], [f"known{n + 1}" for n in range(knowns)]


def _rows(steps: Steps, exog: Floats | None = None) -> Rows:
    exog = steps.exog if exog is None else exog
    table = (
        np.column_stack([exog, steps.known, steps.values])
        if exog.shape[1] + steps.known.shape[1]
        else steps.values[:, None]
    )
    return Rows(table, steps.clock, exog.shape[1])


def _as_series(values: ArrayLike | Series, exog: ArrayLike | None) -> Series:
    try:
        return values if isinstance(values, Series) else Series.of(np.atleast_1d(values), exog)
    except (TypeError, ValueError) as error:
        raise KafError(f"A series must be numbers: {error}.") from None


def __getattr__(name: str) -> Any:  # TRANSITION
    if name in ("load_all", "save_all", "as_rows"):
        from kaf_cli.forecast import _transition  # noqa

    if name in globals():
        return globals()[name]
    raise AttributeError(name)


if not hasattr(Timeline, "ahead"):  # TRANSITION
    Timeline.step_seconds = None
    Steps.clock, Steps.known = None, property(lambda s: np.empty((len(s.values), 0)))
    Timeline.ahead = lambda t, n, k=None: Steps(np.full(n, np.nan), np.empty((n, 0)), np.arange(n), t._times_at(np.arange(1, n + 1)), t.rows_seen + 1)
