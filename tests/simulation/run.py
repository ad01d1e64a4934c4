"""Take a recipe through days of bad rows, kills and failing outputs, and check that nothing was lost.

Run it as `python -m simulation.run` from the folder above. A failed run's files are kept.
"""

import argparse
import contextlib
import shutil
import tempfile
from functools import partial

import numpy as np
from simulation.live import Live
from simulation.nightly import Nightly

RECIPES = {
    "nightly": Nightly,
    "live": partial(Live, to_file=False),
    "live-to-file": partial(Live, to_file=True),
}


def simulate(recipe, days, seed, algo="auto"):
    folder = tempfile.mkdtemp(prefix=f"kaf-{recipe}-")
    try:
        with contextlib.chdir(folder):
            ledger = RECIPES[recipe](np.random.default_rng(seed), algo).run(days)
    except AssertionError as error:
        error.add_note(f"{recipe}, {days} days, seed {seed}, {algo}: see {folder}/commands.log")
        raise
    shutil.rmtree(folder)
    return ledger


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", choices=RECIPES)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--algo", default="auto")
    print(dict(simulate(**vars(parser.parse_args())).events))
