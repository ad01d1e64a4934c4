"""Scoring several filters on the same rows, and ranking them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from statistics import fmean
from typing import NamedTuple

from kaf_cli.errors import KafError
from kaf_cli.forecast.select.choice import NoSeasonError
from kaf_cli.io.table import Table
from kaf_cli.report.metrics import typical_ratio
from kaf_cli.report.report import Report, Run
from kaf_cli.workflows.entrants import Entrants
from kaf_cli.workflows.evaluate import score_new, tasks_for
from kaf_cli.workflows.holdout import Holdout
from kaf_cli.workflows.job import Job
from kaf_cli.workflows.scoring import Scoring

Ranking = list[Run]  # of one series, from the smallest MSE


class Standing(NamedTuple):
    """How one filter did over many series."""

    label: str
    vs_naive: float  # the geometric mean of its RMSE over the naive forecast's
    wql: float | None  # a mean, as is the next
    coverage: float | None
    series: int  # those on which it ran
    wins: int


def compare(table: Table, entrants: Entrants, holdout: Holdout, scoring: Scoring, job: Job) -> list[Ranking]:
    """A ranking for each series on which any filter ran."""
    labelled = [
        (label, task)
        for label, each in entrants.requests.items()
        for task in tasks_for(table, each, holdout, job)
    ]
    every = score_new("Comparing", table, [task for _, task in labelled], holdout, scoring, job)
    results: dict[str | None, dict[str, Run | KafError]] = {series.id: {} for series in table.series}
    for (label, _), (runs, failures) in zip(labelled, every, strict=True):
        for run in chain.from_iterable(runs):
            results[run.report.id][label] = run
        for name, error in failures:
            results[name][label] = error
    rankings = [_ranked(name, own, entrants, job) for name, own in results.items()]
    rankings = list(filter(None, rankings))
    job.tell((ranking[0].report.id, note) for ranking in rankings for note in _shared_notes(ranking))
    return rankings


def standings(rankings: list[Ranking]) -> list[Standing]:
    """From the best filter to the worst."""
    by_label: dict[str, list[Report]] = {}
    for ranking in rankings:
        for run in ranking:
            by_label.setdefault(str(run.report.label), []).append(run.report)
    wins = Counter(ranking[0].report.label for ranking in rankings)
    found = (
        Standing(
            label,
            typical_ratio(report.tally.vs_naive for report in reports) or 1.0,
            _mean(report.figures["wql"] for report in reports),
            _mean(report.figures["coverage"] for report in reports),
            len(reports),
            wins[label],
        )
        for label, reports in by_label.items()
    )
    return sorted(found, key=lambda standing: standing.vs_naive)


def _ranked(name: str | None, results: Mapping[str, Run | KafError], entrants: Entrants, job: Job) -> Ranking:
    runs = [
        run._replace(report=replace(run.report, label=label))
        for label, run in results.items()
        if isinstance(run, Run)
    ]
    for label, error in results.items():
        if not isinstance(error, KafError):
            continue
        if not runs:  # the fault is the series'
            job.failures.add(name, error)
            break
        if label in entrants.named or not isinstance(error, NoSeasonError):
            job.failures.add(name, error, label)
        elif name is None:
            job.note(f"Left out {label}, since the series shows no season; see --season.")
    return sorted(runs, key=lambda run: run.report.tally.own.squared / run.report.tally.count)


def _shared_notes(ranking: Ranking) -> list[str]:
    """Those that are about the series, and not about one filter."""
    return [note for note in ranking[0].notes if all(note in run.notes for run in ranking)]


def _mean(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None
