"""kaf compare."""

from functools import partial

from kaf_cli.cli import evaluate, outputs, reports, study
from kaf_cli.cli import options as shared
from kaf_cli.cli.config import parse_yaml
from kaf_cli.cli.declaring import Option, Options, panel, with_options
from kaf_cli.cli.page import Page, multiple, number, percent
from kaf_cli.report import plots
from kaf_cli.report.report import Report
from kaf_cli.workflows import compare as comparison
from kaf_cli.workflows.compare import Ranking
from kaf_cli.workflows.entrants import entrants_of


@with_options(
    panel(
        "What to compare",
        Option(
            "algos",
            "The methods, or 'all' (default: auto, ets, theta and the common filters). naive is always run.",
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
    """Evaluate several methods on the same rows, and rank them.

    With --noise or --runs it runs a study instead: textbook filters, on the series with added noise.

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
    entrants = entrants_of(*study.entrant_options(options))
    outputs.check(options, path)

    with shared.job(options, path) as job:
        table = shared.source(path, options).read(job)
        rankings = comparison.compare(
            table, entrants, evaluate.holdout(options), shared.scoring(options), job
        )
        if rankings and "plot" in options:
            plots.save(options["plot"], _figure(rankings, table.schema.column))
        if rankings:
            _show(options.get("output", "-"), rankings, options)


def _figure(rankings: list[Ranking], column: str) -> object:
    if len(rankings) == 1:
        return plots.ranking_figure(rankings[0], column)
    ratios = {each.label: each.vs_naive for each in comparison.standings(rankings)}
    return plots.standings_figure(ratios, len(rankings), column)


def _show(path: str, rankings: list[Ranking], options: Options) -> None:
    if options.get("json"):
        ranked = (each for ranking in rankings for each in enumerate(ranking, 1))
        outputs.write_json(path, (run.report.to_json() | {"rank": rank} for rank, run in ranked))
        return
    page, best = Page(path), [ranking[0].report for ranking in rankings]
    reports.heading(page, best[0], sum(each.tally.count for each in best), [each.test_rows for each in best])
    if len(rankings) == 1:
        _one_series(page, [run.report for run in rankings[0]])
    else:
        _many_series(page, rankings)
    page.write()


def _one_series(page: Page, ranked: list[Report]) -> None:
    reports.score_table(page, "filter", [str(report.label) for report in ranked], ranked)
    best = ranked[0]
    if best.tally.own.squared < best.tally.naive.squared:
        page.line(f"{best.label} has the smallest error.")
    else:
        page.line(f"No filter beats {reports.NAIVE}.")


def _many_series(page: Page, rankings: list[Ranking]) -> None:
    standings = comparison.standings(rankings)
    page.columns(
        {
            "filter": [each.label for each in standings],
            "RMSE vs naive": [multiple(each.vs_naive) for each in standings],
            "WQL": [number(each.wql) for each in standings],
            "coverage": [percent(each.coverage) for each in standings],
            "series": [f"{each.series:,}" for each in standings],
            "best on": [f"{each.wins:,}" for each in standings],
        }
    )
    page.line("The ratio is a geometric mean over the series. --json has each series' errors.")
