"""Pictures of a study: learning curves and dictionary sizes, or the error against the noise."""

import math
from itertools import cycle
from typing import Any

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.evaluation.plots.canvas import BLUE, GREY, INK, ORANGE, new_figure, short
from kaf_cli.evaluation.study import Result
from kaf_cli.wording import counted

MOST_POINTS = 100  # on a curve; with more, its jitter hides the other curves
LEGEND_ROWS = 16

_COLOURS = (ORANGE, "#009e73", INK, BLUE, "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c510a")
_MARKERS = "sDo^vP<X>*ph"

Styles = dict[str, dict[str, Any]]  # by label


def study_figure(results: list[Result]) -> Any:
    """The results are of one series, and ranked within each noise level."""
    first, styles = results[0], _styles(results)
    kernels = [result for result in results if result.has_dictionary]
    runs = f"mean of {counted(first.runs, 'run')}"
    if len({result.noise for result in results}) > 1:
        figure = new_figure(5, 8)
        _against_noise(errors := figure.subplots(), results, styles)
        errors.set_title(f"Error against noise, {runs}")
    else:
        figure = new_figure(4.8, 11 if kernels else 8)
        errors, *rest = figure.subplots(1, 1 + bool(kernels), squeeze=False).flat
        _curves(errors, {result.label: result.errors for result in results}, styles)
        errors.set_title(f"Learning curves, noise {first.noise:g}, {runs}")
        for sizes in rest:
            _curves(sizes, {result.label: result.sizes for result in kernels}, styles)
            sizes.set(ylabel="centres", title="Dictionary size", ylim=(0, None))
    errors.set_ylabel("test MSE")
    _logarithmic(errors)
    if first.id is not None:
        figure.suptitle(short(first.id))
    columns = math.ceil(len(styles) / LEGEND_ROWS)
    figure.set_figwidth(figure.get_figwidth() + 1.6 * (columns - 1))
    labels = list(map(short, styles))
    figure.legend(errors.lines, labels, loc="outside right center", handlelength=3, ncols=columns)
    return figure


def _styles(results: list[Result]) -> Styles:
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
    if len(styles.keys() - {"naive"}) > len(_MARKERS):  # nobody can tell more shapes apart
        for rank, style in enumerate(styles.values(), 1):
            style |= _numbered(rank, style["color"])
    if "naive" in styles:
        styles["naive"] = {"color": GREY, "linestyle": ":"}
    return styles


def _numbered(rank: int, colour: str) -> dict[str, Any]:
    """A line's rank as its marker."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    digits = TextPath((0, 0), str(rank), prop=FontProperties(weight="bold"))
    box = digits.get_extents()
    centred = digits.transformed(Affine2D().translate(-(box.x0 + box.x1) / 2, -(box.y0 + box.y1) / 2))
    size = 7 * max(1, box.width / box.height)
    return {
        "marker": centred,
        "markersize": size,
        "markerfacecolor": colour,
        "markeredgewidth": 0,
        "linewidth": 0.6,
    }


def _curves(axes: Any, curves: dict[str, Floats], styles: Styles) -> None:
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


def _against_noise(axes: Any, results: list[Result], styles: Styles) -> None:
    for label, style in styles.items():
        points = sorted((result.noise, result.mse) for result in results if result.label == label)
        axes.plot(*zip(*points, strict=True), **style)
    axes.set_xlabel("standard deviation of the noise")


def _logarithmic(axes: Any) -> None:
    from matplotlib.ticker import LogLocator

    if axes.dataLim.y0 > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("{x:g}" if high < 4 * low else "")
