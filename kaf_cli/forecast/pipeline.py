"""The way of a value through a model, for a block of series at once. Every command drives this."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints, some
from kaf_cli.forecast.distribution.distribution import Distribution
from kaf_cli.forecast.distribution.errors import Errors
from kaf_cli.forecast.exog import after_given_exog
from kaf_cli.forecast.history import CLEANED, CLOCK, History
from kaf_cli.forecast.phase import Phase
from kaf_cli.forecast.request import Request
from kaf_cli.forecast.review import review
from kaf_cli.forecast.schedule import Schedule
from kaf_cli.forecast.settings import ModelSettings
from kaf_cli.forecast.traits import with_present_values
from kaf_cli.models.base import CHUNK, Adjustment, Batch, Context, Traits
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.models.calendar.model import Calendar
from kaf_cli.models.ceilings import Ceilings
from kaf_cli.models.ensemble import Ensemble
from kaf_cli.models.increments import Increments
from kaf_cli.models.registry import MODELS
from kaf_cli.models.screen import Screen, Screened, without_flags
from kaf_cli.models.shared.effects import Effects
from kaf_cli.models.shared.pool import Pool
from kaf_cli.numerics.ragged import Index
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.panel import Panel

NOISE_TO_A_FILTER, NOISE_TO_A_BLEND = 30, 200  # errors that must show a series to be noise
MEAN, NAIVE, SEASONAL_NAIVE, QUANTILES = range(4)  # the rows of a table of estimates; the quantiles come last


class Forecast(NamedTuple):
    distribution: Distribution
    naive: Floats
    seasonal_naive: Floats | float

    def estimates(self, probabilities: Floats) -> Floats:
        table = np.empty((QUANTILES + len(probabilities), len(self.naive)))
        table[MEAN] = self.distribution.mean
        table[NAIVE], table[SEASONAL_NAIVE] = self.naive, self.seasonal_naive
        if len(probabilities):
            table[QUANTILES:] = self.distribution.quantiles(probabilities)
        return table


class Doubts(NamedTuple):
    """About the forecast of each series."""

    held_at: Floats  # the first bound that it ran into, or NaN
    disputed: Floats  # the share of its steps at which its members disagree by more than its errors


class Pipeline(Rowwise):
    """A value loses its special day's effect, is screened, predicted with a distribution, and learnt."""

    saved = (
        *("increments", "calendar", "effects", "screen", "bounds", "ceilings", "ensemble", "errors"),
        *("history", "schedule", "phase", "samples", "warm_ups"),
    )

    def __init__(
        self,
        request: Request,
        context: Context,
        settings: Sequence[ModelSettings],
        traits: Sequence[Traits],
        plain: Sequence[bool] = (),
    ) -> None:
        """A `plain` model gives its members' predictions as they are, as every model of format 1 did."""
        self.request, self.context, self.limits = request, context, request.limits
        self.settings, self.traits, count = list(settings), list(traits), len(settings)
        self.plain = np.array(plain or [False] * count)
        self.adapts = np.array([each.adapts for each in settings]) & ~self.plain
        self.naive_periods = np.array([min(each.season or (), default=0) for each in settings])

        self.increments, self.ceilings = Increments(traits), Ceilings(count)
        self.calendar = Calendar(
            traits, [request.uses_dates and not each for each in self.plain], context.knowns, request.holidays
        )
        self.effects = Effects(context.usual, traits, context.knowns)
        self.screen = Screen(traits, context.exogs + context.knowns)
        self.bounds = Bounds([each.adapts for each in settings])
        self.ensemble = self.new_ensemble()
        self.errors = Errors(traits, corrects=self.adapts.copy())
        self.history, self.phase = History(count, context), Phase(count)
        self.schedule = Schedule(np.zeros(count, np.int64), np.full(count, -1))
        self.kept_rows = np.maximum(self.ensemble.kept_rows, self.naive_periods)

        self.samples = np.zeros(count, np.int64)  # values that it has learnt from
        self.warm_ups = np.zeros(count, np.int64)  # the first rows of a series, which get no prediction

    @staticmethod
    def constants() -> dict[str, object]:
        """All that its saved state depends on. A model file holds them."""
        parts = {"calendar": Calendar, "screen": Screen, "errors": Errors, **MODELS}
        return {name: part.constants for name, part in parts.items()} | {"bounds": {"delay": Bounds.delay}}  # type: ignore[attr-defined]

    @property
    def leading_columns(self) -> int:
        """How many --exog columns it has."""
        return self.context.exogs - (self.traits[0].censor is not None)

    def new_ensemble(self) -> Ensemble:
        return Ensemble(
            self.request.seats, [each.members for each in self.settings], self.traits, self.context
        )

    def room(self, *, learn: bool) -> Ints | int:
        """How many rows of each series `observe` may be given, before something falls due."""
        room = self.phase.room(self.history.kept.lengths, CHUNK)
        return np.minimum(room, self.schedule.room) if learn else room

    def adjust(self, panel: Panel) -> Adjustment:
        """Take out the special days, and then the effects that siblings share. It changes nothing."""
        return self.effects.adjust(self.calendar.adjust(panel))

    def observe(self, panel: Panel, *, learn: bool) -> tuple[Forecast, Flags | None]:
        """Forecast each row before seeing it. Also returns, if it learns, the series whose refit is due."""
        panel = self.history.continued(panel, self.leading_columns)
        own = self.increments.of(panel)
        adjustment = self.adjust(own)
        screened = self._screened(adjustment.rows)
        seen = without_flags(panel, self.traits).with_values(screened.values)
        batch = self._bounded(self.bounds, seen, screened.marks)
        closed, actual = self.ceilings.lower(batch, own.values), own.values
        predictions = batch.possible(adjustment.restore(self.ensemble.observe(batch, learn=learn)))
        if (censor := self.traits[0].censor) is not None:
            actual = np.where(panel.table[:, censor] > 0, adjustment.restore(screened.values), actual)
        distribution = self.errors.observe(predictions, actual, screened.wild | closed, batch)
        if some(self.increments.adds_up):
            distribution = distribution.moved(
                self.increments.advance(panel, distribution.mean), self.limits.numbers
            )
        if some((left := self.warm_ups + panel.lengths - self.bounds.steps) > 0):
            distribution.mean = np.where(panel.places < panel.spread(left), np.nan, distribution.mean)
        seasonal_naive = self.history.seasonal_naive(panel, self.naive_periods)
        # A review that is owed needs the rows that were kept when it fell due.
        since = self.schedule.since + panel.lengths if learn else self.schedule.since
        naive = self.history.add(panel, screened, self.kept_rows + np.minimum(since, self.kept_rows))
        made = Forecast(distribution, naive, seasonal_naive)
        if self.phase.pattern.rows:
            self._place()
        if not learn:
            return made, None
        self.calendar.add(own)
        self.samples += panel.counts(~np.isnan(panel.values + distribution.mean))
        return made, self.schedule.count(panel.lengths, panel.value_counts, self.kept_rows)

    def forecast(self, panel: Panel) -> tuple[Forecast, Doubts]:
        """For these next rows, which have no values. NaN means that a window has not filled.

        Only an owed review changes it.
        """
        if panel.lengths.max() > 1:
            self.review()
        panel, informed = self.history.ahead(panel), after_given_exog(panel, self.leading_columns)
        seasonal_naive = self.history.repeated(panel, self.naive_periods)
        batch = self._bounded(self.bounds.copy(), without_flags(panel, self.traits))
        self.ceilings.lower(batch, panel.values)
        adjusted, apart = self.ensemble.forecast(batch, informed)
        firsts = np.append(adjusted, np.nan)[panel.offsets[:-1]]
        noise = self.errors.noise_means(self._fewest_for_noise(), firsts)
        predictions = batch.possible(self.adjust(panel).restore(adjusted))
        distribution, disputed = self.errors.ahead(predictions, apart, batch, noise)
        if self.increments.adds_up.any():
            distribution = self._added_up(distribution, panel)
        held_at = self.bounds.first_reached(adjusted, batch)
        held_at[~np.isnan(noise) | self.increments.adds_up] = np.nan
        made = Forecast(distribution, panel.spread(self.history.last), seasonal_naive)
        return made, Doubts(held_at, disputed)

    def refit(self, due: Flags) -> None:
        """Fit these series' models again, on the rows that are kept."""
        self.history.trim(np.where(due, self.kept_rows, self.history.kept.lengths))
        rows = self._as_observed(*self.history.rows(CLEANED).among(due))
        if (grown := due & self.schedule.past_training).any():  # in training, these knew all the rows
            own, series = self._own_history(), grown.nonzero()[0]
            now = with_present_values(own.take(series), [self.traits[each] for each in series], self.request)
            for each, traits in zip(series.tolist(), now, strict=True):
                self.traits[each] = traits
            self.screen.fit(self.traits)
            self.errors.fit(self.traits)
            self.calendar.fit(grown, own)
        self.ceilings.fit(self.traits, due & self.adapts)
        self.ensemble.fit(rows, self.traits)

    def skim(self, panel: Panel) -> None:
        """Keep these rows and do nothing else, which leaves it fit only to be sampled."""
        panel, none = self.history.continued(panel, self.leading_columns), np.zeros((panel.rows, 2))
        self.history.add(panel, Screened(panel.values, none, none[:, 0] > 0), self.kept_rows)

    def change_pool(self, pool: Pool) -> None:
        """A blend's backtest uses the pool, so any that is owed is made first."""
        if self.context.pool:
            self.review(self.ensemble.blends)
            self.context = self.context._replace(pool=pool)
            self.effects.use(pool.usual, self.traits)
            for model in self.ensemble.models.values():
                model.context = self.context

    def review(self, chosen: Flags | bool = True) -> None:
        """Make the backtests that are owed, on the rows that were kept when each fell due."""
        if not (owed := self.schedule.owed & chosen).any():
            return
        whole, series = self.history.rows(CLEANED), owed.nonzero()[0]
        rows, index = whole.window(0 * owed, np.maximum(whole.lengths - self.schedule.since, 0) * owed)
        kept = self._as_observed(rows, index).take(series)
        members = [self.settings[each].members for each in series]
        traits = [self.traits[each] for each in series]
        found = review(self.request, self.context, members, traits, kept)
        self.ensemble.blend.earned[series] = found.earned
        self.errors.growth.put(series, found.growth)
        self.schedule.owed[series] = False

    def restart(self) -> None:
        """Begin separate series, and keep what was learnt."""
        self.review()
        cycles = np.array([max(each.periods, default=0) for each in self.traits]) * self.ensemble.reads_steps
        tables = [np.full((cycle, self.context.exogs + self.context.knowns + 1), np.nan) for cycle in cycles]
        clocks = [self.next_clock(series, count) for series, count in enumerate(cycles.tolist())]
        cycle = self.bounds.ahead(
            self.history.continued(Panel.of(tables, clocks, self.context.exogs), self.context.exogs),
            self.limits,
        )
        self.phase.start(np.nan_to_num(self.ensemble.forecast(cycle)[0]), cycle)
        self.schedule.restart(self.history.kept.lengths)
        self.traits = [each._replace(start=0, closed=()) for each in self.traits]
        stages = self.increments, self.calendar, self.screen, self.bounds, self.ceilings, self.ensemble
        for part in (*stages, self.errors.scale):
            part.restart()
        self.history.clear()

    def next_clock(self, series: int, count: int) -> Floats:
        """About the times of a series' next steps, or NaN."""
        last = np.append(np.nan, self.history.kept[series][-1:, CLOCK])[-1]
        return last + (self.traits[series].step_seconds or 0) * np.arange(1.0, count + 1)

    def rebuild(self) -> None:
        """Learn again from the kept rows all that a change of method outdates. Filters keep their state."""
        rows = self._own_history()
        self.traits = with_present_values(rows, self.traits, self.request)
        self.ceilings.fit(self.traits, self.adapts)
        self.errors.fit(self.traits)
        rows = self.adjust(rows).rows
        self.screen, fresh = Screen(self.traits, rows.table.shape[1] - 1), self.new_ensemble()
        self.screen.backcast(rows)
        screened = self._screened(rows)
        self.history.replace_cleaned(screened)
        batch = self._as_observed(rows.with_values(screened.values), slice(None))
        since = self.schedule.since * (self.schedule.since < rows.lengths)
        self.ensemble.rebuild(fresh, batch, rows.lengths - since, self.traits)

    def _added_up(self, increments: Distribution, future: Panel) -> Distribution:
        firsts, before = self.increments.ahead(future)
        terms = np.arange(future.rows) + 1 - np.flatnonzero(firsts)[firsts.cumsum() - 1]
        sums = increments.accumulated(firsts, self.errors.growth.correlation(future.owners, terms))
        return sums.moved(before, self.limits.numbers)

    def _as_observed(self, rows: Panel, index: Index) -> Batch:
        """Some of the kept rows, with their marks."""
        return Bounds([True] * rows.count).observe(rows, self.limits, self.history.marks[index])

    def _own_history(self) -> Panel:
        """The kept rows, or their increments."""
        return Increments(self.traits).of(self.history.rows())

    def _bounded(self, bounds: Bounds, panel: Panel, marks: Floats | None = None) -> Batch:
        """A user's limits are for a running total, and not for its increments."""
        if self.limits == Limits() or not self.increments.adds_up.any():
            return bounds.observe(panel, self.limits, marks)
        free, batch = bounds.ahead(panel, Limits()), bounds.observe(panel, self.limits, marks)
        np.copyto(batch.guide, free.guide, where=panel.spread(self.increments.adds_up))
        return batch

    def _screened(self, panel: Panel) -> Screened:
        """A textbook filter sees even the wild values."""
        screened = self.screen.observe(panel)
        if not some(~self.adapts):
            return screened
        return screened._replace(values=np.where(panel.spread(self.adapts), screened.values, panel.values))

    def _place(self) -> None:
        """Number a separate series' steps anew, if its first rows fit its seasons better so."""
        rows = self.history.rows(CLEANED)
        if (moves := self.phase.first_steps(rows) - rows.starts).any():
            with self.only(moves.nonzero()[0]) as moved:
                moved.history.steps += moves[moves != 0]
                moved.screen.restart()
                moved.screen.observe(rows := moved.history.rows(CLEANED))
                moved.ensemble.replay(moved._as_observed(rows, slice(None)))

    def _fewest_for_noise(self) -> Floats:
        """Members chase noise, and a lone filter drifts on it. But a mean would hide what is known ahead."""
        fewest = [NOISE_TO_A_FILTER if each.filter else NOISE_TO_A_BLEND for each in self.settings]
        informed = (
            self.calendar.has_effects | self.effects.active | bool(self.leading_columns + self.context.knowns)
        )
        return np.where(self.adapts & ~informed, fewest, np.inf)
