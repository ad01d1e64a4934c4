"""One fit to one series: the kernel map, and a regression on its errors for each distance ahead."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import ROUNDING, TINY, Floats, Ints, mean_of_known, without_gaps, zero_for_nan
from kaf_cli.models.base import Traits
from kaf_cli.models.direct.cycles import cycles_in
from kaf_cli.models.direct.effects import effects_of
from kaf_cli.models.direct.kernel_map import KernelMap, evenly, fit_map, sampled
from kaf_cli.models.direct.pairs import Cutoffs, Norms, Pairs
from kaf_cli.models.direct.terms import Inputs, Terms
from kaf_cli.models.direct.tracks import Tracks, Trail
from kaf_cli.numerics.ridge import huber_weights, ridge
from kaf_cli.numerics.rowwise import State
from kaf_cli.numerics.slopes import steady_slope
from kaf_cli.series.panel import Panel

MOST_PAIRS = 3000  # of a cutoff and a target, for each regression
RECENCY = 2.5  # the power that draws more of the pairs from recent rows
SILVER = 2**0.5 - 1  # spreads the distances out of step with the targets
SPACING = 3  # regressions are for 1, 3, 9, ... steps ahead, and the steps between them interpolate
RIDGE = 7.0
REWEIGHTINGS, HUBER = 2, 0.5  # towards absolute error
TOLERATED_SHORTFALL = 0.05  # of the mean; twice as much is made up in full
MOST_SHORTFALL = 0.5  # scales; more is the trace of a jump, and not of skew
ROWS_FOR_EFFECTS = 1000


class Regression(NamedTuple):
    weights: Floats
    shortfall: float  # how far its forecasts lie below the mean, in scales


class Fit:
    """What it has learnt never changes, so the copies of a model share it.

    A series of amounts is fitted by its square roots, since its effects grow with its level.
    """

    robust: bool  # whether errors count by their size and not their square
    rooted: bool
    usual_known: Floats
    knots: Ints  # the distances ahead that have a regression
    map: KernelMap
    norms: Norms
    regressions: list[Regression]  # the further ones are made when they are first needed

    @classmethod
    def of(
        cls, rows: Panel, traits: Traits, periods: tuple[int, ...], new_tracks: Callable[[], Tracks]
    ) -> tuple[Self, Tracks]:
        """The fit, and the tracks as they stand after the last row."""
        fit, present = cls(), np.flatnonzero(~np.isnan(rows.values))
        fit.robust = traits.zeros < 0.6  # or the median is 0, and says nothing
        fit.rooted = fit.robust and traits.never_negative
        fit.usual_known = np.nan_to_num(mean_of_known(rows.known))
        fit.knots = SPACING ** np.arange(1 + int(np.log(np.ptp(present) / 4) / np.log(SPACING)))
        inputs, values, sample = (
            fit._inputs(new_tracks(), rows),
            fit._to_fitted(rows.values),
            sampled(present),
        )
        cycles, slope = (
            cycles_in(rows.rows, traits.step_seconds, periods),
            steady_slope(without_gaps(values), max(periods, default=1)),
        )
        terms = Terms.of(inputs.take(sample), values[sample], cycles, traits.weekend, trends=bool(slope))
        fit.map, held_out = fit_map(terms, inputs, values, fit.robust)

        trail = fit._trail(tracks := new_tracks(), rows, held_out)
        fit.norms = Norms.of(trail, rounding=ROUNDING * np.nanmax(np.abs(values)) or TINY)
        fit._training = rows, present, held_out, new_tracks
        fit.regressions = [fit._regress(Cutoffs(trail, fit.norms), 1)]
        return fit, tracks

    _training: tuple[Panel, Ints, Floats, Callable[[], Tracks]]  # not saved, since all that needs it is

    def state(self) -> State:
        self._reach(len(self.knots))
        weights, shortfalls = map(np.array, zip(*self.regressions, strict=True))
        own = {name: getattr(self, name) for name in ("robust", "rooted", "usual_known", "knots", "effects")}
        kernel_map = self.map._asdict() | {"terms": self.map.terms.state()}
        return own | {
            "map": kernel_map,
            "norms": self.norms._asdict(),
            "weights": weights,
            "shortfalls": shortfalls,
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        fit = cls()
        vars(fit).update(
            {name: state[name] for name in ("robust", "rooted", "usual_known", "knots", "effects")}
        )
        fit.map = KernelMap(**state["map"] | {"terms": Terms.restored(state["map"]["terms"])})
        fit.norms = Norms(**state["norms"])
        each = zip(fit.knots, state["weights"], state["shortfalls"], strict=True)
        fit.regressions = [Regression(weights, shortfall) for _, weights, shortfall in each]
        return fit

    @cached_property
    def effects(self) -> Floats:
        """For each known column, its effect and whether that is for each unit more."""
        rows, present, _, new_tracks = self._training
        if not rows.known.shape[1]:
            return np.empty((0, 2))
        sample = present[:: len(present) // ROWS_FOR_EFFECTS | 1]
        inputs, fitted = self._inputs(new_tracks(), rows).take(sample), self._to_fitted(rows.values[sample])
        return effects_of(self.map, inputs, fitted, self._to_values)

    def follow(self, tracks: Tracks, rows: Panel) -> Floats:
        """Move the tracks past these later rows, and predict each from the last value before it.

        Every sum is within one row, so no prediction's bits depend on the others.
        """
        places = np.arange(rows.rows)
        pairs = Cutoffs(self._trail(tracks, rows), self.norms).pairs(places, places)
        between = np.interp(pairs.steps, self.knots, np.arange(len(self.knots)))
        self._reach(int(np.ceil(between.max())))
        change, shortfall = np.zeros((2, rows.rows))
        for knot in range(int(between.min()), int(np.ceil(between.max())) + 1):
            shares, regression = 1 - np.abs(between - knot), self.regressions[knot]
            near = np.flatnonzero(shares > 0)
            change[near] += shares[near] * np.multiply(pairs.inputs[near], regression.weights, order="C").sum(
                axis=1
            )
            shortfall[near] += shares[near] * regression.shortfall
        values, widths = self._decoded(change, pairs)
        return values + shortfall * widths

    def _to_fitted(self, values: Floats) -> Floats:
        return np.copysign(np.sqrt(np.abs(values)), values) if self.rooted else values

    def _to_values(self, fitted: Floats) -> Floats:
        return fitted * np.abs(fitted) if self.rooted else fitted

    def _inputs(self, tracks: Tracks, rows: Panel) -> Inputs:
        return Inputs(rows.steps, zero_for_nan(rows.clock), tracks.with_means(rows.known, self.usual_known))

    def _trail(self, tracks: Tracks, rows: Panel, mapped: Floats | None = None) -> Trail:
        inputs, terms = self._inputs(tracks, rows), self.map.terms
        mapped = self.map.predict(inputs) if mapped is None else mapped
        return tracks.run(
            self._to_fitted(rows.values), mapped, terms.standardised(inputs.known)[:, terms.varying, 0].T
        )

    def _decoded(self, change: Floats, pairs: Pairs) -> tuple[Floats, Floats]:
        """The forecasts and their scales, in the data's units."""
        if self.robust:
            # Weights that add up to more than 1 would raise a jump unlike any before to a power.
            largest = np.abs(pairs.inputs).max(axis=1)
            change = np.sinh(np.clip(change, -largest, largest))
        fitted = pairs.base + pairs.scale * change
        return self._to_values(fitted), pairs.scale * (2 * np.abs(fitted) + pairs.scale if self.rooted else 1)

    def _reach(self, knot: int) -> None:
        """Make the regressions up to this one. Their inputs are too large to keep for thousands of series."""
        if distances := self.knots[len(self.regressions) : knot + 1].tolist():
            rows, _, held_out, new_tracks = self._training
            along = Cutoffs(self._trail(new_tracks(), rows, held_out), self.norms)
            self.regressions += [self._regress(along, distance) for distance in distances]

    def _regress(self, along: Cutoffs, distance: int) -> Regression:
        rows, present, *_ = self._training
        cutoffs, targets = _sample(present, distance)
        pairs, actual = along.pairs(cutoffs, targets), rows.values[targets]
        X, y = pairs.inputs, (self._to_fitted(actual) - pairs.base) / pairs.scale
        y = np.arcsinh(y) if self.robust else y
        penalty = RIDGE * np.sqrt(distance)  # far targets share most of their way, so each is less evidence
        weights = ridge(X, y, penalty)
        for _ in range(REWEIGHTINGS if self.robust and len(y) else 0):
            # An error counts by its size in the data's units too, and for more if it is recent.
            trust = huber_weights(y - X @ weights, HUBER) * np.sqrt(pairs.scale * np.exp(targets / rows.rows))
            weights = ridge(X, y, penalty, trust / trust.mean())
        forecasts, widths = self._decoded(X @ weights, pairs)
        shortfall = _shortfall(actual, forecasts) / (widths.sum() + TINY) if self.rooted else 0.0
        return Regression(weights, min(shortfall, MOST_SHORTFALL))


def _sample(present: Ints, distance: int) -> tuple[Ints, Ints]:
    """Cutoffs, and targets with values about this many steps after them."""
    targets = later = present[len(present) // 10 + 1 :]  # the tracks need the first rows to settle
    if len(later) > MOST_PAIRS:
        targets = later[-1 - (evenly(MOST_PAIRS) ** RECENCY * len(later)).astype(int)]
    cutoffs = targets + 1 - np.rint(distance * (0.6 + 0.8 * evenly(len(targets), SILVER))).astype(int)
    return cutoffs[cutoffs > present[0]], targets[cutoffs > present[0]]


def _shortfall(actual: Floats, forecasts: Floats) -> float:
    """What the forecasts' total lacks, if it is much. Roots and absolute errors aim near the median."""
    lacking, tolerated = (actual - forecasts).sum(), TOLERATED_SHORTFALL * np.abs(actual).sum()
    return lacking * np.clip(lacking / tolerated - 1, 0, 1) if tolerated else 0.0
