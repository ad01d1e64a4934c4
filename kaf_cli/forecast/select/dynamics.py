"""A first look at a short series, by least squares, for a rule that a filter could learn."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.forecast.shapes import without_seasons
from kaf_cli.numerics.ridge import residuals

LAGS = 3
CLEAR_RULE = 0.7  # of the variance that a trend and the seasons leave


def follows_last_values(values: Floats, periods: Sequence[int]) -> bool:
    """Whether a cubic in each of the last values explains more than a trend and these seasons do.

    The trend is a straight line or a random walk, whichever fits better. The values must have no gaps.

    >>> steps = np.arange(60)
    >>> noisy_season = np.sin(steps * np.pi / 6) + np.random.default_rng(0).normal(0, 0.3, 60)
    >>> follows_last_values(np.sin(steps * 0.7), [12]), follows_last_values(noisy_season, [12])
    (True, False)
    """
    standard = (values - values.mean()) / (values.std() or 1.0)
    targets, steps = standard[LAGS:], np.arange(len(values) - LAGS)
    lagged = np.array([standard[LAGS - lag : -lag] for lag in range(1, LAGS + 1)])
    squares = lagged * lagged
    cubic = _unexplained(np.concatenate([[np.ones(len(steps))], lagged, squares, squares * lagged]), targets)
    repeated = [period for period in periods if period < len(steps)] or [1]
    spare = max(len(steps) - sum(repeated), 1)
    changes = without_seasons(targets - lagged[0], repeated)
    if cubic >= CLEAR_RULE * (changes @ changes) / spare:
        return False
    levels, time = (without_seasons(each, repeated) for each in (targets, steps.astype(np.float64)))
    off_line = levels @ levels - (time @ levels) ** 2 / (time @ time)
    return bool(cubic < CLEAR_RULE * off_line / max(spare - 1, 1))


def _unexplained(features: Floats, targets: Floats) -> float:
    """The variance of the residuals, allowing for the number of features. These have a row each."""
    left = residuals(features.T, targets)
    return float(left @ left) / max(len(targets) - len(features), 1)
