"""Fitting the regression that the series of a file share, once, on a bounded sample."""

from collections.abc import Callable, Sequence
from hashlib import blake2b

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.smoother import ETS
from kaf_cli.filters.smoother_bank import SmootherBank
from kaf_cli.forecast.members.pooled import (
    BLOCK,
    CENTRES,
    INPUTS,
    LEAST_VALUES,
    STEPS,
    Pool,
    PooledBank,
    regression_inputs,
)
from kaf_cli.forecast.members.smoothers import SmootherSettings

MOST_SERIES, MOST_VALUES, MOST_ORIGINS = 400, 2000, 16_000
LEAST_SERIES, LEAST_ORIGINS = 2, 200
LINEAR_RIDGE, KERNEL_RIDGE = 1000.0, 20.0
CLIP = 4.0  # root mean squares of the errors; wide enough to leave the mean of a skewed series alone
# The series of a file share their booms and slumps, so the fit is surer of itself than it should be.
TRUST = 0.55
FEW_SERIES = 15  # with this many the trust is halved again


def fit_regression(series: Sequence[Floats], settings_of: Callable[[int], SmootherSettings]) -> Pool | None:
    """None if there is too little to learn from. The order of the series makes no difference.

    `settings_of` gives the seasons of the series at a place, and is asked about the sampled ones only.
    """
    sample, random = _sample(series), np.random.default_rng(0)
    if len(sample) < LEAST_SERIES:
        return None
    each = MOST_ORIGINS // len(sample)
    examples = [_examples(series[place][-MOST_VALUES:], settings_of(place), each, random) for place in sample]
    inputs, errors = map(np.concatenate, zip(*examples, strict=True))
    if len(inputs) < LEAST_ORIGINS:
        return None
    pool = Pool()
    pool.series = len(sample)
    pool.mean, pool.scale = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 0.1)
    centres = inputs[random.choice(len(inputs), CENTRES, replace=False)]
    pool.centres = np.ascontiguousarray(((centres - pool.mean) / pool.scale).T)
    basis = np.concatenate([pool.basis(inputs[at : at + BLOCK]) for at in range(0, len(inputs), BLOCK)])
    ridge = np.diag(np.repeat([LINEAR_RIDGE, KERNEL_RIDGE], [1 + INPUTS, CENTRES]))
    trust = TRUST * len(sample) / (len(sample) + FEW_SERIES)
    pool.weights = trust * np.linalg.solve(basis.T @ basis + ridge, basis.T @ _tamed(errors)).T.copy()
    return pool


def _sample(series: Sequence[Floats]) -> list[int]:
    """Places, drawn by a hash of the values. A series that is there twice counts once."""
    places = {
        # fmin spells every NaN the same way.
        blake2b(np.fmin(values, np.inf).tobytes(), digest_size=8).digest(): place
        for place, values in enumerate(series)
        if len(values) > LEAST_VALUES
    }
    return [places[key] for key in sorted(places)[:MOST_SERIES]]


def _examples(
    values: Floats, settings: SmootherSettings, most: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """From some origins: the inputs, and the smoothers' error at each of STEPS, or NaN past the end."""
    smoothed = settings.smoother(_Recorder(Pool())).run(values)
    usable, inputs, units = regression_inputs(smoothed.components)
    chosen = random.permutation(len(inputs))[:most]
    origins = np.flatnonzero(usable)[chosen]
    forecasts = SmootherBank(ETS).forecast(smoothed.components[origins], int(STEPS[-1]))[:, STEPS - 1]
    actual = np.append(smoothed.adjusted, np.full(STEPS[-1], np.nan))[origins[:, None] + STEPS - 1]
    return inputs[chosen], (actual - forecasts) / units[chosen, None]


class _Recorder(PooledBank):
    """Gathers the regression's inputs, before there is a regression to apply."""

    forecast = SmootherBank.forecast


def _tamed(errors: Floats) -> Floats:
    """With extremes pulled in. An unknown error counts as none, so a step with few examples gets little."""
    counts = np.maximum((~np.isnan(errors)).sum(axis=0), 1)
    errors = tamed = np.nan_to_num(errors)
    for _ in range(6):  # the extremes swell the first limits
        limit = CLIP * np.sqrt((tamed * tamed).sum(axis=0) / counts)
        tamed = np.clip(errors, -limit, limit)
    return tamed
