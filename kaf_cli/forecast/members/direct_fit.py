"""One fit of the direct member: the kernel map, and a regression for each distance ahead on what it misses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.features.cycles import TIME_OF_DAY, cycles_in
from kaf_cli.forecast.members import direct_tracks as DT
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.direct_map import KernelMap, evenly, huber_weights
from kaf_cli.forecast.members.direct_terms import Inputs
from kaf_cli.forecast.members.direct_tracks import MAP, RESIDUAL, VALUE, Tape, Tracks

PAIRS = 3000  # of an origin and a step ahead, for each regression
SPACING = 3  # regressions are for 1, 3, 9, ... steps ahead, and steps between them interpolate
RIDGE = 10.0
REWEIGHTINGS, HUBER = 2, 0.5  # towards absolute error
SOFTNESS = 2.0  # mean absolute deviations, past which asinh compresses an input or a target
STEADY_SHARE = 0.15  # of the scale comes from all the rows, so that it never falls to 0
SPARSE = 0.6  # with this share of zeros the median says nothing, so the fit is by least squares
TOLERATED_SHORTFALL = 0.05  # of the mean
REC = 1.0
DROP = ""
ROOT = 1


class Passage(NamedTuple):
    """Some rows as a fit sees them."""

    tape: Tape
    mapped: Floats
    known: Floats  # the leading columns, standardised, as rows


class Regression(NamedTuple):
    weights: Floats
    shortfall: float  # how far its forecasts lie below the mean, in scales


def new_tracks(seasons: Sequence[int], context: Context) -> Tracks:
    daily = [each.steps for each in cycles_in(2**62, context.step_seconds, ()) if each.name == TIME_OF_DAY]
    return Tracks(seasons, context.knowns, (max(1, daily[0] / 6), daily[0]) if daily else (3,))


class Fit:
    """A function of its rows alone, which hold the step's number, its clock, the known cells and the value.

    A series that is never negative is fitted by its square roots, as its effects grow with its level.
    """

    def __init__(self, rows: Floats, seasons: Sequence[int], context: Context) -> None:
        self.rows, self.seasons, self.context, values = rows, seasons, context, rows[:, -1]
        self.present = np.flatnonzero(~np.isnan(values))
        seen = values[self.present]
        self.robust = bool((seen == 0).mean() < SPARSE)
        self.rooted = ROOT and self.robust and bool((seen < 0).mean() < 0.002)
        self.usual = np.nansum(rows[:, 2:-1], axis=0) / np.maximum((~np.isnan(rows[:, 2:-1])).sum(axis=0), 1)
        self.tracks = new_tracks(seasons, context)  # as they stand after the last row
        inputs, targets = self._inputs(self.tracks, rows), self.to_fitted(values)
        cycles = cycles_in(len(rows), context.step_seconds, seasons)
        self.map = KernelMap(inputs, targets, cycles, self.robust)
        passage = self._passage(self.tracks, inputs, targets, self.map.held_out)
        rounding = 1e-9 * np.abs(targets[self.present]).max() or 1e-300
        self.deviation = max(np.nanmean(passage.tape.deviation), rounding)
        self.farthest = int(np.log(max(1, np.ptp(self.present) / 4)) / np.log(SPACING))
        self.regressions = [self._regress(passage, 1)]

    def all_inputs(self) -> Inputs:
        return self._inputs(new_tracks(self.seasons, self.context), self.rows)

    def to_fitted(self, values: Floats) -> Floats:
        return np.copysign(np.sqrt(np.abs(values)), values) if self.rooted else values

    def to_values(self, fitted: Floats) -> Floats:
        return fitted * np.abs(fitted) if self.rooted else fitted

    def follow(self, tracks: Tracks, rows: Floats) -> Passage:
        """Move the tracks past these later rows."""
        inputs = self._inputs(tracks, rows)
        return self._passage(tracks, inputs, self.to_fitted(rows[:, -1]), self.map.predict(inputs))

    def predict(self, passage: Passage, origins: Ints, targets: Ints) -> Floats:
        """Each target row from its origin. Every sum is within a row, so no row's bits depend on another."""
        X, base, scale = self._features(passage, origins, targets)
        steps = targets - origins + 1 + passage.tape.ages[origins]
        knots = SPACING ** np.arange(self.farthest + 1)
        places = np.interp(steps, knots, np.arange(len(knots)))
        change, shortfall = np.zeros((2, len(steps)))
        self._reach(int(np.ceil(places.max())))
        for knot, regression in enumerate(self.regressions):
            shares = 1 - np.abs(places - knot)
            if (rows := np.flatnonzero(shares > 0)).size:
                change[rows] += shares[rows] * (X[rows] * regression.weights).sum(axis=1)
                shortfall[rows] += shares[rows] * regression.shortfall
        values, widths = self._decoded(change, base, scale)
        return values + shortfall * widths

    def _inputs(self, tracks: Tracks, rows: Floats) -> Inputs:
        return Inputs(rows[:, 0].astype(np.int64), rows[:, 1], tracks.known.run(rows[:, 2:-1], self.usual))

    def _passage(self, tracks: Tracks, inputs: Inputs, targets: Floats, mapped: Floats) -> Passage:
        known = self.map.terms.standardised(inputs.known)[:, self.map.terms.leading, 0].T
        return Passage(tracks.run(targets, mapped, known), mapped, known)

    def _features(self, passage: Passage, origins: Ints, targets: Ints) -> tuple[Floats, Floats, Floats]:
        """The inputs for each pair, with the base that its forecast starts from and the scale of its moves."""
        tape, mapped, known = passage.tape, passage.mapped[targets], passage.known[:, targets]
        means, columns = tape.means[:, :, origins], slice(MAP + 1, MAP + 1 + len(known))
        level = means[DT.LEVEL, RESIDUAL]
        base, recent_map = mapped + level, means[3, MAP]
        moves = [
            np.delete(means[:, RESIDUAL], DT.LEVEL, axis=0) - level,
            tape.surprises[:, origins] - level,
            means[[0, 4, 5], MAP] - recent_map,
            mapped - recent_map,
        ]
        shifts = [known - each for each in means[[0, 3, 4], columns]]
        for period, tracks in tape.seasons.items():
            at_place = tracks[:, origins + (targets - origins) % period]
            by_memory = at_place[:-1].reshape(3, -1, len(origins))
            moves += [by_memory[:, RESIDUAL]]
            if "v" not in DROP:
                moves += [by_memory[:, VALUE]]
            if "m" not in DROP:
                moves += [at_place[-1] - base]
            if "s" not in DROP:
                shifts += [each for each in by_memory[:2, columns] if each.size]
        if "k" in DROP:
            shifts = []
        deviation = np.where(np.isnan(tape.deviation[origins]), self.deviation, tape.deviation[origins])
        scale = SOFTNESS * ((1 - STEADY_SHARE) * deviation + STEADY_SHARE * self.deviation)
        X = np.vstack([np.arcsinh(np.vstack(moves) / scale), *shifts, np.ones(len(origins))])
        return np.ascontiguousarray(np.where(np.isnan(X), 0.0, X).T), base, scale

    def _decoded(self, change: Floats, base: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The forecasts and their scales, in the data's units."""
        fitted = base + scale * (np.sinh(np.clip(change, -10, 10)) if self.robust else change)
        return self.to_values(fitted), scale * (2 * np.abs(fitted) + scale) if self.rooted else scale

    def _reach(self, knot: int) -> None:
        """Make the regressions up to this one. Their inputs are too large to keep for thousands of series."""
        if knot >= len(self.regressions):
            tracks = new_tracks(self.seasons, self.context)
            inputs, targets = self._inputs(tracks, self.rows), self.to_fitted(self.rows[:, -1])
            passage = self._passage(tracks, inputs, targets, self.map.held_out)
            distances = SPACING ** np.arange(len(self.regressions), knot + 1)
            self.regressions += [self._regress(passage, distance) for distance in distances.tolist()]

    def _pairs(self, distance: int) -> tuple[Ints, Ints]:
        """Origins and targets with values, about this many steps apart."""
        later = self.present[len(self.present) // 10 + 1 :]  # the tracks need the first rows to settle
        count = min(PAIRS, len(later) * min(distance, 3))
        shares = evenly(count) ** REC if count < len(later) else np.arange(count) / count
        targets = later[-1 - (shares * len(later)).astype(int)]
        steps = np.rint(distance * (0.6 + 0.8 * evenly(count, 0.7548776662466927))).astype(int)
        origins = targets + 1 - steps
        return origins[origins > self.present[0]], targets[origins > self.present[0]]

    def _regress(self, passage: Passage, distance: int) -> Regression:
        origins, targets = self._pairs(distance)
        X, base, scale = self._features(passage, origins, targets)
        actual = self.rows[targets, -1]
        y = (self.to_fitted(actual) - base) / scale
        y = np.arcsinh(y) if self.robust else y
        # Targets that are repeated, or that share most of their way from the origin, are less evidence.
        repeats = len(targets) / len(np.unique(targets))
        ridge = RIDGE * repeats * np.sqrt(distance) * np.eye(X.shape[1])
        weights = np.linalg.solve(X.T @ X + ridge, y @ X)
        for _ in range(REWEIGHTINGS * self.robust):
            trust = huber_weights(y - X @ weights, HUBER)
            roots = np.sqrt(trust / trust.mean())
            A = X * roots[:, None]
            weights = np.linalg.solve(A.T @ A + ridge, (y * roots) @ A)
        if not self.rooted:
            return Regression(weights, 0.0)
        # Roots and absolute errors aim near the median, which on skewed data is well below the mean.
        forecasts, widths = self._decoded(X @ weights, base, scale)
        errors = np.sort(actual - forecasts)
        errors[-1 - len(errors) // 500 :] = errors[-2 - len(errors) // 500]  # but for the wildest
        missing = errors.sum() - TOLERATED_SHORTFALL * actual.sum()
        return Regression(weights, max(0.0, missing / widths.sum()))
