"""The study of Flores and de Lamare: textbook filters on a series with added noise, over many runs."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.errors import KafError
from kaf_cli.filters.delay_line import DelayLine
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.registry import FILTERS
from kaf_cli.filters.settings import Settings
from kaf_cli.forecast.choice import whole
from kaf_cli.forecast.embedding import delay_line
from kaf_cli.forecast.options import spelled
from kaf_cli.forecast.predictor import Predictor

SCORED_POINTS = 100  # a run's score is the mean of this many last points of its learning curve


class Trial(NamedTuple):
    """One filter on one run. The curves have a point after each training sample that was measured."""

    errors: Floats  # the test MSE
    sizes: Floats | None  # of the dictionary
    mae: float
    updates: int
    seconds: float

    @property
    def score(self) -> float:
        return float(self.errors[-SCORED_POINTS:].mean())


def scale_for(values: Floats) -> float:
    """The power of two that brings a series to the size for which the study's settings were made.

    >>> scale_for(np.array([0.5, 1.1])), scale_for(np.array([10.0, 104.0]))
    (1.0, 128.0)
    """
    spread = float(values.std())
    return 1.0 if spread == 0 or 0.125 <= spread < 1 else 2.0 ** (math.floor(math.log2(spread)) + 2)


def reach_of(filters: dict[str, Settings]) -> int:
    """The rows before the first target, the same for all filters."""
    return max(delay_line(settings, 0).reach for settings in filters.values())


def at_noise(settings: Settings, noise: float) -> Settings:
    """A bound that is not given is the paper's: √5 times the noise's standard deviation."""
    bound = {"bound": 5**0.5 * noise} if "bound" in FILTERS[settings["algo"]].defaults else {}
    return whole(bound | settings)


@dataclass(frozen=True, eq=False)
class Study:
    values: Floats
    filters: dict[str, Settings]  # by label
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
                predictor = Predictor(at_noise(settings, noise), 0)
                trials[label] = self._trial(predictor, tape[reach - predictor.line.reach :])
            except KafError as error:
                trials[label] = error
        return trials

    def _trial(self, predictor: Predictor, tape: Floats) -> Trial:
        """The time is that of learning alone, from a second filter that runs without being measured."""
        f, line, began = predictor.filter, predictor.line, time.perf_counter()
        Predictor(predictor.settings, 0).filter.run(line, tape[: line.reach + self.train])
        seconds = time.perf_counter() - began

        unmeasured = 0 if self.curves else max(0, self.train - SCORED_POINTS)
        f.run(line, tape[: line.reach + unmeasured])
        test, measured_at = tape[self.train :], -1
        predict = _test_predictor(predictor, test, self.train)
        points = np.empty((3, self.train - unmeasured))
        for point, sample in enumerate(range(unmeasured, self.train)):
            f.run(line, tape[sample : sample + line.reach + 1])
            if f.updates != measured_at:
                measured_at, e = f.updates, test[line.reach :, 0] - predict()
                measures = e @ e / self.test, np.abs(e).sum() / self.test, getattr(f, "size", 0)
            points[:, point] = measures
        sizes = points[2] if isinstance(f, KernelFilter) else None
        return Trial(points[0], sizes, float(points[1, -SCORED_POINTS:].mean()), f.updates, seconds)


def _test_predictor(predictor: Predictor, test: Floats, most_centres: int) -> Callable[[], Floats]:
    """Predicts the test set with the filter as it then stands."""
    f, line = predictor.filter, predictor.line
    if not isinstance(f, KernelFilter) or f.budget is not None:
        return lambda: f.run(line, test, learn=False)

    # Without a budget no centre ever moves, so its kernel values against the test set are kept.
    windows, bases = _windows(line, test[:, 0])
    likenesses, known = np.empty((most_centres, len(bases))), 0

    def predict() -> Floats:
        nonlocal known
        for slot in range(known, f.size):
            likenesses[slot] = f.kappa(windows, f.centres[:, slot])
        known = f.size
        return bases + f.coefficients[:known] @ likenesses[:known]

    return predict


def _windows(line: DelayLine, cells: Floats) -> tuple[Floats, Floats]:
    places = np.arange(line.reach, len(cells))[:, None]
    return line.window(cells, places).T.copy(), line.base(cells, places)


@dataclass
class Result:
    """One filter at one noise level, over all runs."""

    id: str | None
    label: str
    noise: float
    settings: Settings
    train: int
    scores: list[float] = field(default_factory=list)
    totals: Trial | None = None

    def add(self, trial: Trial) -> None:
        self.scores.append(trial.score)
        pairs = zip(self.totals or trial, trial, strict=True)
        self.totals = Trial(*(None if a is None else a + b for a, b in pairs)) if self.totals else trial  # type: ignore

    @property
    def mean(self) -> Trial:
        return Trial(*(None if total is None else total / len(self.scores) for total in self.totals or ()))  # type: ignore

    @property
    def mse(self) -> float:
        return float(np.mean(self.scores))

    def to_json(self, rivals: Sequence["Result"]) -> dict[str, Any]:
        naive = next(each for each in rivals if each.label == "naive")
        mean = self.mean
        return {
            "id": self.id,
            "algo": self.settings["algo"],
            "label": self.label,
            "noise": self.noise,
            "runs": len(self.scores),
            "mse": self.mse,
            "mse_std": float(np.std(self.scores, ddof=1)) if len(self.scores) > 1 else None,
            "mse_median": float(np.median(self.scores)),
            "rmse": self.mse**0.5,
            "mae": mean.mae,
            "naive_mse": naive.mse,
            "dictionary_size": None if mean.sizes is None else float(mean.sizes[-1]),
            "updates": mean.updates,
            "update_share": mean.updates / self.train,
            "seconds": round(mean.seconds, 6),
            "settings": spelled(self.settings),
        }
