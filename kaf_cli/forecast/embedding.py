"""From settings to a delay line: which past values a filter sees, and what it predicts."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.delay_line import DelayLine, Tap
from kaf_cli.filters.settings import Settings


def lags_of(settings: Settings) -> list[int]:
    """The lags given, or else the window and each season with its neighbours.

    >>> lags_of({"window": 3, "season": [24]})
    [1, 2, 3, 23, 24, 25]
    """
    if "lags" in settings:
        return sorted(set(settings["lags"]))
    seasonal = {period + shift for period in settings.get("season", ()) for shift in (-1, 0, 1)}
    return sorted((set(range(1, settings["window"] + 1)) | seasonal) - {0})


def delay_line(settings: Settings, exogs: int) -> DelayLine:
    """The line for a tape whose rows hold `exogs` further columns and then the value."""
    width, lags = exogs + 1, lags_of(settings)
    centre, drift = settings.get("centre", 0.0), settings.get("drift", 0.0)
    if settings.get("inputs") == "differences" and lags != [1]:
        taps = [Tap(lag * width, minus=width, shift=drift * (1 - lag)) for lag in lags if lag > 1]
    else:
        taps = [Tap(lag * width, shift=centre) for lag in lags]

    scaling = zip(
        settings.get("exog_centre", [0.0] * exogs), settings.get("exog_scale", [1.0] * exogs), strict=True
    )
    for column, (shift, gain) in enumerate(scaling):
        if gain:
            lagged = range(1, settings["window"] + 1)
            taps += [Tap(lag * width + exogs - column, shift=shift, gain=gain) for lag in lagged]

    base = _base(settings, lags)
    offset = drift * sum(lag * weight for lag, weight in base.items()) if base else centre
    return DelayLine(taps, width, {lag * width: weight for lag, weight in base.items()}, offset)


def input_names(line: DelayLine, exog: Sequence[str]) -> list[str]:
    """What each of a filter's inputs is.

    >>> input_names(delay_line({"window": 2, "inputs": "differences"}, 1), ["wind"])
    ['lag2_minus_lag1', 'wind_lag1', 'wind_lag2']
    """
    prefixes = ["", *(f"{name}_" for name in reversed(exog))]
    return [
        f"{prefixes[back % line.width]}lag{back // line.width}{'_minus_lag1' if minus else ''}"
        for back, minus in zip(line.back, line.minus, strict=True)
    ]


def _base(settings: Settings, lags: list[int]) -> dict[int, float]:
    """The weights, by lag, of the simple forecast that the filter corrects."""
    match settings.get("base"):
        case "last":
            return {1: 1.0}
        case "mean":
            return dict.fromkeys(lags, 1 / len(lags))
        case "season":
            return {settings["season"][0]: 1.0}
        case "season+last":
            period = settings["season"][0]
            return {1: 1.0, period: 1.0, period + 1: -1.0}
    return {}


def take_root(values: Floats, root: int) -> Floats:
    """A signed square or fourth root. Unlike a logarithm, it takes any number and rounds exactly."""
    while root > 1:
        values, root = np.copysign(np.sqrt(np.abs(values)), values), root // 2
    return values


def undo_root(values: Floats, root: int) -> Floats:
    while root > 1:
        values, root = values * np.abs(values), root // 2
    return values
