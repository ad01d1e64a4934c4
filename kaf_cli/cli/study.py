"""The study that `kaf compare` runs with --noise or --runs."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from kaf_cli.arrays import LARGEST
from kaf_cli.cli import options as shared
from kaf_cli.cli import outputs
from kaf_cli.cli.declaring import Option, Options, panel
from kaf_cli.cli.page import Page, number, percent, sparklines, squeezed
from kaf_cli.errors import UsageError
from kaf_cli.files import replacing
from kaf_cli.filters.settings import Setting
from kaf_cli.forecast.trials import Result
from kaf_cli.io.writer import write_csv
from kaf_cli.report import plots
from kaf_cli.wording import counted, quoted
from kaf_cli.workflows.study import NOISE, RUNS, TEST, TRAIN, Design, study, textbook_filters


def _or_word(word: str, setting: Setting) -> Option:
    """The word stands for None."""

    def parse(given: Any) -> Any:
        return None if str(given).lower() == word else setting.check(given)

    return Option(setting.name, setting.help, f"N|{word}", parse)


OPTIONS = panel(
    "Study (textbook filters on the series with added noise)",
    Setting(
        "noise",
        f"The standard deviation of the added noise, or a list (default {NOISE}).",
        high=LARGEST,
        many=True,
    ),
    Setting("runs", f"How many runs to average, each with fresh noise (default {RUNS}).", int, 1, 100_000),
    Setting(
        "train",
        f"How many samples to train on (default {TRAIN:,}). The next {TEST.amount}, or --test, are scored.",
        int,
        1,
        10**6,
    ),
    _or_word(
        "random",
        Setting("start", "How many rows to skip first (default 0). 'random' picks anew for each run.", int),
    ),
    _or_word(
        "auto",
        Setting("scale", "Divide the values by this (default 1). 'auto' brings them near 1.", above_low=True),
    ),
    Option("curves", "Write the learning curves and dictionary sizes as CSV.", "PATH"),
)


def run(path: str, options: Options) -> None:
    design = _design(options)
    outputs.check(options, path)
    report_path = outputs.report_path(options, options.get("output", "-"))

    with shared.job(options, path) as job:
        if not (results := study(shared.source(path, options).read(job).series, design, job)):
            return
        if "curves" in options:
            with replacing(options["curves"]) as file:
                header = ("id", "filter", "noise", "sample", "mse", "dictionary_size")
                write_csv(file, header, _curve_rows(results), escape=not options.get("no_escape"))
        if "plot" in options:
            first_series = [each for each in results if each.id == results[0].id]
            plots.save(options["plot"], plots.study_figure(first_series))
        _show(report_path, results, options)


def entrant_options(options: Options) -> tuple[Options, tuple[str, ...], Any]:
    """The arguments of `entrants_of`."""
    seed = {"seed": options["seed"]} if "seed" in options else {}
    return shared.settings_given(options) | seed, options.get("algos", ()), options.get("filters")


def _design(options: Options) -> Design:
    shared.refuse(
        options, ("level", "quantiles", "frozen", "exog", "known", "censored"), "has no meaning in a study"
    )
    if options.get("noise") == []:
        raise UsageError("--noise needs a number, such as 0.04, or 0 for none.")
    names = ("noise", "runs", "train", "test", "start", "scale", "seed")
    return Design(
        filters=textbook_filters(*entrant_options(options)),
        curves="curves" in options or "plot" in options,
        **{name: options[name] for name in names if name in options},
    )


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
