"""From settings to a delay line: which past values a filter sees, and what it predicts."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.delay_line import DelayLine, Tap
from kaf_cli.models.adaptive.settings import FilterSettings

MOST_KNOWN_TAPS = 32


def delay_line(settings: FilterSettings, exogs: int = 0, knowns: int = 0) -> DelayLine:
    """The line for a tape whose rows hold the exogenous columns, the known columns, and then the value."""
    width, lags = exogs + knowns + 1, settings.seen_lags
    centre, drift = settings.centre or 0.0, settings.drift or 0.0
    if settings.inputs == "differences" and lags != [1]:
        taps = [Tap(lag * width, minus=width, shift=drift * (1 - lag)) for lag in lags if lag > 1]
    else:
        taps = [Tap(lag * width, shift=centre) for lag in lags]

    # A known column's past tells the filter how much of each past value that column explains.
    known_lags = [0, *(lags if knowns * len(lags) <= MOST_KNOWN_TAPS else lags[:1])]
    columns = zip(
        [range(1, settings.window + 1)] * exogs + [known_lags] * knowns,
        (settings.exog_centre or (0.0,) * exogs) + (settings.known_centre or (0.0,) * knowns),
        (settings.exog_scale or (1.0,) * exogs) + (settings.known_scale or (1.0,) * knowns),
        strict=True,
    )
    for column, (seen, shift, gain) in enumerate(columns, 1):
        if gain:
            taps += [Tap((lag + 1) * width - column, shift=shift, gain=gain) for lag in seen]

    base = _base(settings)
    offset = drift * sum(lag * weight for lag, weight in base.items()) if base else centre
    return DelayLine(taps, width, {lag * width: weight for lag, weight in base.items()}, offset)


def input_names(line: DelayLine, columns: Sequence[str]) -> list[str]:
    """What each of a filter's inputs is.

    >>> input_names(delay_line(FilterSettings(algo="lms", window=2, inputs="differences"), 1), ["wind"])
    ['lag2_minus_lag1', 'wind_lag1', 'wind_lag2']
    """
    prefixes = ["", *(f"{name}_" for name in reversed(columns))]
    return [
        f"{prefixes[back % line.width]}lag{back // line.width}{'_minus_lag1' if minus else ''}"
        for back, minus in zip(line.back, line.minus, strict=True)
    ]


def _base(settings: FilterSettings) -> dict[int, float]:
    """The weights, by lag, of the simple forecast that the filter corrects."""
    match settings.base:
        case "last":
            return {1: 1.0}
        case "mean":
            return dict.fromkeys(settings.seen_lags, 1 / len(settings.seen_lags))
        case "season":
            return {settings.period: 1.0}
        case "season+last":
            period = settings.period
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
