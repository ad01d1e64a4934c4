"""One series in Python, as an array or a pandas Series."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.files import replacing
from kaf_cli.forecast.advice import NOTHING_NEW, SEPARATE, Advice, advice_on, note_on_skipped
from kaf_cli.forecast.block import Block, Future
from kaf_cli.forecast.facts import Facts, facts_of
from kaf_cli.forecast.pending import move_to_origin, split_end
from kaf_cli.forecast.predictions import Predictions, Wanted
from kaf_cli.forecast.request import Request
from kaf_cli.models.options import NO_FUTURE_KNOWN, SERIES_SETTINGS
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.tidy import from_arrays
from kaf_cli.series.timeline import Timeline
from kaf_cli.store.collection import Collection, Name
from kaf_cli.store.records import Shared
from kaf_cli.threads import one_thread
from kaf_cli.wording import as_id, as_text, listed


class Forecaster:
    """Predicts one series, and learns from it one value at a time.

    >>> forecaster = Forecaster.fit([3, 1, 4] * 20, algo="seasonal-naive")
    >>> forecaster.update([3, 2]).prediction
    array([3., 1.])
    >>> forecaster.forecast(3).prediction
    array([4., 3., 2.])
    """

    def __init__(self, block: Block, shared: Shared, wanted: Wanted | None = None) -> None:
        """The block has one series."""
        self.block, self._shared, self._usual = block, shared, wanted or Wanted(None, shared.quantiles)

    @classmethod
    @one_thread
    def fit(
        cls,
        values: ArrayLike,
        exog: ArrayLike | None = None,
        *,
        known: ArrayLike | None = None,
        censored: ArrayLike | None = None,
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
        series, unfinished = split_end(_as_series(values, _with_flags(exog, censored), known, rules))
        series = series if censored is None else replace(series, censored=True)
        block = Block.untrained([series], request)
        block.update([series])
        block.timelines[0].hold(unfinished)
        return cls(block, Shared(quantiles=wanted.quantiles), wanted)

    @classmethod
    @one_thread
    def load(cls, path: str | os.PathLike[str], id: object = None) -> Self:
        """Open a model file. If it holds many series, `id` names one."""
        every: list[Name] = []

        def name_among(ids: list[Name]) -> Name:
            every[:] = ids
            return ids[0] if id is None and len(ids) == 1 else as_id(id)

        collection = Collection.load(os.fspath(path), only=name_among)
        if (name := name_among(every[:])) not in collection:
            raise KafError(f"{path}: give one of the model's ids: {listed([str(each) for each in every])}.")
        return cls(collection.series(name), collection.shared)

    @one_thread
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that holds this series. A crash leaves the old file or the new one."""
        with replacing(os.fspath(path)) as file:
            Collection(self._shared, [self.block]).save(file)

    def copy(self) -> Self:
        return type(self)(self.block.copy(), self._shared, self._usual)

    @property
    def settings(self) -> dict[str, Any]:
        """Given and chosen, under the options' names. Passed to `fit`, they give the same model."""
        return self.block.pipeline.settings[0].options()

    @property
    def id(self) -> str | None:
        return self.block.ids[0]

    @property
    def timeline(self) -> Timeline:
        return self.block.timelines[0]

    @property
    def history(self) -> Floats:
        """The last values."""
        return self.block.history(0)

    @one_thread
    def facts(self) -> Facts:
        return facts_of(self.block.pipeline, self._shared.schema)[0]

    def advice(self) -> Advice:
        """What a user should hear once the model has taken a file."""
        return advice_on(self.block.pipeline, 0, self.timeline.last_label)

    @one_thread
    def restart(self, series: Series) -> None:
        """Stand before the first row of a separate series, and keep what was learnt."""
        self.block.restart([series])

    @one_thread
    def retune(self) -> None:
        """Choose the settings again, from the rows that the model keeps."""
        self.block.retune()

    @one_thread
    def update(
        self,
        values: ArrayLike | Series,
        exog: ArrayLike | None = None,
        *,
        learn: bool = True,
        level: float | None = None,
        quantiles: Iterable[float] | None = None,
        known: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> Predictions:
        """Go on with the series: predict each value before seeing it, and then learn from it.

        Dated rows that it has seen are skipped, or without `learn` are predicted as a separate series.
        """
        if censored is None and self.block.leading_columns < self.block.context.exogs:
            censored = np.zeros(len(values) if isinstance(values, Series) else np.size(values))
        exog = _with_flags(exog, censored)
        given, wanted = _as_series(values, exog, known, self.block.rules[0]), self._wanted(level, quantiles)
        if given is values or not given.times or self.timeline.calendar is None:
            return self.block.update([given], wanted, learn=learn)[0]
        if learn or not self.timeline.overlaps(given):
            return self._take_new(given, wanted, learn=learn)
        twin = self.copy()
        twin.restart(given)
        made = twin._take_new(given, wanted, learn=False)
        self._take_new(given, Wanted(), learn=False)
        return replace(made, notes=[SEPARATE])

    @one_thread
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
        """The steps after the last row seen. It changes nothing.

        `known` has a row for each step. `exog` may have rows for the first ones, and the rest are estimated.
        """
        if horizon is not None and until is not None:
            raise UsageError("Give horizon or until, not both.")
        block = self.block.copy() if self.timeline.pending else self.block
        (warnings,), (timeline,), context = move_to_origin(block), block.timelines, block.context
        horizon = horizon if until is None else timeline.rows_until(as_text(until))
        if timeline.pending and known is None:
            known = timeline.plan(None, horizon).known
            horizon = len(known)
        planned = block.request.horizon or 1 if known is None else len(np.atleast_1d(known))
        count = SERIES_SETTINGS["horizon"].check(planned if horizon is None else horizon)

        if known is None and context.knowns:
            raise UsageError(NO_FUTURE_KNOWN)
        block.require_columns(None, columns := np.empty((count, 0)) if known is None else _columns(known))
        if len(columns) < count:
            raise KafError(f"The known columns have {len(columns):,} rows, and the forecast has {count:,}.")
        future = Future(columns[:count], _future_exog(exog, block.leading_columns, count))
        (made,) = block.forecast([future], self._wanted(level, quantiles), total=total)
        return replace(made, warnings=[*warnings, *made.warnings]) if warnings else made

    def _take_new(self, given: Series, wanted: Wanted, *, learn: bool) -> Predictions:
        if given.rules.merges:  # these rows may finish a period that was left open
            series, skipped, *_ = self.timeline.admit(given, stream=False)
        else:
            series = self.timeline.unseen(given)
            skipped = len(given) - len(series)
        (made,), stale = (
            self.block.update([series], wanted, learn=learn),
            [NOTHING_NEW] * (skipped >= len(given)),
        )
        return replace(made, notes=[note_on_skipped(skipped)], warnings=stale) if skipped else made

    def _wanted(self, level: float | None, quantiles: Iterable[float] | None) -> Wanted:
        if level is None and quantiles is None:
            return self._usual
        return Wanted.of(level, self._usual.quantiles if quantiles is None else quantiles)


def _as_series(
    values: ArrayLike | Series,
    exog: ArrayLike | None,
    known: ArrayLike | None,
    rules: TimeRules | None = None,
) -> Series:
    if isinstance(values, Series):
        return values
    try:
        return from_arrays(values, exog, known, **(rules.to_json() if rules else {}))
    except (TypeError, ValueError) as error:
        remedy = "" if known is None else " For known categories, use PanelForecaster."
        raise KafError(f"A series must be numbers: {error}.{remedy}") from None


def _columns(columns: ArrayLike) -> Floats:
    return _as_series(np.zeros(len(np.atleast_1d(columns))), columns, None).exog


def _with_flags(exog: ArrayLike | None, censored: ArrayLike | None) -> ArrayLike | None:
    if censored is None:
        return exog
    columns = [_columns(each) for each in (exog, censored) if each is not None]
    if len(columns[0]) != len(columns[-1]):
        raise KafError("A series needs one row of exog, and one of censored, for each value.")
    return np.hstack(columns)


def _future_exog(exog: ArrayLike | None, width: int, count: int) -> Floats | None:
    """Any that are given. The last step's are never seen, so one step needs none."""
    if exog is None or not width or count == 1:
        return None
    if (given := _columns(exog)).shape[1] != width:
        raise UsageError(f"The model takes {width} exog columns, not {given.shape[1]}.")
    return given[: count - 1]
