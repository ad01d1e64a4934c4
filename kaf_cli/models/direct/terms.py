"""The terms of the direct member's kernel map. Each is a kernel on a few inputs, written as features."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from kaf_cli.arrays import ROUNDING, Flags, Floats, Ints
from kaf_cli.models.direct.cycles import TIME_OF_DAY, TIME_OF_YEAR, WEEKDAY, Cycle
from kaf_cli.numerics.rowwise import State

HARMONICS = ((1, 2), (3, 6), (7, 20))  # each band is a term, so that sharp detail needs its own evidence
# How many harmonics a cycle has in a product with something else.
CROSSED = {
    "year": 2,
    "day by year": 5,
    "day by weekday": 3,
    "day by weekend": 12,
    "day by column": 2,
    "week by column": 3,
}
MOST_CURVED = 4  # known columns that get more than straight lines
ROWS_PER_CURVE = 25  # so a short series has fewer of those
REPEATED = 1.8  # cycles
RARE = 20  # rows
CENTRES, JOINT_CENTRES = 5, 24  # of the curve on one known column, and of the kernel on several
LONGEST_CYCLE = 17_600  # steps


class Inputs(NamedTuple):
    """What is known of some steps before their values."""

    steps: Ints
    clock: Floats
    known: Floats  # by step, column and memory: the cell, and then its running means

    def take(self, rows: Ints | slice) -> "Inputs":
        return Inputs(self.steps[rows], self.clock[rows], self.known[rows])


@dataclass(eq=False)
class Terms:
    """Periodic kernels on the cycles, linear and radial ones on the known columns, and some products."""

    cycles: list[Cycle]
    is_off: Flags  # for each day of the week
    trends: bool  # whether the series has moved one way steadily; a step or a wander gets no slope
    first: int  # the step at which the trend starts
    span: int  # steps over which it was seen
    extremes: Floats  # of each known column
    limits: Floats  # within which its cells are held
    centre: Floats
    spread: Floats
    binary: Flags
    leading: Ints  # the columns that get more than straight lines
    varying: Ints  # those of them whose effect may change
    ranges: Floats  # for each leading column and memory, most of its standardised range
    joint: Floats  # the centres of the kernel on all the leading columns

    @classmethod
    def of(
        cls, inputs: Inputs, values: Floats, cycles: list[Cycle], weekend: tuple[int, ...], trends: bool
    ) -> Self:
        cells = inputs.known[:, :, 0]
        least, low, high, most = np.quantile(cells, [0, 0.01, 0.99, 1], axis=0).reshape(4, -1)
        binary = ((cells == least) | (cells == most)).all(axis=0)
        # A mistyped cell counts as no further out than twice the usual range.
        margin = np.where(binary | (high == low), most - least, 2 * (high - low))
        limits = np.array([low - margin, high + margin])[:, :, None]
        known = np.clip(inputs.known, *limits)
        cells = known[:, :, 0]
        centre, spread = cells.mean(axis=0), cells.std(axis=0)
        spread = np.where(spread > ROUNDING * np.abs(centre), spread, np.inf)
        known = (known - centre[:, None]) / spread[:, None]

        centred = (values - values.mean()) / (values.std() or 1.0)
        ranked = np.argsort(-np.round(np.abs(centred @ known[:, :, 0]) / len(values), 9), kind="stable")
        leading = ranked[spread[ranked] < np.inf][: min(MOST_CURVED, len(values) // ROWS_PER_CURVE)]
        # A rare event may be missing from a held-out fit, and must not be learnt again from its error.
        rarer = np.minimum((cells > least).sum(axis=0), (cells < most).sum(axis=0))
        ranges = np.quantile(known[:, leading], [0.01, 0.99], axis=0).reshape(2, len(leading), known.shape[2])
        joint = known[np.linspace(0, len(known) - 1, JOINT_CENTRES).astype(int), :, 0][:, leading]
        first, span = int(inputs.steps.min()), max(1, int(np.ptp(inputs.steps)))
        varying = leading[rarer[leading] >= RARE]
        return cls(
            cycles,
            np.isin(np.arange(7), weekend),
            trends,
            first,
            span,
            np.array([least, most]),
            limits,
            centre,
            spread,
            binary,
            leading,
            varying,
            ranges,
            joint,
        )

    def state(self) -> State:
        return vars(self) | {"cycles": np.array(self.cycles, np.float64).reshape(-1, 4)}

    @classmethod
    def restored(cls, state: State) -> Self:
        cycles = [
            Cycle(int(kind), steps, int(places), int(stride))
            for kind, steps, places, stride in state["cycles"]
        ]
        if not all(0 < each.places <= LONGEST_CYCLE and each.stride > 0 for each in cycles):
            raise ValueError("a cycle has the wrong length")
        fields: State = state | {name: state[name].astype(np.int64) for name in ("leading", "varying")}
        fields.update(cycles=cycles, binary=state["binary"] > 0, is_off=state["is_off"].reshape(7) > 0)
        return cls(**fields)

    def standardised(self, known: Floats) -> Floats:
        return (
            np.minimum(np.maximum(known, self.limits[0]), self.limits[1]) - self.centre[:, None]
        ) / self.spread[:, None]

    @property
    def unrepeated(self) -> list[Cycle]:
        """These get only their slowest waves, in the terms after the trend. Sharper ones may be episodes."""
        return [cycle for cycle in self.cycles if self.span < REPEATED * cycle.steps and cycle.places > 7]

    def features(self, inputs: Inputs) -> Floats:
        return np.ascontiguousarray(np.hstack(list(self.each(inputs))))

    def each(self, inputs: Inputs) -> Iterator[Floats]:
        """Each term's features."""
        age = np.maximum(inputs.steps - self.first, 0) / self.span
        # Past the training rows a trend fades, since it has been seen for one span only.
        trend = (np.minimum(age, 1) + 2 * np.tanh(np.maximum(age - 1, 0) / 2))[:, None] - 0.5
        yield trend * self.trends
        places = {cycle: cycle.place(inputs.steps, inputs.clock) for cycle in self.cycles}
        yield from (cycle.waves(places[cycle], *HARMONICS[0]) for cycle in self.unrepeated)
        for cycle, place in places.items():
            for band in HARMONICS if cycle.places > 7 else [(1, 3)]:
                if cycle not in self.unrepeated and (waves := cycle.waves(place, *band)).shape[1]:
                    yield waves
        yield from self._cycle_products(places)
        yield from self._known_terms(self.standardised(inputs.known), places, trend)

    def _cycle_products(self, places: dict[Cycle, Ints]) -> Iterator[Floats]:
        """A day has another shape at the weekend, and in winter."""
        named = {cycle.kind: cycle for cycle in places}
        for outer, place in places.items():
            inner = next((each for each in places if outer.stride == each.steps > 1), None)
            if outer.kind in (WEEKDAY, TIME_OF_YEAR):
                inner = named.get(TIME_OF_DAY)
            if inner and outer.kind == TIME_OF_YEAR:
                yield _product(
                    outer.waves(place, 1, CROSSED["year"]),
                    inner.waves(places[inner], 1, CROSSED["day by year"]),
                )
            elif inner:
                yield _product(
                    np.eye(outer.places)[place], inner.waves(places[inner], 1, CROSSED["day by weekday"])
                )
        if WEEKDAY in named:
            weekend = self.is_off[places[named[WEEKDAY]]][:, None]
            if day := named.get(TIME_OF_DAY):
                yield weekend * day.waves(places[day], 1, CROSSED["day by weekend"])
            if year := named.get(TIME_OF_YEAR):
                yield weekend * year.waves(places[year], 1, CROSSED["year"])

    def _known_terms(self, known: Floats, places: dict[Cycle, Ints], trend: Floats) -> Iterator[Floats]:
        """An effect may be curved, may lag, may change over the years, and may depend on the time."""
        times, within_day = _times(places, self.is_off), any(cycle.kind == TIME_OF_DAY for cycle in places)
        ranges = dict(zip(self.leading.tolist(), self.ranges.transpose(1, 2, 0), strict=True))
        for j, column in enumerate(known.transpose(1, 2, 0)[..., None]):
            yield column[0]
            if j not in ranges:
                continue
            yield from column[1:]
            timed = j in self.varying and (within_day or self.binary[j])
            for memory, (features, (low, high)) in enumerate(zip(column, ranges[j], strict=True)):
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


def _times(places: dict[Cycle, Ints], is_off: Flags) -> Floats | None:
    """A few features of the time of day and the weekend, or else of the weekday."""
    named = {cycle.kind: cycle for cycle in places}
    day, week = named.get(TIME_OF_DAY), named.get(WEEKDAY)
    if day and week:
        return np.column_stack([day.waves(places[day], 1, CROSSED["day by column"]), is_off[places[week]]])
    cycle = day or week
    return (
        cycle.waves(places[cycle], 1, CROSSED["day by column" if day else "week by column"])
        if cycle
        else None
    )


def _multiquadrics(shares: Floats) -> Floats:
    """Around centres between 0 and 1. Unlike Gaussians, they carry a curve on straight past its data."""
    return np.sqrt((shares * (CENTRES + 1) - np.arange(1, CENTRES + 1)) ** 2 + 0.25) / 2


def _product(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
