"""Pictures of a study: learning curves and dictionary sizes, or the error against the noise."""

import math
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.report.plots.canvas import BLUE, GREY, INK, ORANGE, legend_beside, new_figure, short
from kaf_cli.wording import counted

if TYPE_CHECKING:
    from kaf_cli.forecast.trials import Result

MOST_POINTS = 100  # on a curve; with more, its jitter hides the other curves

_COLOURS = (ORANGE, "#009e73", INK, BLUE, "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c510a")
_MARKERS = "sDo^vP<X>*ph"

Styles = dict[str, dict[str, Any]]  # by label


def study_figure(results: list["Result"]) -> Any:
    """The results are of one series, and ranked within each noise level."""
    groups, one_noise = _groups(results), len({result.noise for result in results}) == 1
    with_sizes = one_noise and any(result.has_dictionary for result in results)
    figure = new_figure(0.8 + 4 * len(groups), 11 if with_sizes else 8)
    panels = figure.subplots(len(groups), 1 + with_sizes, squeeze=False, sharey="col")
    for (errors, *rest), group in zip(panels, groups, strict=True):
        styles, runs = _styles(group), f"mean of {counted(group[0].runs, 'run')}"
        if one_noise:
            _curves(errors, {result.label: result.errors for result in group}, styles)
            errors.set_title(f"Learning curves, noise {group[0].noise:g}, {runs}")
        else:
            _against_noise(errors, group, styles)
            errors.set_title(f"Error against noise, {runs}")
        errors.set_ylabel("test MSE")
        for sizes in rest:
            _curves(sizes, {result.label: result.sizes for result in group if result.has_dictionary}, styles)
            sizes.set(ylabel="centres", title="Dictionary size")
        legend_beside([errors, *rest][-1], errors.lines, list(map(short, styles)), handlelength=3)
    if all(errors.dataLim.y0 > 0 for errors in panels[:, 0]):
        _logarithmic(panels[0, 0])
    if with_sizes:
        panels[0, 1].set_ylim(0, None)
    if results[0].id is not None:
        figure.suptitle(short(results[0].id))
    return figure


def _groups(results: list["Result"]) -> list[list["Result"]]:
    """The results for each row of panels, from the best filters on. The naive forecast is in every row.

    A row has no more lines than there are markers.
    """
    labels = list(dict.fromkeys(result.label for result in results if result.label != "naive"))
    rows = np.array_split(labels, max(1, math.ceil(len(labels) / len(_MARKERS))))
    return [[result for result in results if result.label in (*row, "naive")] for row in rows]


def _styles(results: list["Result"]) -> Styles:
    """In ranked order. Each filter has a marker of its own, and those with a dictionary are solid."""
    solid = {result.label: result.has_dictionary for result in results}
    # A look goes by name and not by rank, so that studies of the same filters agree.
    named = sorted(solid, key=lambda label: (not solid[label], label == "naive", label))
    looks = dict(zip(named, zip(cycle(_COLOURS), cycle(_MARKERS)), strict=False))
    styles: Styles = {}
    for label in solid:
        colour, marker = looks[label]
        line = {} if solid[label] else {"linestyle": "--", "markerfacecolor": "white"}
        styles[label] = {"color": colour, "marker": marker, "linewidth": 1.1, **line}
    if "naive" in styles:
        styles["naive"] = {"color": GREY, "linestyle": ":"}
    return styles


def _curves(axes: Any, curves: dict[str, Floats], styles: Styles) -> None:
    block = 1
    for place, (label, values) in enumerate(curves.items()):
        block = math.ceil(len(values) / MOST_POINTS)
        x, y = _block_means(np.arange(1.0, len(values) + 1), block), _block_means(values, block)
        spacing = max(1, len(x) // 5)
        marks = (spacing * place // len(curves), spacing)  # staggered, so that lines which coincide show
        axes.plot(x, y, markevery=marks, **styles[label])
    axes.set_xlabel("training samples" + (f", averaged in blocks of {block:,}" if block > 1 else ""))


def _block_means(values: Floats, block: int) -> Floats:
    """
    >>> _block_means(np.array([1.0, 3.0, 7.0]), 2)
    array([2., 7.])
    """
    starts = np.arange(0, len(values), block)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def _against_noise(axes: Any, results: list["Result"], styles: Styles) -> None:
    for label, style in styles.items():
        points = sorted((result.noise, result.mse) for result in results if result.label == label)
        axes.plot(*zip(*points, strict=True), **style)
    axes.set_xlabel("standard deviation of the noise")


def _logarithmic(axes: Any) -> None:
    from matplotlib.ticker import LogLocator

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}" if high < 4 * low else "")
