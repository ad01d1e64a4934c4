"""The study in docs/filters.md: python docs/figures/filter_study.py

It prints the table and draws filters.png, in about a minute. It needs the extra `plot`.
"""

import runpy
import time
from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from make import HERE, SAMPLES, shrink

from kaf_cli import Forecaster
from kaf_cli.arrays import Floats
from kaf_cli.filters.base import Filter
from kaf_cli.filters.registry import FAMILIES

TRAIN, TEST, NOISE = 2000, 2000, 0.04
SMALL_BUDGET = 25
# The delay and the time between samples in each stretch of the changing series. None comes twice.
REGIMES = [(30, 6), (17, 3), (23, 9), (30, 4), (17, 8), (26, 5), (20, 11), (34, 7)]
# Each label's offset from its filter, in points.
NAMED = {"rls": (0, 14), "qklms": (-40, -14), "sm-kap": (0, -28), "krls": (14, -24), "krls-t": (48, -8)}
STUDIED = {family: kinds for family, kinds in FAMILIES.items() if family != "Baselines"}


class Result(NamedTuple):
    algo: str
    error: float  # the RMSE over that of the naive forecast
    centres: int  # or random features; 0 for a linear filter
    microseconds: float  # of CPU time for each sample


# For each series and filter: at the small budget, if it takes one, and then at its usual one.
Results = dict[str, dict[str, list[Result]]]


def make_series() -> dict[str, Floats]:
    mackey_glass, length = runpy.run_path(str(SAMPLES / "make.py"))["mackey_glass"], TRAIN + TEST
    changing = np.concatenate([mackey_glass(length // len(REGIMES), *regime) for regime in REGIMES])
    noise = np.random.default_rng(0).normal(0, NOISE, length)
    return {"Steady": mackey_glass(length) + noise, "Changing": changing + noise}


def measure(kind: type[Filter], values: Floats, budget: int | None) -> Result:
    trained = Forecaster.fit(values[:TRAIN], algo=kind.name, budget=budget, inputs="levels", base="mean")
    seconds = []
    for _ in range(5 if kind.loop else 1):
        forecaster, start = deepcopy(trained), time.process_time()
        errors = values[TRAIN:] - forecaster.update(values[TRAIN:]).prediction
        seconds.append(time.process_time() - start)
    error = float(np.linalg.norm(errors) / np.linalg.norm(np.diff(values)[-TEST:]))
    centres = forecaster.facts().dictionary_size or forecaster.settings.get("budget", 0)
    return Result(kind.name, error, centres, min(seconds) / TEST * 1e6)


def study() -> Results:
    return {
        name: {
            kind.name: [
                measure(kind, values, budget)
                for budget in ([SMALL_BUDGET, None] if "budget" in kind.defaults else [None])
            ]
            for kinds in STUDIED.values()
            for kind in kinds
        }
        for name, values in make_series().items()
    }


def print_table(results: Results) -> None:
    small = f"budget {SMALL_BUDGET}"
    print(f"| `--algo` | Steady | Changing | Steady, {small} | Changing, {small} | Centres | µs a sample |")
    print("| --- |" + " ---: |" * 6)
    for algo, steady in results["Steady"].items():
        changing, usual = results["Changing"][algo], steady[-1]
        cells = [f"`{algo}`", f"{usual.error:.3f}", f"{changing[-1].error:.3f}"]
        if usual.centres:
            cells += [f"{steady[0].error:.3f}", f"{changing[0].error:.3f}", str(usual.centres)]
        print(
            "|",
            " | ".join([*cells, *[""] * (6 - len(cells)), f"{float(f'{usual.microseconds:.2g}'):g}"]),
            "|",
        )


def draw_panel(axes: plt.Axes, by_algo: dict[str, list[Result]], cost: Callable[[Result], float]) -> None:
    """A line joins a filter's two budgets. Those that the docs recommend are named."""
    for colour, (family, kinds) in enumerate(STUDIED.items()):
        for kind in kinds:
            if points := [(cost(each), each.error) for each in by_algo[kind.name] if cost(each)]:
                style = {"color": f"C{colour}", "marker": "osD^vP"[colour], "markersize": 4.5}
                axes.plot(*zip(*points, strict=True), color=f"C{colour}", linewidth=0.6, alpha=0.35)
                axes.plot(*zip(*points, strict=True), linestyle="", label=family, **style)
    for algo, offset in NAMED.items():
        if cost(usual := by_algo[algo][-1]):
            style = {"textcoords": "offset points", "arrowprops": {"arrowstyle": "-", "linewidth": 0.6}}
            axes.annotate(algo, (cost(usual), usual.error), offset, ha="center", size=9, **style)
    axes.set(xscale="log", yscale="log")
    axes.minorticks_off()
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(ticks := [0.3, 0.4, 0.5, 0.7, 1], map(str, ticks))
    axes.margins(x=0.1, y=0.16)
    axes.grid(alpha=0.25)


def draw(results: Results) -> None:
    figure, panels = plt.subplots(2, 2, figsize=(10, 7.5), sharey="row", layout="constrained")
    for (by_size, by_time), (name, by_algo) in zip(panels, results.items(), strict=True):
        draw_panel(by_size, by_algo, lambda result: result.centres)
        draw_panel(by_time, by_algo, lambda result: result.microseconds)
        by_size.set(title=f"{name} series", xlabel="Centres", ylabel="RMSE over the naive forecast's")
        by_size.set_xticks([25, 50, 100, 200, 500])
        by_time.set(title=f"{name} series", xlabel="CPU time for a sample, µs")
    families = {line.get_label(): line for line in panels[0, 1].lines if line.get_label() in STUDIED}
    figure.legend(families.values(), families, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    figure.savefig(HERE / "filters.png", dpi=110)
    shrink(HERE / "filters.png", HERE / "filters.png")


if __name__ == "__main__":
    found = study()
    print_table(found)
    draw(found)
