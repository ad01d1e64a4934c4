"""The effects that siblings share are taken out of a series before its members see it, and put back after.

They are those of the known columns and of the siblings' year. So a first promotion, or a first December,
is foreseen whichever members a series has.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import TINY, Flags, Floats, Ints, median_of_known, some, zero_for_nan
from kaf_cli.models.base import KEPT_ROWS, Adjustment, Traits
from kaf_cli.models.contrasts import Contrasts
from kaf_cli.models.shared.columns import Columns, means_of
from kaf_cli.models.shared.days import SharedDays
from kaf_cli.models.shared.siblings import Siblings
from kaf_cli.models.shared.slopes import Pairs, Prior
from kaf_cli.numerics.rowwise import Rowwise
from kaf_cli.series.days import DAY, YEAR
from kaf_cli.series.panel import Panel

MOST_SERIES, MOST_ROWS = 200, 50_000  # that the prior is fitted on
CLEARLY = 0.9  # times the misfit of factors
SIGNED = 0.05  # the share of values below 0 from which a series' effects are amounts, and not factors
OWN_YEARS = 10  # of months or quarters, from which a series knows its year better than its siblings do
CLOSED, SHUT = 0.1, 0.005  # factors below which a row tells nothing of the level, and is forecast as 0
LARGEST_LOG, ROWS_FOR_REPORTS = 30.0, 64
MATERIAL = 0.3  # of a series' noise: a change of effects for which its members must learn again


class Usual(NamedTuple):
    """The effects that are usual in a file. The prior has a slope for each column, and one for the year."""

    multiplies: bool
    columns: Columns
    siblings: Siblings
    prior: Prior
    contrasts: Contrasts
    days: SharedDays = SharedDays()

    @classmethod
    def none(cls, knowns: int) -> Self:
        columns = Columns(np.zeros(knowns), np.ones(knowns), np.zeros(knowns))
        prior = Prior(np.zeros(knowns + 1), np.ones(knowns + 1), 0.0)
        return cls(True, columns, Siblings(), prior, Contrasts.of(np.zeros((1, knowns))))

    @classmethod
    def of(cls, rows: Panel, traits: Sequence[Traits]) -> Self:
        """Effects are factors unless amounts fit clearly better. The year is measured on what they leave."""
        knowns = rows.known.shape[1]
        usual = cls.none(knowns)._replace(contrasts=Contrasts.of(rows.known))
        (usual, misfit), (adding, adding_misfit) = (
            usual._replace(multiplies=each, columns=Columns.of(rows, logs=each))._with_prior(rows, traits)
            for each in (True, False)
        )
        usual = adding if adding_misfit < CLEARLY * misfit else usual
        effects = Effects(usual, traits, knowns)
        effects.fit(rows, traits)
        siblings = Siblings.of(effects.adjust(Adjustment(rows)).rows, traits, usual.units(rows))
        return usual._replace(siblings=siblings)._with_prior(rows, traits)[0] if len(siblings.keys) else usual

    @property
    def are_any(self) -> bool:
        return some(self.columns.reach) or len(self.siblings.keys) > 0

    def check(self) -> None:
        """Raises a ValueError if its arrays do not fit each other."""
        knowns, (_, width, keys, shapes) = len(self.columns.scale), self.siblings
        sizes = {each.shape for each in (*self.columns, self.prior.mean[1:], self.prior.variance[1:])}
        if sizes != {(knowns,)} or shapes.shape[:-1] != (len(keys) + 1,) or not width > 0:
            raise ValueError("the pool has an array of the wrong shape")

    def leading(self, most: int) -> Ints:
        """The known columns with the largest effects."""
        ranked = np.argsort(-(self.prior.mean**2 + self.prior.variance)[:-1], kind="stable")
        return np.sort(ranked[self.columns.reach[ranked] > 0][:most])

    def units(self, rows: Panel) -> Floats:
        """Of each series' effects: its mean size if they are amounts, and 0 if they are factors."""
        adds = (rows.counts(rows.values < 0) > SIGNED * rows.value_counts) | (not self.multiplies)
        return adds * rows.sums(np.abs(zero_for_nan(rows.values))) / np.maximum(rows.value_counts, 1)

    def _with_prior(self, rows: Panel, traits: Sequence[Traits]) -> tuple[Self, float]:
        """Also returns the share of the changes that its effects leave."""
        if not self.are_any:
            return self, 1.0
        series = np.arange(min(rows.count, MOST_SERIES, int(rows.offsets.searchsorted(MOST_ROWS)) + 1))
        rows, traits = rows.take(series), traits[: len(series)]
        pairs = Effects(self, traits, len(self.columns.scale)).pairs(rows, traits)
        prior, slopes = Prior.fitted(pairs)
        return self._replace(prior=prior), pairs.misfit(slopes)


