"""Sizing the paper's study to a series, running it, and ranking the filters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from kaf_cli.arrays import LARGEST
from kaf_cli.errors import KafError, UsageError
from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.settings import flag
from kaf_cli.forecast.select.choice import require_moderate
from kaf_cli.forecast.trials import Result, Study, at_noise, reach_of, scale_for
from kaf_cli.models.adaptive.settings import FilterSettings
from kaf_cli.models.options import ALGOS, takes
from kaf_cli.series.series import Series
from kaf_cli.wording import counted
from kaf_cli.workflows.entrants import entrants_of
from kaf_cli.workflows.holdout import Portion
from kaf_cli.workflows.job import Job

PAPER_FILTERS = ("lms", "nlms", "sm-nlms", "apa", "sm-apa", "klms", "sm-nklms", "kapa2", "sm-kap")
NOISE, RUNS, TRAIN, TEST = 0.04, 20, 1500, Portion(100)
FEWEST_WINDOWS = 10
MOST_KERNEL_VALUES = 10**8  # training windows times test windows

_FOR_FORECASTS = ("horizon", "min", "max", "root", "holidays", "weekend")
_REMEDIES = {
    "step_size": "a smaller --step-size",
    "epsilon": "a larger --epsilon",
    "bandwidth": "a larger --bandwidth",
}


@dataclass(frozen=True, kw_only=True)
class Design:
    """The study that the user asked for. Each series gets as much of it as it has room for."""

    filters: dict[str, FilterSettings]  # by label
    noise: Sequence[float] = (NOISE,)
    runs: int = RUNS
    train: int = TRAIN  # windows
    test: Portion = TEST
    start: int | None = 0  # None draws one for each run
    scale: float | None = 1.0  # None brings the values near 1
    seed: int = 0
    curves: bool = False


def textbook_filters(
    settings: Mapping[str, Any], algos: Sequence[str] = (), filters: Any = None
) -> dict[str, FilterSettings]:
    """A study's line-up, from the arguments of `entrants_of`."""
    _refuse_forecast_settings(settings)
    for word in map(str.lower, algos):
        if word in ALGOS and not takes(word, "raw"):
            raise UsageError(
                f"A study runs textbook filters, and {word} is not one. Drop it, or drop --noise and --runs."
            )
    entrants, found = entrants_of({**settings, "raw": True}, algos, filters, PAPER_FILTERS), {}
    for label, request in entrants.requests.items():
        assert request.filter, "only a filter takes --raw"
        _refuse_forecast_settings(request.to_json())
        if request.auto_season:
            raise UsageError("A study chooses no settings. Give --season a period, as in --season 12.")
        if request.algo != "seasonal-naive" or request.season:
            found[label] = request.filter
        elif label in entrants.named:
            raise UsageError("In a study seasonal-naive needs a period, as in --season 12.")
    return found


def study(all_series: Iterable[Series], design: Design, job: Job) -> list[Result]:
    """Ranked within each series and noise level. A filter that fails in any run is left out of that level."""
    results = []
    for series in all_series:
        try:
            results += _results(series.id, _sized(series, design, job), design, job)
        except UsageError:
            raise
        except KafError as error:
            job.failures.add(series.id, error)
    return results


def _refuse_forecast_settings(settings: Mapping[str, Any]) -> None:
    for name in _FOR_FORECASTS:
        if name in settings:
            raise UsageError(f"{flag(name)} has no meaning in a study.")


def _sized(series: Series, design: Design, job: Job) -> Study:
    def note(text: str) -> None:
        job.tell([(series.id, text)])

    values = series.values[~np.isnan(series.values)]
    if len(values) < len(series):
        note(f"The study closes up the {counted(len(series) - len(values), 'missing value')}.")

    asked = design.train, design.test.of(len(values))
    train, test = _fitted(*asked, len(values), before=reach_of(design.filters) + (design.start or 0))
    if (train, test) != asked:
        note(
            f"The series has room for {train:,} training and {test:,} test windows, so the study uses those."
        )

    require_moderate(values)
    scale = design.scale or scale_for(values)
    if design.scale is None and scale != 1:
        note(f"The study divides the values by {scale:g}; noise, settings and errors are in those units.")
    if np.abs(values).max() > LARGEST * scale:
        raise KafError(f"--scale {scale:g} takes the values past the limit of {LARGEST:g}.")
    return Study(values / scale, design.filters, train, test, design.start, design.seed, design.curves)


def _fitted(train: int, test: int, length: int, before: int) -> tuple[int, int]:
    """As many of the training and test windows as there is room for. Training gives way first.

    >>> _fitted(1500, 100, 5000, 7), _fitted(1500, 100, 1007, 7), _fitted(1500, 100, 107, 7)
    ((1500, 100), (900, 100), (75, 25))
    """
    room = length - before
    if room < (fewest := min(train + test, FEWEST_WINDOWS)):
        raise KafError(
            f"The study needs {before + fewest:,} values, and {length:,} were found. "
            "Give more data, or a smaller --window or --start."
        )
    test = min(test, max(room - train, math.ceil(room / 4)))
    train = min(train, room - test)
    if train * test > MOST_KERNEL_VALUES:
        raise UsageError(f"--train times --test must be at most {MOST_KERNEL_VALUES:,}.")
    return train, test


def _results(name: str | None, sized: Study, design: Design, job: Job) -> list[Result]:
    levels = list(dict.fromkeys(design.noise))
    tasks = list(product(levels, range(design.runs)))
    results = {
        (noise, label): Result(name, label, noise, at_noise(settings, noise), sized.train)
        for noise, (label, settings) in product(levels, sized.filters.items())
    }
    for (noise, _), trials in zip(tasks, job.map("Studying", sized, tasks), strict=True):
        if isinstance(trials, KafError):
            raise trials
        for label, trial in trials.items():
            if (noise, label) not in results:
                continue
            if isinstance(trial, KafError):
                job.failures.add(name, _explained(trial, results.pop((noise, label)), design), label)
            else:
                results[noise, label].add(trial)
    return sorted(results.values(), key=lambda result: (levels.index(result.noise), result.mse))


def _explained(error: KafError, result: Result, design: Design) -> KafError:
    if not isinstance(error, DivergedError):
        return error
    remedies = [remedy for name, remedy in _REMEDIES.items() if name in result.settings.parameters][:1]
    if design.scale is not None:
        remedies.append("--scale auto")
    advice = f" Try {' or '.join(remedies)}." if remedies else ""
    return KafError(f"It diverged at noise {result.noise:g}.{advice}")
