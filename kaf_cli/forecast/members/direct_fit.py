"""One fit of the direct member: the kernel map, and a regression on its errors for each distance ahead."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints, mean_of_known
from kaf_cli.filters.state import State
from kaf_cli.forecast.features.cycles import cycles_in
from kaf_cli.forecast.members.base import Context
from kaf_cli.forecast.members.direct_map import KernelMap, evenly, fit_map, huber_weights, sampled
from kaf_cli.forecast.members.direct_pairs import Norms, Origins, Pairs
from kaf_cli.forecast.members.direct_terms import Inputs, Terms
from kaf_cli.forecast.members.direct_tracks import Tape, Tracks

MOST_PAIRS = 3000  # of an origin and a target, for each regression
RECENCY = 1.5  # the power that draws more of the pairs from recent rows
SILVER = 2**0.5 - 1  # spreads the distances out of step with the targets
SPACING = 3  # regressions are for 1, 3, 9, ... steps ahead, and the steps between them interpolate
RIDGE = 10.0
REWEIGHTINGS, HUBER = 2, 0.5  # towards absolute error
SPARSE = 0.6  # with this share of zeros the median says nothing, so the fit is by least squares
STRAY_NEGATIVES = 0.002  # the share of values below 0 that a series of amounts may have
TOLERATED_SHORTFALL = 0.05  # of the mean; twice as much is made up in full
MOST_SHORTFALL = 0.5  # scales; more is the trace of a jump, and not of skew


class Regression(NamedTuple):
    weights: Floats
    shortfall: float  # how far its forecasts lie below the mean, in scales


class Fit:
    """A function of its rows alone, which hold the step's number, its clock, the known cells and the value.

    A series of amounts is fitted by its square roots, since its effects grow with its level.
    """

    def __init__(self, rows: Floats, seasons: Sequence[int], context: Context) -> None:
        """It is ready after `learn` or `restore`."""
        self.rows, self.seasons, self.context = rows, seasons, context
        self.present = np.flatnonzero(~np.isnan(rows[:, -1]))
        values = rows[self.present, -1]
        self.robust = bool((values == 0).mean() < SPARSE)
        self.rooted = self.robust and bool((values < 0).mean() < STRAY_NEGATIVES)
        self.usual_known = np.nan_to_num(mean_of_known(rows[:, 2:-1]))
        self.knots = SPACING ** np.arange(1 + int(np.log(np.ptp(self.present) / 4) / np.log(SPACING)))
        sample, cycles = sampled(self.present), cycles_in(len(rows), context.step_seconds, seasons)
        self.terms = Terms(self.training_inputs().take(sample), self.to_fitted(rows[sample, -1]), cycles)

    def learn(self) -> Tracks:
        """Fit the map and the first regression. Returns the tracks as they stand after the last row."""
        values, tracks = self.to_fitted(self.rows[:, -1]), Tracks(self.seasons, self.context)
        self.map, self._held_out = fit_map(self.terms, self.training_inputs(), values, self.robust)
        tape = self._tape(tracks, self.rows, self._held_out)
        self.norms = Norms.of(tape, rounding=1e-9 * np.nanmax(np.abs(values)) or 1e-300)
        self.regressions = [self._regress(Origins(tape, self.norms), 1)]
        return tracks

    def state(self) -> State:
        self._reach(len(self.knots))
        weights, shortfalls = map(np.array, zip(*self.regressions, strict=True))
        deviation, gaps, map_range = self.norms
        return {
            "map": self.map.weights,
            "intercept": self.map.intercept,
            "deviation": deviation,
            "gaps": gaps,
            "map_range": map_range,
            "weights": weights,
            "shortfalls": shortfalls,
        }

    def restore(self, state: State) -> None:
        self.map = KernelMap(self.terms, state["map"], state["intercept"])
        self.norms = Norms(state["deviation"], state["gaps"], state["map_range"])
        each = zip(self.knots, state["weights"], state["shortfalls"], strict=True)
        self.regressions = [Regression(weights, shortfall) for _, weights, shortfall in each]

    def to_fitted(self, values: Floats) -> Floats:
        return np.copysign(np.sqrt(np.abs(values)), values) if self.rooted else values

    def to_values(self, fitted: Floats) -> Floats:
        return fitted * np.abs(fitted) if self.rooted else fitted

    def training_inputs(self) -> Inputs:
        return self.inputs(Tracks((), self.context), self.rows)

    def follow(self, tracks: Tracks, rows: Floats) -> Origins:
        """Move the tracks past these later rows."""
        return Origins(self._tape(tracks, rows), self.norms)

    def predict(self, pairs: Pairs) -> Floats:
        """Every sum is within one pair, so no prediction's bits depend on the others."""
        places = np.interp(pairs.steps, self.knots, np.arange(len(self.knots)))
        self._reach(int(np.ceil(places.max())))
        change, shortfall = np.zeros((2, len(places)))
        for knot, regression in enumerate(self.regressions):
            shares = 1 - np.abs(places - knot)
            if (near := np.flatnonzero(shares > 0)).size:
                products = np.multiply(pairs.inputs[near], regression.weights, order="C")
                change[near] += shares[near] * products.sum(axis=1)
                shortfall[near] += shares[near] * regression.shortfall
        values, widths = self._decoded(change, pairs)
        return values + shortfall * widths

    def inputs(self, tracks: Tracks, rows: Floats) -> Inputs:
        known = tracks.known.run(rows[:, 2:-1], self.usual_known)
        return Inputs(rows[:, 0].astype(np.int64), rows[:, 1], known)

    def _tape(self, tracks: Tracks, rows: Floats, mapped: Floats | None = None) -> Tape:
        inputs = self.inputs(tracks, rows)
        mapped = self.map.predict(inputs) if mapped is None else mapped
        known = self.terms.standardised(inputs.known)[:, self.terms.varying, 0].T
        return tracks.run(self.to_fitted(rows[:, -1]), mapped, known)

    def _decoded(self, change: Floats, pairs: Pairs) -> tuple[Floats, Floats]:
        """The forecasts and their scales, in the data's units."""
        if self.robust:
            # Weights that add up to more than 1 would raise a jump unlike any before to a power.
            largest = np.abs(pairs.inputs).max(axis=1)
            change = np.sinh(np.clip(change, -largest, largest))
        fitted = pairs.base + pairs.scale * change
        return self.to_values(fitted), pairs.scale * (2 * np.abs(fitted) + pairs.scale if self.rooted else 1)

    def _reach(self, knot: int) -> None:
        """Make the regressions up to this one. Their inputs are too large to keep for thousands of series."""
        if distances := self.knots[len(self.regressions) : knot + 1].tolist():
            tape = self._tape(Tracks(self.seasons, self.context), self.rows, self._held_out)
            origins = Origins(tape, self.norms)
            self.regressions += [self._regress(origins, distance) for distance in distances]

    def _sample(self, distance: int) -> tuple[Ints, Ints]:
        """Origins, and targets with values about this many steps after them."""
        later = self.present[len(self.present) // 10 + 1 :]  # the tracks need the first rows to settle
        targets = later
        if len(later) > MOST_PAIRS:
            targets = later[-1 - (evenly(MOST_PAIRS) ** RECENCY * len(later)).astype(int)]
        steps = np.rint(distance * (0.6 + 0.8 * evenly(len(targets), SILVER))).astype(int)
        origins = targets + 1 - steps
        return origins[origins > self.present[0]], targets[origins > self.present[0]]

    def _regress(self, along: Origins, distance: int) -> Regression:
        origins, targets = self._sample(distance)
        pairs, actual = along.pairs(origins, targets), self.rows[targets, -1]
        X, y = pairs.inputs, (self.to_fitted(actual) - pairs.base) / pairs.scale
        y = np.arcsinh(y) if self.robust else y
        # Far targets share most of their way from the origin, so each is less evidence.
        ridge = RIDGE * np.sqrt(distance) * np.eye(X.shape[1])
        weights = np.linalg.solve(X.T @ X + ridge, y @ X)
        for _ in range(REWEIGHTINGS if self.robust else 0):
            trust = huber_weights(y - X @ weights, HUBER)
            roots = np.sqrt(trust / trust.mean())
            A = X * roots[:, None]
            weights = np.linalg.solve(A.T @ A + ridge, (y * roots) @ A)
        forecasts, widths = self._decoded(X @ weights, pairs)
        shortfall = _shortfall(actual, forecasts) / widths.sum() if self.rooted else 0.0
        return Regression(weights, min(shortfall, MOST_SHORTFALL))


def _shortfall(actual: Floats, forecasts: Floats) -> float:
    """What the forecasts' total lacks, if it is much. Roots and absolute errors aim near the median."""
    errors = np.sort(actual - forecasts)
    lacking = np.minimum(errors, 3 * abs(errors[-2 - len(errors) // 1000])).sum()  # but for a wild value
    tolerated = TOLERATED_SHORTFALL * np.abs(actual).sum()
    return lacking * np.clip(lacking / tolerated - 1, 0, 1) if tolerated else 0.0