class Effects(Rowwise):
    """effect = slopes · departures − anchor. It is the logarithm of a factor, or else an amount."""

    saved = ("scales", "centres", "slopes", "anchors", "units", "signed", "young_until", "reported")

    def __init__(self, usual: Usual | None, traits: Sequence[Traits], knowns: int) -> None:
        self.use(usual, traits)
        count = len(traits)
        self.scales = np.ones((count, 3, knowns))  # the file's `Columns`, as they were at its last fit
        self.centres, self.slopes = np.zeros((count, knowns)), np.zeros((count, knowns + 1))
        self.anchors, self.units, self.signed = np.zeros(count), np.zeros(count), np.zeros(count, bool)
        self.young_until = np.full(count, -np.inf)  # on the clock; till then it borrows special days
        self.reported = np.zeros((count, knowns, 2))  # each effect, and whether it is for each unit more

    def use(self, usual: Usual | None, traits: Sequence[Traits]) -> None:
        """The slopes stay as they are until the next fit."""
        self.usual, self.groups = usual, (usual.siblings if usual else Siblings()).rows_of(traits)

    @property
    def active(self) -> Flags:
        return np.count_nonzero(self.slopes, axis=1) > 0

    def fit(self, rows: Panel, traits: Sequence[Traits]) -> Floats:
        """Afresh. Returns each series' noise, in the unit of its effects."""
        steps = np.array([each.step_seconds or 0 for each in traits])
        if self.usual and (young := (steps == DAY) & (rows.lengths > 0) & (rows.lengths * DAY < YEAR)).any():
            self.young_until[young] = rows.clock[rows.offsets[:-1][young]] + YEAR - DAY
        if not (self.usual and self.usual.are_any):
            return np.ones(rows.count)
        pairs = self.pairs(rows := rows.last(KEPT_ROWS), traits)
        self.slopes = self.usual.prior.slopes(pairs)
        self.slopes[(steps > YEAR / 13) & (steps * rows.value_counts >= OWN_YEARS * YEAR), -1] = 0
        # An adjusted value is that of a usual sale. With amounts it is that of the lowest, so that the bounds
        # see a value below 0 wherever the series has one.
        self.anchors[:], self.signed = 0, rows.counts(rows.values < 0) > 0
        effects = rows.padded(np.where(np.abs(rows.values) > 0, self._of(rows), np.nan))
        anchors = np.where(self.units > 0, np.fmin.reduce(effects, 1), median_of_known(effects))
        self.anchors = zero_for_nan(anchors)
        return np.sqrt(2 * (pairs.sums(pairs.contrasts**2) + self.usual.prior.noise) / (pairs.lengths + 1))

    def report(self, rows: Panel) -> None:
        """Work out each known column's effect, on average over a few of these rows."""
        if not (self.usual and some(self.slopes)):
            return
        present, (_, factors, _) = ~np.isnan(rows.values), self._adjustment(rows)
        levels = rows.sums(zero_for_nan(rows.values)) / (rows.sums(factors * present) + TINY)
        few = present & (rows.places % rows.spread(rows.lengths // ROWS_FOR_REPORTS | 1) == 0)
        rows = Panel(rows.table[few], rows.clock[few], rows.offsets_among(few), rows.starts, rows.exogs)
        for column, step in enumerate(self.usual.contrasts.steps.tolist()):
            sides = []
            for known in self.usual.contrasts.sides(column, rows.known):
                side = rows.with_values(np.nan)
                side.known[:] = known
                sides.append(rows.means(self._adjustment(side).restore(rows.spread(levels))))
            self.reported[:, column, 0] = (sides[1] - sides[0]) / (step or 1)
            self.reported[:, column, 1] = (step > 0) & self.active

    def pairs(self, rows: Panel, traits: Sequence[Traits]) -> Pairs:
        """Take these rows' scales and centres, and pair them."""
        assert self.usual
        self.scales[:], self.units = self.usual.columns, self.usual.units(rows)
        self.centres = means_of(self.usual.columns.cells(rows.known), rows)
        rows = rows.uncensored(traits[0].censor)
        return Pairs(rows, self._departures(rows), np.array([*map(_cycle, traits)]), self.units)

    def outdated(self, rows: Panel, traits: Sequence[Traits]) -> Flags:
        """The series for which a fresh fit would give other effects. Members have learnt by the old ones."""
        fresh, rows = self.copy(), rows.last(KEPT_ROWS)
        noise = fresh.fit(rows, traits)
        old, new = (np.maximum(each._of(rows), np.log(CLOSED)) for each in (self, fresh))
        changes = new - old - rows.spread(rows.means(new - old))
        return np.sqrt(rows.means(changes**2)) > MATERIAL * noise

    def adjust(self, earlier: Adjustment) -> Adjustment:
        """After the series' own special days. It changes nothing."""
        if self.usual and len(self.usual.days.factors):
            earlier = self._with_borrowed_days(earlier, self.usual.days)
        return earlier.followed_by(self._adjustment(earlier.rows)) if some(self.slopes) else earlier

    def _with_borrowed_days(self, own: Adjustment, days: SharedDays) -> Adjustment:
        rows = own.rows
        if not some(borrows := rows.clock < rows.spread(self.young_until)):
            return own
        factors = np.where(borrows & (own.factors is None or own.factors == 1), days.at(rows.clock), 1.0)
        return own.followed_by(Adjustment(rows.with_values(_divided(rows.values, factors)), factors))

    def _adjustment(self, rows: Panel) -> Adjustment:
        effects, units = self._of(rows), rows.spread(self.units)
        factors, amounts = np.exp(np.minimum(effects * (units == 0), LARGEST_LOG)), effects * units
        factors[factors < SHUT] = 0
        values = _divided(rows.values - amounts, factors)
        if some(self.units):
            floors = np.where(rows.spread(self.signed), -np.inf, np.minimum(rows.values, 0))
            values = np.maximum(values, floors)
        return Adjustment(rows.with_values(values), factors, amounts)

    def _of(self, rows: Panel) -> Floats:
        departures = zero_for_nan(self._departures(rows))
        return np.einsum("rj,rj->r", departures, rows.spread(self.slopes)) - rows.spread(self.anchors)

    def _departures(self, rows: Panel) -> Floats:
        columns = Columns(*rows.spread(self.scales).swapaxes(0, 1))
        departures = np.zeros((rows.rows, self.slopes.shape[1]))
        departures[:, :-1] = columns.standard(columns.cells(rows.known) - rows.spread(self.centres))
        if self.usual:
            departures[:, -1] = self.usual.siblings.at(self.groups, rows, as_logs=self.units == 0)
        return departures


def _divided(values: Floats, factors: Floats) -> Floats:
    return values / np.where(factors < CLOSED, np.nan, factors)


def _cycle(traits: Traits) -> int:
    """The shortest period of its calendar, but not the year, whose shape is among the effects."""
    period = min(traits.calendar_periods, default=1)
    return period if period * (traits.step_seconds or 0) < YEAR / 2 else 1
