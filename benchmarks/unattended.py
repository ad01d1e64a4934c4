"""The nightly and the live recipe through months of bad rows, kills and failing outputs.

It fails unless each good row was learnt once and answered, and each bad one drew a warning.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from harness import print_machine, print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from simulation.run import RECIPES, simulate


def rows(days: int, seeds: int, algo: str) -> Iterator[list[str]]:
    for recipe, seed in product(RECIPES, range(seeds)):
        ledger = simulate(recipe, days, seed, algo)
        counts = (seed, len(ledger.good), len(ledger.bad), ledger.events["failed run"])
        yield [recipe, *(f"{count:,}" for count in counts)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=180, help="(default: %(default)s)")
    parser.add_argument("--seeds", type=int, default=2, help="runs of each recipe (default: %(default)s)")
    parser.add_argument("--algo", default="auto", help="the filter (default: %(default)s)")
    header = [
        "Recipe",
        "Seed",
        "Good rows learnt and answered",
        "Bad rows warned of",
        "Runs killed or failed",
    ]
    print_machine()
    print_table(header, rows(**vars(parser.parse_args())))
