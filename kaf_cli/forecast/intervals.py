"""How wide an interval must be, from a model's own past errors."""

import math
from statistics import NormalDist

import numpy as np

from kaf_cli.arrays import Floats, mean_of_known
from kaf_cli.filters.smoothing import RunningMeans
from kaf_cli.filters.state import State, Stateful

SHORT_MEMORY, LONG_MEMORY = 25, 400  # errors
SHORT_SHARE = 0.7  # of the scale; the long mean keeps a quiet spell from shrinking it to nothing
SAMPLE = 1000  # errors from which a quantile is taken
BLOCK = 64  # errors between two quantiles, counted from the first, so that chunks make no difference
FEWEST_ORIGINS = 8


def quantile(sizes: Floats, level: float) -> float:
    """The size that one more error stays within, `level` percent of the time. Sizes average about 1.

    Past the largest size seen, the tail is taken to be exponential.

    >>> quantile(np.arange(1.0, 20), 90)
    18.0
    """
    rank = math.ceil((len(sizes) + 1) * level / 100)
    if rank <= len(sizes):
        return float(np.partition(sizes, rank - 1)[rank - 1])
    return float(sizes.max(initial=0)) - math.log((1 - level / 100) * (len(sizes) + 1))


class Spread(Stateful):
    """One step ahead, the half-width is the recent typical error times a quantile of errors over that."""

    ratios: Floats  # the latest last
    count: int

    def __init__(self) -> None:
        self.short, self.long = RunningMeans(1, SHORT_MEMORY), RunningMeans(1, LONG_MEMORY)
        vars(self).update(self.blank())

    def blank(self) -> State:
        return {"ratios": np.zeros(SAMPLE + BLOCK), "count": 0}

    def parts(self) -> dict[str, Stateful]:
        return {"short": self.short, "long": self.long}

    def scale(self) -> float:
        return float(_mixed(self.short.current(), self.long.current())[0])

    def width(self, level: float) -> float:
        """The half-width for the next value."""
        return self.scale() * self._quantile(self.ratios, self.count, level)

    def run(self, sizes: Floats, level: float | None) -> Floats | None:
        """Take in the sizes of errors. With a level, return the half-width that held before each."""
        roots = np.sqrt(sizes[None])  # or an outlier would widen the intervals for long, and hide the next
        scales = _mixed(self.short.run(roots), self.long.run(roots))[0]
        usable = scales > sizes * 1e-100  # not where either is missing, or all errors so far were 0
        ratios, start = np.append(self.ratios, sizes[usable] / scales[usable]), self.count
        self.ratios, self.count = ratios[-len(self.ratios) :].copy(), start + int(usable.sum())
        if level is None:
            return None
        counts = start + np.cumsum(usable) - usable
        marks, places = np.unique(
            np.where(counts < BLOCK, counts, counts - counts % BLOCK), return_inverse=True
        )
        ends = marks - start + len(self.ratios)
        factors = [self._quantile(ratios[:end], mark, level) for mark, end in zip(marks, ends, strict=True)]
        return scales * np.array(factors)[places]

    @staticmethod
    def _quantile(ratios: Floats, count: int, level: float) -> float:
        """Over the ratios up to the last whole block, of the `count` that end the array."""
        newer = count % BLOCK if count >= BLOCK else 0
        end = len(ratios) - newer
        return quantile(ratios[end - min(count - newer, SAMPLE) : end], level)


def _mixed(short: Floats, long: Floats) -> Floats:
    return SHORT_SHARE * short * short + (1 - SHORT_SHARE) * long * long


def growth(errors: Floats, span: int, level: float, steps: int) -> Floats:
    """Each step's half-width over the first's, from the errors of origins spread over `span` rows.

    Past the steps that enough origins reach, it grows as a random walk's does.
    """
    sizes = np.abs(errors[:, (~np.isnan(errors)).sum(axis=0) >= FEWEST_ORIGINS])
    means = np.maximum.accumulate(mean_of_known(sizes))
    measured = np.ones(1)
    if means.size and means[0] > 0:
        # Forecasts of h steps overlap, so the span holds only span / h separate ones. This is the
        # first term by which Student's t widens an interval for so few.
        z = NormalDist().inv_cdf((1 + level / 100) / 2)
        measured = means / means[0] * (1 + (z * z + 1) / 4 * np.arange(len(means)) / span)
    beyond = np.arange(len(measured) + 1, steps + 1) / len(measured)
    return np.append(measured, measured[-1] * np.sqrt(beyond))[:steps]
