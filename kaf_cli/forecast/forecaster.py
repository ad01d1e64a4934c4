"""A model of one series, with its place in that series' calendar. It is also the Python interface."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.files import replacing
from kaf_cli.forecast import layout, pending
from kaf_cli.forecast.advice import (
    NOTHING_NEW,
    SEPARATE,
    Advice,
    advice_on,
    note_on_skipped,
    notes_on_forecast,
)
from kaf_cli.forecast.bounds import Limits
from kaf_cli.forecast.facts import Dictionary, Facts, dictionaries_of, facts_of
from kaf_cli.forecast.fitting import new_model, restart, retuned, roll_over, run
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.pooled import Pool
from kaf_cli.forecast.model import MEAN, Model
from kaf_cli.forecast.options import SERIES_SETTINGS
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.selection.choice import require_moderate
from kaf_cli.io.schema import Schema
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.timeline import Timeline
from kaf_cli.wording import as_id, as_text, listed


@dataclass(eq=False, repr=False)
class Forecaster:
    """Predicts one series, and learns from it one value at a time.

    >>> forecaster = Forecaster.fit([3, 1, 4] * 20, algo="seasonal-naive")
    >>> forecaster.update([3, 2]).prediction
    array([3., 1.])
    >>> forecaster.forecast(3).prediction
    array([4., 3., 2.])
    """

    request: Request
    model: Model
    timeline: Timeline
    id: str | None
    schema: Schema | None  # how its file was read
    rules: TimeRules  # for the dates of arrays that it is given
    wanted: Wanted = Wanted()  # noqa: RUF009

    @classmethod
    def fit(
        cls,
        values: ArrayLike,
        exog: ArrayLike | None = None,
        *,
        known: ArrayLike | None = None,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        **settings: Any,
    ) -> Self:
        """Choose the settings not given, and learn the series. They are the options of `kaf train`.

        A `level` and `quantiles` given here are the defaults of later calls. The quantiles are saved too.
        """
        given = {name: settings.pop(name, None) for name in TimeRules().to_json()}
        rules = TimeRules(**{name: as_text(value) for name, value in given.items() if value is not None})
        request, wanted = Request.parse(settings), Wanted.of(level, quantiles)
        series, unfinished = pending.split_end(layout.as_series(values, exog, known, rules))
        forecaster = cls.untrained(series, request)
        forecaster._take(series, Wanted(), learn=True)
        forecaster.timeline.hold(unfinished)
        forecaster.wanted = wanted
        return forecaster

    @classmethod
    def untrained(
        cls, series: Series, request: Request, schema: Schema | None = None, pool: Pool | None = None
    ) -> Self:
        """With settings that suit the series, and standing before its first row."""
        timeline, rows = Timeline.start(series), layout.rows_of(Timeline.start(series).advance(series))
        context = Context(rows.exogs, rows.known.shape[1], timeline.step_seconds, timeline.seasons(), pool)
        return cls(request, new_model(request, rows, context), timeline, series.id, schema, series.rules)

    @classmethod
    def load(cls, path: str | os.PathLike[str], id: object = None) -> "Forecaster":
        """Open a model file. If it holds many series, `id` names one."""
        from kaf_cli.forecast.model_file import load_packed, unpack

        shared, all_series = load_packed(os.fspath(path))
        name = next(iter(all_series)) if id is None and len(all_series) == 1 else as_id(id)
        if name not in all_series:
            raise KafError(f"{path}: give one of the model's ids: {listed([str(id) for id in all_series])}.")
        return unpack(all_series[name], shared)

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
    def pool(self) -> Pool | None:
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
        return facts_of(self.model, self.schema)

    def dictionaries(self) -> list[Dictionary]:
        return dictionaries_of(self.model, self.schema)

    def advice(self) -> Advice:
        """What a user should hear once the model has taken a file."""
        return advice_on(self.request, self.model, self.timeline.last_label)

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
        restart(self.model)

    def retune(self, pool: Pool | None = None) -> None:
        """Choose the settings again, from the rows that the model keeps, and with any pool given."""
        self.model = retuned(self.model, self.request, pool)

    def update(
        self,
        values: ArrayLike | Series,
        exog: ArrayLike | None = None,
        *,
        learn: bool = True,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        known: ArrayLike | None = None,
    ) -> Predictions:
        """Go on with the series: predict each value before seeing it, and then learn from it.

        Dated rows that it has seen are skipped, or without `learn` are predicted as a separate series.
        """
        given, wanted = layout.as_series(values, exog, known, self.rules), self._wanted(level, quantiles)
        if given is values or not given.times or self.timeline.calendar is None:
            return self._take(given, wanted, learn=learn)
        if learn or not self.timeline.overlaps(given):
            return self._take_new(given, wanted, learn=learn)
        twin = self.copy()
        twin.restart(given)
        made = twin._take_new(given, wanted, learn=False)
        self._take_new(given, Wanted(), learn=False)
        return replace(made, notes=[SEPARATE])

    def forecast(
        self,
        horizon: int | None = None,
        exog: ArrayLike | None = None,
        *,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        known: ArrayLike | None = None,
        total: bool = False,
        until: object = None,
    ) -> Predictions:
        """The steps after the last row seen. It changes nothing. `exog` and `known` have a row for each."""
        if horizon is not None and until is not None:
            raise UsageError("Give horizon or until, not both.")
        if self.timeline.pending:
            others = {"exog": exog, "level": level, "quantiles": quantiles, "total": total}
            return pending.forecast_past(self, horizon, known, until, **others)
        horizon = horizon if until is None else self.timeline.rows_until(as_text(until))
        model, wanted = self.model, self._wanted(level, quantiles)
        planned = self.horizon if known is None else len(np.atleast_1d(known))
        count = SERIES_SETTINGS["horizon"].check(planned if horizon is None else horizon)
        columns = layout.future_known(known, model.context.knowns, count)
        steps = self.timeline.ahead(count, columns)
        rows = layout.rows_of(steps, layout.future_exog(exog, model.context.exogs, len(steps.values)))
        if layout.ends_between_steps(steps):
            rows = rows.followed_by(layout.step_after(rows, columns[-1], model))
        forecast = model.forecast(rows, wanted.probabilities)
        if np.isnan(forecast.estimates[MEAN]).any():
            raise KafError(f"A forecast needs the last {model.reach:,} rows in full. Give a longer history.")
        estimates, notes = (
            layout.by_row(forecast.estimates, steps),
            notes_on_forecast(model, columns, forecast),
        )
        if not total:
            return wanted.predictions(np.full(count, np.nan), estimates, steps.labels, notes=notes)
        summed = model.total(estimates, layout.by_row(forecast.deviations, steps), wanted.probabilities)
        first, (last,) = steps.labels(slice(1)), steps.labels(slice(count - 1, None))
        return wanted.predictions(np.full(1, np.nan), summed, first.__getitem__, until=last, notes=notes)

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
        pending.take_passed(twin, series)
        rows = layout.rows_of(twin.timeline.advance(series))
        made = roll_over(twin.model, self.request, rows, horizon, most_origins, wanted.probabilities, learn)
        return wanted.predictions(*made, lambda part: [])

    def _take_new(self, given: Series, wanted: Wanted, *, learn: bool) -> Predictions:
        if given.rules.merges:  # these rows may finish a period that was left open
            series, skipped, *_ = self.timeline.admit(given, stream=False)
        else:
            series = self.timeline.unseen(given)
            skipped = len(given) - len(series)
        made, stale = self._take(series, wanted, learn=learn), [NOTHING_NEW] * (skipped >= len(given))
        return replace(made, notes=[note_on_skipped(skipped)], warnings=stale) if skipped else made

    def _take(self, series: Series, wanted: Wanted, *, learn: bool) -> Predictions:
        # Checked before anything moves, so that a refusal leaves the forecaster as it was.
        require_moderate(series.values)
        if len(series):
            layout.require_columns(series.exog, self.model.context.exogs, "exog")
            layout.require_columns(series.known, self.model.context.knowns, "known")
        pending.take_passed(self, series)
        steps = self.timeline.advance(series)
        rows = layout.rows_of(steps)
        self.model, estimates = run(self.model, self.request, rows, wanted.probabilities, learn=learn)
        if layout.ends_between_steps(steps):
            after = layout.step_after(rows, series.known[-1], self.model)
            estimates = np.hstack([estimates, self.model.forecast(after, wanted.probabilities).estimates])
        return wanted.predictions(series.values, layout.by_row(estimates, steps), steps.labels)

    def _wanted(self, level: float | None, quantiles: Iterable[float] | None) -> Wanted:
        if level is None and quantiles is None:
            return self.wanted
        return Wanted.of(level, self.wanted.quantiles if quantiles is None else quantiles)
