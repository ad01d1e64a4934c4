"""Forecasts of many steps on the M1, M3 and Tourism competitions, by kaf and by statsforecast.

Each method sees a series' training part, and forecasts the competition's horizon once.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np
from competition_data import DECILES, NAMES, Group, group_named
from competition_methods import Forecasts, by_kaf, by_peer
from harness import duration, print_machine, print_table

from kaf_cli.arrays import Floats

YARDSTICK = "SeasonalNaive"


class Score(NamedTuple):
    mase: float
    mase_of_mean: float
    wql: float
    coverage: float
    seconds: float


def score(group: Group, made: Forecasts) -> Score:
    """Written apart from kaf's own metrics, so that a fault in those can't flatter it."""
    actual, period = np.array([series.future for series in group.series]), group.period
    scales = np.array([np.abs(each.past[period:] - each.past[:-period]).mean() for each in group.series])

    def mase(points: Floats) -> float:
        return float((np.abs(actual - points).mean(axis=1) / scales).mean())

    misses = actual[..., None] - made.deciles
    pinball = np.maximum(DECILES * misses, (DECILES - 1) * misses)
    wql = 2 * pinball.mean(axis=2).sum() / np.abs(actual).sum()
    held = (made.deciles[..., 0] <= actual) & (actual <= made.deciles[..., -1])
    return Score(mase(made.deciles[..., 4]), mase(made.mean), float(wql), float(held.mean()), made.seconds)


Scores = dict[str, dict[str, Score]]  # by group, and then by method


def errors(scores: Scores, sizes: dict[str, int], columns: list[tuple[str, str]]) -> Iterator[list[str]]:
    """`columns` holds a method and a field of Score for each. The lowest figure of a row is in bold."""

    def cells(figures: list[float]) -> list[str]:
        return [f"**{each:.3f}**" if each == min(figures) else f"{each:.3f}" for each in figures]

    table = [[getattr(row[method], field) for method, field in columns] for row in scores.values()]
    for name, figures in zip(scores, table, strict=True):
        yield [name, f"{sizes[name]:,}", *cells(figures)]
    relative = [geometric_mean(row[place] / row[-1] for row in table) for place in range(len(columns))]
    yield ["Over the seasonal naive forecast's, geometric mean", "", *cells(relative)]


def print_scores(scores: Scores, sizes: dict[str, int], methods: list[str]) -> None:
    columns = [("kaf", "mase_of_mean"), *((method, "mase") for method in methods)]
    print_table(["MASE of the median", "Series", "kaf's mean", *methods], errors(scores, sizes, columns))
    columns = [(method, "wql") for method in methods]
    print_table(["WQL over the deciles", "Series", *methods], errors(scores, sizes, columns))

    held = [[name, *(f"{row[method].coverage:.0%}" for method in methods)] for name, row in scores.items()]
    means = (fmean(row[method].coverage for row in scores.values()) for method in methods)
    print_table(
        ["Values in the 80% interval", *methods], [*held, ["Mean", *(f"{each:.0%}" for each in means)]]
    )
    totals = (sum(row[method].seconds for row in scores.values()) for method in methods)
    print_table(["", *methods], [["CPU time", *map(duration, totals)]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=NAMES, default=NAMES, metavar="GROUP", help=", ".join(NAMES)
    )
    parser.add_argument("--sample", type=int, metavar="N", help="use N series of each group, drawn at random")
    parser.add_argument("--seed", type=int, default=0, help="for --sample (default: %(default)s)")
    parser.add_argument("--arima", action="store_true", help="add AutoARIMA, which is much the slowest")
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep the peers' forecasts here")
    parser.add_argument("--jobs", type=int, default=1, help="processes at once (default: %(default)s)")
    parser.add_argument("--no-pool", action="store_true", help="let kaf learn from each series alone")
    parser.add_argument("--peers-only", action="store_true", help="only fill the cache")
    options = parser.parse_args()
    if options.peers_only and not options.cache:
        parser.error("--peers-only needs --cache")

    peers = ["AutoETS", "AutoTheta", *(["AutoARIMA"] if options.arima else []), YARDSTICK]
    scores, sizes = {}, {}
    for name in options.only:
        group = group_named(name, options.sample, options.seed)
        made = {peer: by_peer(peer, group, options.jobs, options.cache) for peer in peers}
        if not options.peers_only:
            made["kaf"] = by_kaf(group, options.jobs, pool=not options.no_pool)
            scores[name] = {method: score(group, forecasts) for method, forecasts in made.items()}
            sizes[name] = len(group.series)
    if scores:
        print_machine()
        print_scores(scores, sizes, ["kaf", *peers])


if __name__ == "__main__":
    main()
