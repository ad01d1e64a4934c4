"""kaf compare."""

from dataclasses import replace
from functools import partial
from itertools import groupby, product

from kaf_cli.cli import console, evaluate, inputs, outputs, reports, study
from kaf_cli.cli import options as shared
from kaf_cli.cli.config import parse_yaml
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.cli.inputs import Failures
from kaf_cli.cli.lineup import lineup
from kaf_cli.cli.page import Page
from kaf_cli.cli.running import run_each
from kaf_cli.errors import KafError
from kaf_cli.evaluation import plots
from kaf_cli.evaluation.report import Run
from kaf_cli.evaluation.training import Task
from kaf_cli.forecast.choice import NoSeasonError
from kaf_cli.forecast.options import ALGOS


@with_options(
    panel(
        "What to compare",
        Option(
            "algos",
            "The filters (default: all). naive is always among them.",
            "NAME,...",
            shared.words,
            ("--algo",),
        ),
        Option(
            "filters",
            "Settings for each filter, as in {klms: {step-size: 0.1}, wide: {algo: klms, bandwidth: 2}}.",
            "YAML",
            partial(parse_yaml, source="--filters"),
        ),
        shared.TEST,
        shared.FROZEN,
    ),
    panel("Forecast", evaluate.HORIZON, *shared.FORECAST),
    panel("Output", evaluate.OUTPUT, shared.JSON, shared.PLOT, shared.NO_ESCAPE, shared.QUIET),
    study.OPTIONS,
    shared.INPUT,
    shared.FILTER,
    panel("Running", *shared.RUNNING),
)
def compare(file: shared.DataFile = None, *, options: Options) -> None:
    """Evaluate several filters on the same rows, and rank them.

    With --noise or --runs it runs the paper's kind of study instead.

    \b
    kaf compare series.csv
    kaf compare series.csv --algos auto,sm-kap,rls --horizon 12
    kaf compare series.csv --config sample_data/paper_mackey_glass.yaml
    """
    path = shared.data_path(file)
    if "noise" in options or "runs" in options:
        study.run(path, options)
        return
    shared.refuse(
        options, tuple(option.name for option in study.OPTIONS), "belongs to a study: give --noise or --runs"
    )
    filters, failures = lineup(options, ALGOS), Failures(path)
    outputs.check(options, path)

    with shared.runner(options) as runner:
        table = inputs.read(path, options, failures)
        tasks = [Task(series, settings) for series, settings in product(table.series, filters.values())]
        results = run_each("Comparing", evaluate.holdout(options, table.schema), tasks, runner, options)

    runs, asked = [], "algos" in options or "filters" in options
    for number, series in enumerate(table.series):
        own = results[number * len(filters) : (number + 1) * len(filters)]
        runs += _ranked(series.id, dict(zip(filters, own, strict=True)), failures, asked)
    if runs:
        if "plot" in options:
            plots.save(options["plot"], plots.ranking_figure(runs, table.schema.column))
        _show(options.get("output", "-"), runs, options)
    failures.finish()


def _ranked(
    name: str | None, results: dict[str, Run | KafError], failures: Failures, asked: bool
) -> list[Run]:
    runs = [
        run._replace(report=replace(run.report, label=label))
        for label, run in results.items()
        if isinstance(run, Run)
    ]
    for label, error in results.items():
        if not isinstance(error, KafError):
            continue
        if not runs:  # the fault is the series'
            failures.add(name, error)
            break
        if asked or not isinstance(error, NoSeasonError):
            failures.add(name, error, label)
        elif name is None:
            console.note(f"Left out {label}, since the series shows no season; see --season.")
    return sorted(runs, key=lambda run: run.report.tally.squared / run.report.tally.count)


def _show(path: str, runs: list[Run], options: Options) -> None:
    by_series = [
        [run.report.to_json() for run in group] for _, group in groupby(runs, lambda run: run.report.id)
    ]
    if options.get("json"):
        outputs.write_json(
            path, (each | {"rank": rank} for group in by_series for rank, each in enumerate(group, 1))
        )
        return
    page = Page(path)
    if len(by_series) == 1:
        page.line(reports.title(by_series[0][0]), "bold")
        reports.score_table(page, by_series[0], "label")
        best = by_series[0][0]
        beats = best["rmse"] < best["naive_rmse"]
        page.line(
            f"{best['label']} has the smallest error." if beats else f"No filter beats {reports.NAIVE}."
        )
    else:
        _over_many(page, by_series)
    page.write()


def _over_many(page: Page, by_series: list[list[reports.Facts]]) -> None:
    by_label: dict[str, list[reports.Facts]] = {}
    for group in by_series:
        for report in group:
            by_label.setdefault(report["label"], []).append(report)
    means = {label: reports.mean_against_naive(group) or 1.0 for label, group in by_label.items()}
    winners = [group[0]["label"] for group in by_series]
    page.line(f"{reports.title(by_series[0][0], sum(group[0]['count'] for group in by_series))}", "bold")
    page.table(
        ["filter", "RMSE vs naive", "series", "best on"],
        (
            [label, f"{means[label]:.3f}", f"{len(by_label[label]):,}", f"{winners.count(label):,}"]
            for label in sorted(means, key=means.__getitem__)
        ),
    )
    page.line("The ratio is a geometric mean over the series. --json has each series' errors.")
