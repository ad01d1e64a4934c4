"""kaf's filters against other implementations. Times are CPU time for one sample, predicted and learnt."""

import subprocess
import time
from collections.abc import Callable, Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import padasip
from comparison import Comparison
from generated import WINDOW, pairs, series
from harness import best_times
from kaftools.filters import KlmsFilter
from kaftools.kernels import GaussianKernel

from kaf_cli.arrays import Floats
from kaf_cli.filters.base import Filter
from kaf_cli.filters.delay_line import DelayLine, Tap
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.registry import FILTERS

ROUNDS = 7
SAMPLES = 20_000
CENTRES = 500
LINE = DelayLine([Tap(back) for back in range(WINDOW, 0, -1)])

Learner = Callable[[], Floats]  # returns its predictions


def comparisons(folder: Path) -> Iterator[Comparison]:
    yield from against_numpy("sm-kap")
    yield from against_numpy("sm-nklms")
    yield against_kaftools()
    yield against_dlib(folder)
    filters = padasip.filters
    yield against_padasip("nlms", filters.FilterNLMS, mu=0.05, eps=0.001)
    yield against_padasip("rls", filters.FilterRLS, mu=0.99, eps=0.01)
    yield against_padasip("apa", filters.FilterAP, mu=0.05, ifc=0.1, order=7)


def learn(filter: Filter, values: Floats) -> Floats:
    """As the commands do it: the filter reads its own windows off the series."""
    return filter.run(LINE, values[:, None])


def rmse(predictions: Floats, targets: Floats) -> float:
    """Over the second half, when a filter has settled."""
    return float(np.sqrt(np.mean((predictions - targets)[len(targets) // 2 :] ** 2)))


def per_sample(*calls: Callable[[], object], samples: int, rounds: int = ROUNDS) -> list[float]:
    return [total / samples for total in best_times(*calls, rounds=rounds, clock=time.process_time)]


def race(ours: Learner, theirs: Learner, targets: Floats) -> tuple[list[float], tuple[float, float]]:
    seconds = per_sample(ours, theirs, samples=len(targets))
    return seconds, (rmse(ours(), targets), rmse(theirs(), targets))


def against_numpy(name: str) -> Iterator[Comparison]:
    """kaf goes on learning with a full dictionary, while NumPy only predicts from it."""
    past, future = np.split(series(2 * SAMPLES), 2)
    full = FILTERS[name](WINDOW, budget=CENTRES)
    learn(full, past)
    assert isinstance(full, KernelFilter) and full.size == CENTRES
    state = deepcopy(full.state())
    centres, alpha = (np.array(array, order="C") for array in full.dictionary())
    inputs, targets = pairs(future)
    exponents = -((centres - inputs[0]) ** 2).sum(axis=1)

    def ours() -> Floats:
        full.restore(state)
        return learn(full, future)

    def predict() -> Floats:
        return np.array([alpha @ np.exp(-((centres - x) ** 2).sum(axis=1)) for x in inputs])

    def exp_alone() -> None:
        for _ in range(len(targets)):
            np.exp(exponents)

    work = f"{name}, {CENTRES} centres"
    yield Comparison(work, "a NumPy prediction", *race(ours, predict, targets))
    seconds = per_sample(ours, exp_alone, samples=len(targets))
    yield Comparison(work, f"`numpy.exp` on {CENTRES} values", seconds)


def against_kaftools(bandwidth: float = 0.5) -> Comparison:
    values = series(3000 + WINDOW)
    targets = values[WINDOW:]

    def ours() -> Floats:
        return learn(FILTERS["klms"](WINDOW, step_size=0.2, bandwidth=bandwidth), values)

    def theirs() -> Floats:
        # Its KLMS moves every coefficient at each sample, and so needs a far smaller step.
        klms = KlmsFilter(values, values)
        klms.fit(GaussianKernel(sigma=bandwidth / 2**0.5), learning_rate=0.005, delay=WINDOW)
        return klms.estimate[WINDOW:]

    return Comparison("klms, 3,000 samples", "kaftools", *race(ours, theirs, targets))


def against_dlib(folder: Path, budget: int = 100, threshold: float = 0.01) -> Comparison:
    program, values = folder / "dlib_krls", series(SAMPLES)
    source = Path(__file__).with_name("dlib_krls.cpp")
    flags = ["-O3", "-march=native", "-DNDEBUG", "-lopenblas"]  # Debian's dlib calls a BLAS
    subprocess.run(["c++", source, "-o", program, *flags], check=True)
    targets = values[WINDOW:]

    def ours() -> Floats:
        krls = FILTERS["krls"](WINDOW, budget=budget, threshold=threshold)
        predictions = learn(krls, values)
        assert krls.state()["size"] == budget
        return predictions

    rounds = []
    for _ in range(ROUNDS):
        output = subprocess.check_output([program, str(threshold), str(budget)], input=values.tobytes())
        (seconds, size), predictions = np.split(np.frombuffer(output), [2])
        assert size == budget
        rounds.append([*per_sample(ours, samples=len(targets), rounds=1), seconds / len(targets)])
    best = np.min(rounds, axis=0).tolist()
    errors = rmse(ours(), targets), rmse(predictions, targets)
    return Comparison(f"krls, {budget} centres", "dlib's C++ `krls`", best, errors)


def against_padasip(name: str, peer: Any, **settings: float) -> Comparison:
    """padasip is given kaf's default settings."""
    values = series(SAMPLES)
    inputs, targets = pairs(values)

    def ours() -> Floats:
        return learn(FILTERS[name](WINDOW), values)

    def theirs() -> Floats:
        return peer(WINDOW, w="zeros", **settings).run(targets, inputs)[0]

    return Comparison(name, "padasip", *race(ours, theirs, targets))
