"""The study that `kaf compare` runs with --noise or --runs."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np

from kaf_cli.arrays import LARGEST
from kaf_cli.batch.runner import Runner
from kaf_cli.cli import console, inputs, outputs
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.lineup import lineup
from kaf_cli.cli.page import Page, number, percent, sparklines, squeezed
from kaf_cli.errors import KafError, UsageError
from kaf_cli.evaluation.holdout import Portion
from kaf_cli.evaluation.plots import save
from kaf_cli.evaluation.study import Result, Study, at_noise, reach_of, scale_for
from kaf_cli.evaluation.study_plots import study_figure
from kaf_cli.files import replacing
from kaf_cli.filters.base import DivergedError
from kaf_cli.filters.settings import Setting, Settings
from kaf_cli.forecast.choice import require_moderate
from kaf_cli.io.writer import write_csv
from kaf_cli.series.series import Series
from kaf_cli.wording import counted, quoted

PAPER_FILTERS = ("lms", "nlms", "sm-nlms", "apa", "sm-apa", "klms", "sm-nklms", "kapa2", "sm-kap")
NOISE, RUNS, TRAIN, TEST = 0.04, 20, 1500, 100
FEWEST_WINDOWS = 10
MOST_KERNEL_VALUES = 10**8  # training windows times test windows

_FOR_FORECASTS = ("horizon", "level", "frozen", "exog", "min", "max", "root")
_REMEDIES = {
    "step_size": "a smaller --step-size",
    "epsilon": "a larger --epsilon",
    "bandwidth": "a larger --bandwidth",
}


def _or_word(word: str, setting: Setting) -> Option:
    def parse(given: Any) -> Any:
        return word if str(given).lower() == word else setting.check(given)

    return Option(setting.name, setting.help, f"N|{word}", parse)


OPTIONS = panel(
    "Study (textbook filters on the series with added noise)",
    Setting(
        "noise", f"The noise's standard deviation, or several (default {NOISE}).", high=LARGEST, many=True
    ),
    Setting("runs", f"How many runs to average, each with fresh noise (default {RUNS}).", int, 1, 100_000),
    Setting(
        "train",
        f"How many windows to train on (default {TRAIN:,}); --test (default {TEST}) follow.",
        int,
        1,
        10**6,
    ),
    _or_word(
        "random",
        Setting("start", "The rows to pass over first (default 0); random draws them for each run.", int),
    ),
    _or_word(
        "auto",
        Setting("scale", "Divide the values by this (default 1); auto brings them near 1.", above_low=True),
    ),
    Option("curves", "Write the learning curves and dictionary sizes as CSV.", "PATH"),
)


def run(path: str, options: Options) -> None:
    filters, failures = _filters(options), Failures(path)
    if options.get("noise") == []:
        raise UsageError("--noise needs a number, such as 0.04, or 0 for none.")
    outputs.check(options, path)
    report_path = outputs.report_path(options, options.get("output", "-"))

    results: list[Result] = []
    with shared.runner(options) as runner:
        for series in inputs.read(path, options, failures).series:
            try:
                results += _results(series.id, _study(series, filters, options), options, runner, failures)
            except UsageError:
                raise
            except KafError as error:
                failures.add(series.id, error)

    if results:
        if "curves" in options:
            with replacing(options["curves"]) as file:
                header = ("id", "filter", "noise", "sample", "mse", "dictionary_size")
                write_csv(file, header, _curve_rows(results), escape=not options.get("no_escape"))
        if "plot" in options:
            save(options["plot"], study_figure([each for each in results if each.id == results[0].id]))
        _show(report_path, results, options)
    failures.finish()


def _filters(options: Options) -> dict[str, Settings]:
    refuse = partial(shared.refuse, names=_FOR_FORECASTS, reason="has no meaning in a study")
    refuse(options)
    if "auto" in (word.lower() for word in options.get("algos", ())):
        raise UsageError(
            "A study runs textbook filters, and auto is not one. Drop it, or drop --noise and --runs."
        )
    filters = lineup(options, PAPER_FILTERS, raw=True)
    for settings in filters.values():
        refuse(settings)
        if settings["algo"] == "seasonal-naive" and not settings.get("season"):
            raise UsageError("In a study seasonal-naive needs a period, as in --season 12.")
    return filters


def _study(series: Series, filters: dict[str, Settings], options: Options) -> Study:
    def note(text: str) -> None:
        console.note(text if series.id is None else f"Series {quoted(series.id)}: {text}")

    values = series.values[~np.isnan(series.values)]
    if len(values) < len(series):
        note(f"The study closes up the {counted(len(series) - len(values), 'missing value')}.")

    start = None if options.get("start") == "random" else options.get("start", 0)
    asked = options.get("train", TRAIN), options.get("test", Portion(TEST)).of(len(values))
    train, test = _fitted(*asked, len(values), before=reach_of(filters) + (start or 0))
    if (train, test) != asked:
        note(
            f"The series has room for {train:,} training and {test:,} test windows, so the study uses those."
        )

    require_moderate(values)
    if (scale := options.get("scale", 1.0)) == "auto" and (scale := scale_for(values)) != 1:
        note(f"The study divides the values by {scale:g}; noise, settings and errors are in those units.")
    if np.abs(values).max() > LARGEST * scale:
        raise KafError(f"--scale {scale:g} takes the values past the limit of {LARGEST:g}.")
    curves = "curves" in options or "plot" in options
    return Study(values / scale, filters, train, test, start, options.get("seed", 0), curves)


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


def _results(
    name: str | None, study: Study, options: Options, runner: Runner, failures: Failures
) -> list[Result]:
    """Ranked within each noise level. A filter that fails in any run has no result at that level."""
    levels = list(dict.fromkeys(options.get("noise", [NOISE])))
    tasks = list(product(levels, range(options.get("runs", RUNS))))
    results = {
        (noise, label): Result(name, label, noise, at_noise(settings, noise), study.train)
        for noise, (label, settings) in product(levels, study.filters.items())
    }
    with console.progress("Studying", len(tasks)) as advance:
        for (noise, _), trials in zip(tasks, runner.map(study, tasks), strict=True):
            if isinstance(trials, KafError):
                raise trials
            for label, trial in trials.items():
                if (noise, label) not in results:
                    continue
                if isinstance(trial, KafError):
                    failures.add(name, _explained(trial, results.pop((noise, label)), options), label)
                else:
                    results[noise, label].add(trial)
            advance(1)
    return sorted(results.values(), key=lambda result: (levels.index(result.noise), result.mse))


def _explained(error: KafError, result: Result, options: Options) -> KafError:
    if not isinstance(error, DivergedError):
        return error
    remedies = [remedy for name, remedy in _REMEDIES.items() if name in result.settings][:1]
    if options.get("scale") != "auto":
        remedies.append("--scale auto")
    advice = f" Try {' or '.join(remedies)}." if remedies else ""
    return KafError(f"It diverged at noise {result.noise:g}.{advice}")


def _curve_rows(results: list[Result]) -> Iterator[tuple[object, ...]]:
    for result in results:
        points = zip(result.errors.tolist(), result.sizes.tolist(), strict=True)
        for sample, (error, size) in enumerate(points, 1):
            yield (
                result.id,
                result.label,
                result.noise,
                sample,
                error,
                size if result.has_dictionary else None,
            )


def _show(path: str, results: list[Result], options: Options) -> None:
    groups = [list(group) for _, group in groupby(results, lambda result: (result.id, result.noise))]
    if options.get("json"):
        outputs.write_json(path, (facts for group in groups for facts in _facts(group)))
        return
    page = Page(path)
    for group in groups:
        if group is not groups[0]:
            page.line()
        _table(page, group)
    page.write()


def _facts(group: list[Result]) -> list[dict[str, Any]]:
    naive_mse = next((result.mse for result in group if result.label == "naive"), None)
    return [result.to_json(naive_mse) for result in group]


def _table(page: Page, group: list[Result]) -> None:
    first = group[0]
    series = "" if first.id is None else f" of series {quoted(first.id)}"
    samples, runs = counted(first.train, "sample"), counted(first.runs, "run")
    page.line(f"Test error{series} after {samples}, with noise {first.noise:g}, over {runs}", "bold")
    header = ["filter", "MSE", "± std", "median", "centres", "updates", "ms a run"]
    rows = [_row(facts) for facts in _facts(group)]
    if page.on_terminal and len(first.errors) == first.train:
        header.append("curve")
        curves = sparklines(*(squeezed(np.log(result.errors + 1e-300), 10) for result in group))
        rows = [[*row, curve] for row, curve in zip(rows, curves, strict=True)]
    page.table(header, rows)


def _row(facts: dict[str, Any]) -> list[str]:
    size = facts["dictionary_size"] and round(facts["dictionary_size"])
    numbers = (number(value) for value in (facts["mse"], facts["mse_std"], facts["mse_median"], size))
    return [facts["label"], *numbers, percent(facts["update_share"]), f"{1000 * facts['seconds']:.2f}"]
