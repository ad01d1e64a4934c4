"""One-step RMSE over the naive forecast's, for kaf and its peers, on the last 30% of each series."""

from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np
from forecasters import OURS, PEERS, Method
from harness import print_machine, print_table
from public_series import Series, public_series

TRAINING_SHARE = 0.7


def score(method: Method, series: Series) -> float:
    values, split = series.values, int(TRAINING_SHARE * len(series.values))
    errors, naive_errors = values[split:] - method(series, split), np.diff(values[split - 1 :])
    return float(np.linalg.norm(errors) / np.linalg.norm(naive_errors))


def cells(scores: list[float]) -> list[str]:
    """The lowest is in bold."""
    texts = [f"{each:#.3g}" for each in scores]
    return [f"**{text}**" if each == min(scores) else text for each, text in zip(scores, texts, strict=True)]


def rows() -> Iterator[list[str]]:
    table = []
    for series in public_series():
        table.append([score(method, series) for method in (OURS | PEERS).values()])
        yield [series.name, series.source, f"{len(series.values):,}", *cells(table[-1])]
    yield ["Geometric mean", "", "", *cells([geometric_mean(column) for column in np.transpose(table)])]
    best_peer = np.array(table)[:, len(OURS) :].min(axis=1)
    shares = (geometric_mean(column / best_peer) for column in np.transpose(table))
    yield ["The same, over each series' best peer", "", "", *cells(list(shares))]


if __name__ == "__main__":
    print_machine()
    print_table(["Series", "Source", "Values", *OURS, *PEERS], rows())
