"""The study that `kaf compare` runs with --noise or --runs."""

from collections.abc import Iterator
from itertools import groupby, product
from typing import Any

import numpy as np

from kaf_cli.batch.runner import Runner
from kaf_cli.cli import console, inputs, outputs
from kaf_cli.cli import options as shared
from kaf_cli.cli.declaring import Option, Options, panel
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.lineup import lineup
from kaf_cli.cli.page import Page, number, percent, sparklines, squeezed
from kaf_cli.errors import KafError, UsageError
from kaf_cli.evaluation import study_plots
from kaf_cli.evaluation.holdout import Portion
from kaf_cli.evaluation.plots import save
from kaf_cli.evaluation.study import Result, Study, at_noise, reach_of, scale_for
from kaf_cli.files import replacing
from kaf_cli.filters.settings import LARGEST, Setting, Settings
from kaf_cli.forecast.choice import require_moderate
from kaf_cli.series import Series, write_csv
from kaf_cli.series.wording import counted, quoted

PAPER_FILTERS = ("lms", "nlms", "sm-nlms", "apa", "sm-apa", "klms", "sm-nklms", "kapa2", "sm-kap")
NOISE, RUNS, TRAIN, TEST = 0.04, 20, 1500, 100
FEWEST_WINDOWS = 10
MOST_KERNEL_VALUES = 10**8  # training windows times test windows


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
    shared.refuse(
        options, ("horizon", "level", "frozen", "exog", "min", "max", "root"), "has no meaning in a study"
    )
    if "auto" in (word.lower() for word in options.get("algos", ())):
        raise UsageError(
            "A study runs textbook filters, and auto is not one. Drop it, or drop --noise and --runs."
        )
    filters, failures = lineup(options, PAPER_FILTERS, raw=True), Failures(path)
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
            save(
                options["plot"],
                study_plots.study_figure([each for each in results if each.id == results[0].id]),
            )
        _show(report_path, results, options)
    failures.finish()


def _study(series: Series, filters: dict[str, Settings], options: Options) -> Study:
    values = series.values[~np.isnan(series.values)]
    if len(values) < len(series):
        console.note(f"The study closes up the {counted(len(series) - len(values), 'missing value')}.")
    require_moderate(values)
    if (scale := options.get("scale", 1.0)) == "auto" and (scale := scale_for(values)) != 1:
        console.note(f"The study divides the values by {scale:g}; noise and errors are in those units.")
    require_moderate(values := values / scale)

    start = None if options.get("start") == "random" else options.get("start", 0)
    test, before = options.get("test", Portion(TEST)).of(len(values)), reach_of(filters) + (start or 0)
    train = min(asked := options.get("train", TRAIN), len(values) - before - test)
    if train < min(asked, FEWEST_WINDOWS):
        needed = before + test + min(asked, FEWEST_WINDOWS)
        raise KafError(
            f"The study needs {needed:,} values, and {len(values):,} were found. Give a smaller --test."
        )
    if train * test > MOST_KERNEL_VALUES:
        raise UsageError(f"--train times --test must be at most {MOST_KERNEL_VALUES:,}.")
    if train < asked:
        console.note(f"The series has room for {train:,} training windows, not {asked:,}.")
    return Study(
        values, filters, train, test, start, options.get("seed", 0), "curves" in options or "plot" in options
    )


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
                if not isinstance(trial, KafError):
                    if (noise, label) in results:
                        results[noise, label].add(trial)
                elif results.pop((noise, label), None):
                    failures.add(name, KafError(f"It diverged at noise {noise:g}. Try --scale auto."), label)
            advance(1)
    return sorted(results.values(), key=lambda result: (levels.index(result.noise), result.mse))


def _curve_rows(results: list[Result]) -> Iterator[tuple[object, ...]]:
    for result in results:
        mean = result.mean
        sizes = [None] * len(mean.errors) if mean.sizes is None else mean.sizes.tolist()
        for sample, (error, size) in enumerate(zip(mean.errors.tolist(), sizes, strict=True), 1):
            yield result.id, result.label, result.noise, sample, error, size


def _show(path: str, results: list[Result], options: Options) -> None:
    groups = [list(group) for _, group in groupby(results, lambda result: (result.id, result.noise))]
    if options.get("json"):
        outputs.write_json(path, (result.to_json(group) for group in groups for result in group))
        return
    page = Page(path)
    for group in groups:
        first = group[0]
        if group is not groups[0]:
            page.line()
        series = "" if first.id is None else f" of series {quoted(first.id)}"
        runs = counted(len(first.scores), "run")
        page.line(
            f"Test error{series} after {first.train:,} samples, with noise {first.noise:g}, over {runs}",
            "bold",
        )
        header, rows = (
            ["filter", "MSE", "± std", "centres", "updates", "ms a run"],
            [_row(each.to_json(group)) for each in group],
        )
        if page.on_terminal and len(first.mean.errors) == first.train:
            curves = sparklines(*(squeezed(np.log(each.mean.errors + 1e-300), 16) for each in group))
            header, rows = (
                [*header, "learning curve"],
                [[*row, curve] for row, curve in zip(rows, curves, strict=True)],
            )
        page.table(header, rows)
    page.write()


def _row(facts: dict[str, Any]) -> list[str]:
    size = facts["dictionary_size"] and round(facts["dictionary_size"])
    numbers = (number(value) for value in (facts["mse"], facts["mse_std"], size))
    return [facts["label"], *numbers, percent(facts["update_share"]), f"{1000 * facts['seconds']:.2f}"]
