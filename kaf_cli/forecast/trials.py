"""The study of Flores and de Lamare: textbook filters on a series with added noise, over many runs."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.base import DivergedError, Filter
from kaf_cli.filters.delay_line import DelayLine
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.linear import LinearFilter
from kaf_cli.models.adaptive.embedding import delay_line
from kaf_cli.models.adaptive.recursive import RecursiveFilter
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.base import Context

SCORED_POINTS = 100  # a run's score is the mean of this many last points of its learning curve
RUNAWAY = 100  # a filter whose RMS error is this many times the largest value has diverged


class Trial(NamedTuple):
    """One filter on one run."""

    curves: Floats  # the test MSE and the dictionary's size after each measured sample, as two rows
    mse: float
    mae: float
    updates: int
    seconds: float


def scale_for(values: Floats) -> float:
    """The power of two that brings a series to the size for which the study's settings were made.

    >>> scale_for(np.array([0.5, 1.1])), scale_for(np.array([10.0, 104.0])), scale_for(np.full(7, 0.1))
    (1.0, 128.0, 1.0)
    """
    if not (span := float(np.ptp(values))):
        return 1.0
    spread = span * float((values / span).std())  # the squares of tiny values would vanish
    return 1.0 if 0.125 <= spread < 1 else 2.0 ** (math.frexp(spread)[1] + 1)


def reach_of(filters: dict[str, FilterSettings]) -> int:
    """The rows before the first target, the same for all filters."""
    return max(delay_line(settings).reach for settings in filters.values())


def at_noise(settings: FilterSettings, noise: float) -> FilterSettings:
    """A bound that is not given is the paper's: √5 times the noise's standard deviation."""
    if "bound" in settings.kind.defaults and "bound" not in settings.parameters:
        settings = settings.with_parameters(bound=5**0.5 * noise)
    return settings.completed()


@dataclass(frozen=True, eq=False)
class Study:
    values: Floats
    filters: dict[str, FilterSettings]  # by label
    train: int  # windows
    test: int
    start: int | None  # the first row; None draws one for each run
    seed: int
    curves: bool  # measure after every sample, and not only after the scored ones

    def __call__(self, task: tuple[float, int]) -> dict[str, Trial | KafError]:
        """One run at one noise level. Its segment and noise depend on the seed and its number alone."""
        (noise, run), reach = task, reach_of(self.filters)
        length, random = reach + self.train + self.test, np.random.default_rng([self.seed, run])
        added = noise * random.standard_normal(length)
        start = int(random.integers(len(self.values) - length + 1)) if self.start is None else self.start
        noisy = self.values[start : start + length] + added
        tape = (noisy - noisy[: reach + self.train].mean())[:, None]

        trials: dict[str, Trial | KafError] = {}
        for label, settings in self.filters.items():
            try:
                trials[label] = self._trial(at_noise(settings, noise), tape)
            except UsageError:
                raise
            except KafError as error:
                trials[label] = error
        return trials

    @np.errstate(over="ignore", invalid="ignore")
    def _trial(self, settings: FilterSettings, tape: Floats) -> Trial:
        member, largest = RecursiveFilter(settings, Context()), np.abs(tape).max()
        f, line = member.filter, member.line
        tape = tape[-(line.reach + self.train + self.test) :]
        scored = min(SCORED_POINTS, math.ceil(self.train / 4))  # a short curve has hardly begun to fall
        unmeasured = 0 if self.curves else self.train - scored

        f.run(line, tape[: line.reach + unmeasured])
        test_errors, measured_at = _tester(f, line, tape[self.train :], self.train), -1
        points = []
        for sample in range(unmeasured, self.train):
            f.run(line, tape[sample : sample + line.reach + 1])
            if f.updates != measured_at:
                measured_at, e = f.updates, test_errors()
                point = e @ e / self.test, getattr(f, "size", 0), np.abs(e).sum() / self.test
            points.append(point)

        squared, sizes, absolute = np.array(points).T
        mse, mae = float(squared[-scored:].mean()), float(absolute[-scored:].mean())
        if not math.sqrt(mse) <= RUNAWAY * largest:
            raise DivergedError(f"{f.name} diverged.")
        seconds = _learning_time(settings, tape[: -self.test])
        return Trial(np.array([squared, sizes]), mse, mae, f.updates, seconds)


def _learning_time(settings: FilterSettings, tape: Floats) -> float:
    """Timed on a filter of its own, since measuring a curve costs more than learning does."""
    member, began = RecursiveFilter(settings, Context()), time.perf_counter()
    member.filter.run(member.line, tape)
    return time.perf_counter() - began


def _tester(f: Filter, line: DelayLine, tape: Floats, most_centres: int) -> Callable[[], Floats]:
    """A function that gives the errors on the tape of the filter as it then stands."""
    cells, places = tape[:, 0], np.arange(line.reach, len(tape))[:, None]
    windows, targets = line.window(cells, places).T.copy(), cells[line.reach :] - line.base(cells, places)
    if isinstance(f, LinearFilter):
        return lambda: targets - f.weights @ windows
    if not isinstance(f, KernelFilter) or not f.only_grows:
        return lambda: cells[line.reach :] - f.run(line, tape, learn=False)

    # No centre of such a filter ever moves, so its kernel values against the test set are kept.
    kernel_vectors, known = np.empty((most_centres, len(targets))), 0

    def errors() -> Floats:
        nonlocal known
        for slot in range(known, f.size):
            kernel_vectors[slot] = f.kappa(windows, f.centres[:, slot])
        known = f.size
        return targets - f.coefficients[:known] @ kernel_vectors[:known]

    return errors


@dataclass
class Result:
    """One filter at one noise level. It sums the runs as they come, and so keeps no run's curves."""

    id: str | None
    label: str
    noise: float
    settings: FilterSettings
    train: int
    scores: list[float] = field(default_factory=list)
    total_curves: Floats = field(default_factory=lambda: np.zeros((2, 1)))
    total_mae: float = 0.0
    total_updates: int = 0
    total_seconds: float = 0.0

    def add(self, trial: Trial) -> None:
        self.scores.append(trial.mse)
        self.total_curves = self.total_curves + trial.curves
        self.total_mae += trial.mae
        self.total_updates += trial.updates
        self.total_seconds += trial.seconds

    @property
    def runs(self) -> int:
        return len(self.scores)

    @property
    def mse(self) -> float:
        return statistics.fmean(self.scores)

    @property
    def errors(self) -> Floats:
        """The mean learning curve."""
        return self.total_curves[0] / self.runs

    @property
    def sizes(self) -> Floats:
        """The dictionary's mean size at each point of that curve."""
        return self.total_curves[1] / self.runs

    @property
    def has_dictionary(self) -> bool:
        return issubclass(self.settings.kind, KernelFilter)

    def to_json(self, naive_mse: float | None) -> dict[str, Any]:
        return {
            "id": self.id,
            "algo": self.settings.algo,
            "label": self.label,
            "noise": self.noise,
            "runs": self.runs,
            "samples": self.train,
            "mse": self.mse,
            "mse_std": statistics.stdev(self.scores) if self.runs > 1 else None,
            "mse_min": min(self.scores),
            "mse_median": statistics.median(self.scores),
            "mse_max": max(self.scores),
            "rmse": math.sqrt(self.mse),
            "mae": self.total_mae / self.runs,
            "naive_mse": naive_mse,
            "dictionary_size": float(self.sizes[-1]) if self.has_dictionary else None,
            "updates": self.total_updates / self.runs,
            "update_share": self.total_updates / (self.runs * self.train),
            "seconds": round(self.total_seconds / self.runs, 6),
            "settings": self.settings.to_json(),
        }
