"""The least-squares filters over a million samples, of which a quarter lie in flat stretches."""

import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
from generated import CLEAN, series
from harness import print_machine, print_table

from kaf_cli import Forecaster
from kaf_cli.arrays import Floats

ALGOS = ("rls", "krls", "sw-krls", "krls-t", "rbf-rls")
LAPS, LAP, FLAT = 5, 200_000, 50_000
PASS = len(CLEAN)  # errors are compared over whole passes of the series, and so on the same signal
WORSENING = 1.1


def laps() -> Floats:
    """A row for each lap. Its last stretch but two passes is stuck at one value, or at zero."""
    values = series(LAPS * LAP).reshape(LAPS, LAP)
    for number, lap in enumerate(values):
        lap[-2 * PASS - FLAT : -2 * PASS] = lap[0] if number % 2 else 0
    return values


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def rows(failures: list[str]) -> Iterator[list[str]]:
    first, rest = np.split(laps().ravel(), [PASS])
    for algo, raw in product(ALGOS, (True, False)):
        errors = rest - Forecaster.fit(first, algo=algo, raw=raw).update(rest).prediction
        early, late = rmse(errors[:PASS]), rmse(errors[-PASS:])
        if not (sound := bool(np.isfinite(errors).all() and late <= WORSENING * early)):
            failures.append(algo)
        figures = (early, rmse(errors[-2 * PASS : -PASS]), late, np.abs(errors).max())
        yield [
            algo,
            "raw" if raw else "tuned",
            *(f"{figure:.3g}" for figure in figures),
            "yes" if sound else "**no**",
        ]


if __name__ == "__main__":
    failures: list[str] = []
    print_machine()
    errors = ["RMSE, early", "Just after the last flat stretch", "At the end", "Largest error"]
    print_table(["Filter", "Settings", *errors, "Finite, and at most 10% worse"], rows(failures))
    sys.exit(bool(failures))
