"""Pictures of a study: learning curves and dictionary sizes, or the error against the noise."""

from itertools import cycle, product
from typing import Any

import numpy as np

from kaf_cli.evaluation.plots import BLUE, GREY, INK, ORANGE, new_figure
from kaf_cli.evaluation.study import Result

_COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK, "#7b3294", "#8c510a")
_MARKERS = "osD^vP<X>*"
_LINES = ("-", "--", "-.")


def study_figure(results: list[Result]) -> Any:
    """The results are of one series, and ranked within each noise level."""
    labels = list(dict.fromkeys(result.label for result in results))
    # A filter keeps its look in every panel, and its marker alone tells it apart.
    looks = zip(cycle(_COLOURS), cycle(product(_LINES, _MARKERS)))
    styles = {
        label: {"color": colour, "linestyle": line, "marker": marker, "markersize": 5, "linewidth": 1.1}
        for label, (colour, (line, marker)) in zip(sorted(set(labels) - {"naive"}), looks, strict=False)
    } | {"naive": {"color": GREY, "linestyle": ":"}}

    if len({result.noise for result in results}) > 1:
        figure = new_figure(5, 8)
        _against_noise(first := figure.subplots(), results, labels, styles)
    else:
        kernels = [result for result in results if result.mean.sizes is not None]
        figure = new_figure(4.8, 12 if kernels else 8)
        first, *rest = figure.subplots(1, 1 + bool(kernels), squeeze=False).flat
        _curves(first, results, styles, "errors")
        title = f"Learning curves, noise {results[0].noise:g}, mean of {len(results[0].scores):,} runs"
        first.set(ylabel="test MSE", title=title)
        _logarithmic(first)
        for axes in rest:
            _curves(axes, kernels, styles, "sizes")
            axes.set(ylabel="centres", title="Dictionary size")
    figure.legend(first.lines, labels, loc="outside right center")
    return figure


def _curves(axes: Any, results: list[Result], styles: dict[str, Any], curve: str) -> None:
    for place, result in enumerate(results):
        values = getattr(result.mean, curve)
        spacing = max(1, len(values) // 6)
        marks = (spacing * place // len(results), spacing)  # staggered, so that lines which coincide show
        axes.plot(np.arange(1, len(values) + 1), values, markevery=marks, **styles[result.label])
    axes.set_xlabel("training samples")


def _against_noise(axes: Any, results: list[Result], labels: list[str], styles: dict[str, Any]) -> None:
    for label in labels:
        points = sorted((result.noise, result.mse) for result in results if result.label == label)
        axes.plot(*zip(*points, strict=True), fillstyle="none", **styles[label])
    title = f"Error against noise, mean of {len(results[0].scores):,} runs"
    axes.set(xlabel="standard deviation of the noise", ylabel="test MSE", title=title)
    _logarithmic(axes)


def _logarithmic(axes: Any) -> None:
    from matplotlib.ticker import LogLocator

    if axes.dataLim.y1 > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e4 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("{x:g}" if high < 4 * low else "")
