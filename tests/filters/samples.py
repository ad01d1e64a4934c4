"""The series and the filters that these tests share."""

from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaf_cli.filters.delay_line import DelayLine, Tap
from kaf_cli.filters.dictionary import KernelFilter
from kaf_cli.filters.registry import FILTERS

VECTORS = Path(__file__).parents[1] / "vectors"
SERIES = np.loadtxt(VECTORS / "input.txt")
WINDOW = 7
LINE = DelayLine([Tap(back) for back in range(1, WINDOW + 1)])
BUDGET = 18  # past the first growth of the arrays, and not a whole number of vectors

# Every registered filter, and the settings that take one down another path.
CASES = {name: (name, {}) for name in FILTERS} | {
    "sm-kap on inputs": ("sm-kap", {"reuse": "inputs"}),
    "sm-kap with a following bound": ("sm-kap", {"bound_ratio": 0.75}),
    "krls that forgets": ("krls", {"forgetting": 0.98}),
    "klms-nc with a following bound": ("klms-nc", {"bound_ratio": 0.5}),
    "kapsm with a radius": ("kapsm", {"radius": 20}),
    "phypass with neighbours": ("phypass", {"neighbours": 3}),
}
KERNEL_CASES = [case for case, (name, _) in CASES.items() if issubclass(FILTERS[name], KernelFilter)]
C_CASES = [case for case, (name, _) in CASES.items() if FILTERS[name].loop]


def make(case, inputs=WINDOW, guarded=True, **settings):
    name, own = CASES[case]
    budget = {"budget": BUDGET} if case in KERNEL_CASES else {}
    return FILTERS[name](inputs, guarded=guarded, **budget | own | settings)


def run(filter, values, **options):
    """The prediction of each value past the first window."""
    return filter.run(LINE, np.array(values)[:, None], **options)


def pairs(values, window=WINDOW):
    """Each window, newest value first, and the value after it."""
    return sliding_window_view(values[:-1], window)[:, ::-1], values[window:]


def snapshot(filter):
    return {name: np.copy(value) for name, value in filter.state().items()}


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))
