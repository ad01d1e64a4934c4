"""The terms of the direct member's kernel map. Each is a kernel on a few inputs, written as features."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaf_cli.arrays import Floats, Ints
from kaf_cli.forecast.features.cycles import TIME_OF_DAY, TIME_OF_YEAR, WEEKDAY, Cycle
from kaf_cli.forecast.features.dates import SATURDAY

HARMONICS = ((1, 2), (3, 6), (7, 20))  # each band is a term, so that sharp detail needs its own evidence
MOST_CURVED = 4  # known columns that get more than straight lines
ROWS_PER_CURVE = 25  # so a short series has fewer of those
RARE = 20  # rows
CENTRES, JOINT_CENTRES = 5, 24


class Inputs(NamedTuple):
    """What is known of some steps before their values."""

    steps: Ints
    clock: Floats
    known: Floats  # by step, column and memory: the cell, and then its running means

    def take(self, rows: Ints | slice) -> "Inputs":
        return Inputs(self.steps[rows], self.clock[rows], self.known[rows])


class Terms:
    """Periodic kernels on the cycles, linear and radial ones on the known columns, and some products."""

    def __init__(self, inputs: Inputs, values: Floats, cycles: list[Cycle]) -> None:
        self.cycles, self.within_day = cycles, any(cycle.name == TIME_OF_DAY for cycle in cycles)
        self.first, self.span = int(inputs.steps.min()), max(1, int(np.ptp(inputs.steps)))
        cells = inputs.known[:, :, 0]
        least, low, high, most = np.quantile(cells, [0, 0.01, 0.99, 1], axis=0).reshape(4, -1)
        self.extremes = np.array([least, most])
        self.binary = ((cells == least) | (cells == most)).all(axis=0)
        # A mistyped cell counts as no further out than twice the usual range.
        margin = np.where(self.binary | (high == low), most - least, 2 * (high - low))
        self.limits = (low - margin)[:, None], (high + margin)[:, None]
        cells = np.clip(inputs.known, *self.limits)[:, :, 0]
        self.centre, spread = cells.mean(axis=0), cells.std(axis=0)
        self.spread = np.where(spread > 1e-9 * np.abs(self.centre), spread, np.inf)

        known = self.standardised(inputs.known)
        centred = (values - values.mean()) / (values.std() or 1.0)
        relevance = np.round(np.abs(centred @ known[:, :, 0]) / len(values), 9)
        self.leading = [j for j in np.argsort(-relevance, kind="stable") if self.spread[j] < np.inf]
        self.leading = self.leading[: min(MOST_CURVED, len(values) // ROWS_PER_CURVE)]
        # A rare event may be missing from a held-out fit, and must not be learnt again from its error.
        rarer = np.minimum((cells > least).sum(axis=0), (cells < most).sum(axis=0))
        self.varying = [j for j in self.leading if rarer[j] >= RARE]
        self.ranges = {j: np.quantile(known[:, j], [0.01, 0.99], axis=0).T for j in self.leading}
        self.joint = known[np.linspace(0, len(known) - 1, JOINT_CENTRES).astype(int), :, 0][:, self.leading]

    def standardised(self, known: Floats) -> Floats:
        return (np.clip(known, *self.limits) - self.centre[:, None]) / self.spread[:, None]

    def features(self, inputs: Inputs) -> Floats:
        return np.ascontiguousarray(np.hstack(list(self.each(inputs))))

    def each(self, inputs: Inputs) -> Iterator[Floats]:
        """Each term's features."""
        age = np.maximum(inputs.steps - self.first, 0) / self.span
        # Past the training rows a trend fades, since it has been seen for one span only.
        trend = (np.minimum(age, 1) + np.tanh(np.maximum(age - 1, 0)))[:, None] - 0.5
        yield trend
        places = {cycle: cycle.place(inputs.steps, inputs.clock) for cycle in self.cycles}
        for cycle, place in places.items():
            for band in HARMONICS if cycle.places > 7 else [(1, 3)]:
                if (waves := cycle.waves(place, *band)).shape[1]:
                    yield waves
        yield from self._cycle_products(places)
        yield from self._known_terms(self.standardised(inputs.known), places, trend)

    def _cycle_products(self, places: dict[Cycle, Ints]) -> Iterator[Floats]:
        """A day has another shape at the weekend, and in winter."""
        named = {cycle.name: cycle for cycle in places}
        for outer, place in places.items():
            inner = next((each for each in places if outer.stride == each.steps > 1), None)
            if outer.name in (WEEKDAY, TIME_OF_YEAR):
                inner = named.get(TIME_OF_DAY)
            if inner and outer.name == TIME_OF_YEAR:
                yield _product(outer.waves(place, 1, 2), inner.waves(places[inner], 1, 5))
            elif inner:
                yield _product(np.eye(outer.places)[place], inner.waves(places[inner], 1, 3))
        if WEEKDAY in named:
            weekend = places[named[WEEKDAY]][:, None] >= SATURDAY
            if day := named.get(TIME_OF_DAY):
                yield weekend * day.waves(places[day], 1, 12)
            if year := named.get(TIME_OF_YEAR):
                yield weekend * year.waves(places[year], 1, 2)

    def _known_terms(self, known: Floats, places: dict[Cycle, Ints], trend: Floats) -> Iterator[Floats]:
        """An effect may be curved, may lag, may change over the years, and may depend on the time."""
        times = _times(places)
        for j, column in enumerate(known.transpose(1, 2, 0)[..., None]):
            yield column[0]
            if j not in self.leading:
                continue
            yield from column[1:]
            timed = j in self.varying and (self.within_day or self.binary[j])
            for memory, (features, (low, high)) in enumerate(zip(column, self.ranges[j], strict=True)):
                if not self.binary[j] and high > low:
                    features = _multiquadrics((features - low) / (high - low))
                    yield features
                if timed and times is not None and memory != 1:  # the cell, and its mean over a day
                    yield _product(features, times)
            if j in self.varying:
                yield column[0] * trend
        if len(self.leading) > 1:
            squares = sum((known[:, j, :1] - self.joint[:, i]) ** 2 for i, j in enumerate(self.leading))
            yield np.exp(squares / (-2 * len(self.leading)))


def _times(places: dict[Cycle, Ints]) -> Floats | None:
    """A few features of the time of day and the weekend, or else of the weekday."""
    named = {cycle.name: cycle for cycle in places}
    day, week = named.get(TIME_OF_DAY), named.get(WEEKDAY)
    if day and week:
        return np.column_stack([day.waves(places[day], 1, 2), places[week] >= SATURDAY])
    cycle = day or week
    return cycle.waves(places[cycle], 1, 2 if day else 3) if cycle else None


def _multiquadrics(shares: Floats) -> Floats:
    """Around centres between 0 and 1. Unlike Gaussians, they carry a curve on straight past its data."""
    return np.sqrt((shares * (CENTRES + 1) - np.arange(1, CENTRES + 1)) ** 2 + 0.25) / 2


def _product(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
