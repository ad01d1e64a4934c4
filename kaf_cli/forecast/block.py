"""A block of series: their models, and where each stands in its calendar."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.errors import KafError
from kaf_cli.forecast import training
from kaf_cli.forecast.advice import advice_on_forecast
from kaf_cli.forecast.backtest import Backtest, stride_over
from kaf_cli.forecast.pipeline import MEAN, QUANTILES, Forecast, Pipeline
from kaf_cli.forecast.predictions import Predictions, Wanted, no_labels
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.select.choice import require_moderate
from kaf_cli.forecast.traits import given_traits
from kaf_cli.models.base import Context
from kaf_cli.models.bounds import Limits
from kaf_cli.models.shared.pool import Pool
from kaf_cli.numerics.ragged import Segments, offsets_of
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel
from kaf_cli.series.rules import TimeRules
from kaf_cli.series.series import Series
from kaf_cli.series.steps import Steps
from kaf_cli.series.timeline import Timeline

NOTHING = Wanted()


class Future(NamedTuple):
    """The rows to forecast, by their columns. The exogenous ones are empty unless they are given."""

    known: Floats
    exog: Floats | None = None


class Block(Rowwise):
    """Each method takes an item for every series, and leaves alone a series whose item is None."""

    def __init__(
        self,
        ids: Sequence[str | None],
        timelines: Sequence[Timeline],
        rules: Sequence[TimeRules],
        pipeline: Pipeline,
    ) -> None:
        self.ids, self.timelines, self.rules, self.pipeline = (
            list(ids),
            list(timelines),
            list(rules),
            pipeline,
        )

    @classmethod
    def untrained(cls, all_series: Sequence[Series], request: Request, pool: Pool | None = None) -> Self:
        """With settings that suit the series, and standing before their first rows."""
        timelines, first = [Timeline.start(series) for series in all_series], all_series[0]
        context = Context(first.exog.shape[1], first.known.shape[1], pool)
        steps = [timeline.steps_of(series) for timeline, series in zip(timelines, all_series, strict=True)]
        panel, traits = (
            Panel.of_steps(steps, context.exogs, context.knowns),
            [given_traits(*each, request) for each in zip(all_series, timelines, strict=True)],
        )
        pipeline = training.untrained(request, context, panel, traits)
        return cls([each.id for each in all_series], timelines, [each.rules for each in all_series], pipeline)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def request(self) -> Request:
        return self.pipeline.request

    @property
    def context(self) -> Context:
        return self.pipeline.context

    @property
    def leading_columns(self) -> int:
        return self.pipeline.leading_columns

    def history(self, row: int) -> Floats:
        """A series' last values, step by step."""
        return self.pipeline.history.values(row)

    def limit(self, limits: Limits) -> None:
        """Use this --min and --max in place of the model's own. They are not saved."""
        pairs = zip(limits, self.request.limits, strict=True)
        self.pipeline.limits = Limits(*(own if given is None else given for given, own in pairs)).checked()

    def retune(self, pool: Pool | None = None) -> None:
        """Choose the settings again, from the rows that the models keep, and with any pool given."""
        context, has_rows = (
            self.context._replace(pool=pool or self.context.pool),
            self.pipeline.history.rows().value_counts > 0,
        )
        self.pipeline.traits = [each._replace(trusts_slope=False) for each in self.pipeline.traits]
        if has_rows.all():
            self.pipeline = training.retuned(self.pipeline, context)
        elif has_rows.any():
            self.pipeline.put(
                rows := has_rows.nonzero()[0], training.retuned(self.pipeline.take(rows), context)
            )

    def restart(self, all_series: Sequence[Series | None]) -> None:
        """Stand before the first rows of separate series, and keep what was learnt."""
        if rows := [row for row, series in enumerate(all_series) if series is not None]:
            with self.pipeline.only(np.array(rows)) as some:
                some.restart()
        for row in rows:
            self.timelines[row] = self.timelines[row].restarted(all_series[row])  # type: ignore[arg-type]

    def update(
        self, all_series: Sequence[Series | None], wanted: Wanted = NOTHING, *, learn: bool = True
    ) -> list[Predictions]:
        """Predict each of these new rows before seeing it, and then take it in."""
        steps, panel = self._advance(all_series)
        return self._answers(
            all_series,
            steps,
            panel,
            training.run(self.pipeline, panel, wanted.probabilities, learn=learn),
            wanted,
        )

    def skim(self, all_series: Sequence[Series | None]) -> None:
        """Move past these rows without predicting them. Only the kept rows are then of use."""
        self.pipeline.skim(self._advance(all_series)[1])

    def backtest(
        self,
        all_series: Sequence[Series],
        horizon: int,
        most_cutoffs: int,
        wanted: Wanted,
        *,
        learn: bool = True,
    ) -> tuple[list[Predictions], list[Predictions]]:
        """Like `update`. It also gives forecasts from cutoffs in these rows, as arrays by cutoff and step.

        Every cutoff has its whole horizon in the rows.
        """
        steps, panel = self._advance(all_series)
        if (shortest := int(panel.lengths.min())) < horizon:
            raise KafError(
                f"--horizon {horizon:,} is longer than the {shortest:,} rows of the test part. See --test."
            )
        cutoffs = [
            np.arange(0, count, stride_over(count, most_cutoffs)) for count in panel.lengths - horizon + 1
        ]
        table = Backtest(panel, cutoffs, np.full(len(self), horizon))
        one_step, ahead = table.roll(
            _Estimator(self.pipeline, wanted.probabilities), table.stages(), learn=learn
        )
        spans = map(table.by_series.span, range(len(self)))
        forecasts = [wanted.predictions(table.actual[own], ahead[:, own], no_labels) for own in spans]
        return self._answers(all_series, steps, panel, one_step, wanted), forecasts

    def forecast(
        self, futures: Sequence[Future], wanted: Wanted = NOTHING, *, total: bool = False
    ) -> list[Predictions]:
        """The rows after the last one taken, whatever is pending. It changes no later result."""
        steps = [
            timeline.ahead(len(each.known), each.known)
            for timeline, each in zip(self.timelines, futures, strict=True)
        ]
        panel = self._future_panel(steps, futures)
        made, doubts = self.pipeline.forecast(panel)
        for row in panel.owners[np.isnan(made.distribution.mean)][:1].tolist():
            reach = min((each.line.reach for each in self.pipeline.ensemble.filters_of(row)), default=1)
            raise KafError(f"A forecast needs the last {reach:,} rows in full. Give a longer history.")

        advice = [advice_on_forecast(self.pipeline, row, panel, doubts)._asdict() for row in range(len(self))]
        if total:
            sums = _totals(made, [panel.offsets[row] + each.rows for row, each in enumerate(steps)], wanted)
            return [
                wanted.predictions(
                    np.full(1, np.nan),
                    sums[:, [row]],
                    each.labels(slice(1)).__getitem__,
                    until=each.labels(slice(len(each.rows) - 1, None))[0],
                    **advice[row],
                )
                for row, each in enumerate(steps)
            ]
        estimates = made.estimates(wanted.probabilities)
        return [
            wanted.predictions(
                np.full(len(each.rows), np.nan),
                each.by_row(estimates[:, panel.span(row)]),
                each.labels,
                **advice[row],
            )
            for row, each in enumerate(steps)
        ]

    def _advance(self, all_series: Sequence[Series | None]) -> tuple[list[Steps | None], Panel]:
        """Move the timelines past these rows. The models first take any pending rows that those pass over."""
        for series in filter(None, all_series):  # before anything moves, so that a refusal changes nothing
            require_moderate(series.values)
            self.require_columns(series.exog, series.known)
        pairs = list(zip(self.timelines, all_series, strict=True))
        if any(passed := [series and timeline.release(series) for timeline, series in pairs]):
            training.run(self.pipeline, self._steps_of(passed)[1])
        return self._steps_of(all_series)

    def require_columns(self, exog: Floats | None, known: Floats) -> None:
        for kind, columns, count in (
            ("exog", exog, self.context.exogs),
            ("known", known, self.context.knowns),
        ):
            if columns is not None and columns.shape[1] != count:
                raise KafError(f"The model takes {count} {kind} columns, not {columns.shape[1]}.")
            if columns is not None and count:
                require_moderate(columns)

    def _steps_of(self, all_series: Sequence[Series | None]) -> tuple[list[Steps | None], Panel]:
        steps = [
            timeline.advance(series) if series else None
            for timeline, series in zip(self.timelines, all_series, strict=True)
        ]
        return steps, Panel.of_steps(steps, self.context.exogs, self.context.knowns)

    def _answers(
        self,
        all_series: Sequence[Series | None],
        steps: Sequence[Steps | None],
        panel: Panel,
        estimates: Floats,
        wanted: Wanted,
    ) -> list[Predictions]:
        own = [estimates[:, panel.span(row)] for row in range(len(self))]
        if any(between := [bool(each and each.ends_between) for each in steps]):
            tables = [
                self._step_after(series.known)[: int(flag)] if series else panel.table[:0]
                for series, flag in zip(all_series, between, strict=True)
            ]
            after = Panel.of(
                tables, [self.pipeline.next_clock(row, flag) for row, flag in enumerate(between)], panel.exogs
            )
            more = self.pipeline.forecast(after)[0].estimates(wanted.probabilities)
            own = [np.hstack([each, more[:, after.span(row)]]) for row, each in enumerate(own)]
        return [
            wanted.predictions(series.values, each.by_row(rows), each.labels)
            if series and each
            else wanted.predictions(np.empty(0), rows, no_labels)
            for series, each, rows in zip(all_series, steps, own, strict=True)
        ]

    def _future_panel(self, all_steps: Sequence[Steps], futures: Sequence[Future]) -> Panel:
        tables, clocks = [], []
        for row, (steps, future) in enumerate(zip(all_steps, futures, strict=True)):
            exog = np.full((len(steps.values), self.context.exogs), np.nan)
            if future.exog is not None:
                exog[: len(future.exog), : future.exog.shape[1]] = future.exog[: len(exog)]
            table, clock = replace(steps, exog=exog).table, steps.clock
            if steps.ends_between and clock is not None:
                last = (
                    clock[-1:] + (self.pipeline.traits[row].step_seconds or 0)
                    if len(clock)
                    else self.pipeline.next_clock(row, 1)
                )
                table, clock = np.vstack([table, self._step_after(future.known)]), np.append(clock, last)
            tables.append(table)
            clocks.append(clock)
        return Panel.of(tables, clocks, self.context.exogs)

    def _step_after(self, known: Floats) -> Floats:
        """A row in an hour that the clock repeats is answered by the step that follows."""
        return np.concatenate([np.full(self.context.exogs, np.nan), known[-1], [np.nan]])[None]


class _Estimator(NamedTuple):
    """A pipeline as a backtest takes it."""

    pipeline: Pipeline
    probabilities: Floats

    def observe(self, batch: Panel, *, learn: bool) -> Floats:
        return training.run(self.pipeline, batch, self.probabilities, learn=learn)

    def forecast(self, batch: Panel) -> Floats:
        return self.pipeline.forecast(batch)[0].estimates(self.probabilities)


def _totals(made: Forecast, rows: Sequence[Ints], wanted: Wanted) -> Floats:
    """The estimates of the sum of these rows of each series."""
    index, series = np.concatenate(rows), Segments(offsets_of([len(each) for each in rows]))
    sums = [series.sums(each[index]) for each in made.estimates(np.empty(0))[MEAN:QUANTILES]]
    return np.vstack([*sums, made.distribution.take(index, series).total_quantiles(wanted.probabilities)])
