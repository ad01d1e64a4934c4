"""The loops over a panel: C agrees with NumPy, a series' neighbours don't matter, and C checks its arrays."""

from types import SimpleNamespace

import numpy as np
import pytest
from examples import wave
from forecast.shapes import swinging
from methods.driving import batch_of
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli.forecast.distribution.scale import ErrorScale
from kaf_cli.forecast.request import Request
from kaf_cli.models.base import Context, Traits
from kaf_cli.models.bounds import Bounds, Limits
from kaf_cli.models.ets.model import SmootherSettings
from kaf_cli.models.median import MedianSettings, SeasonalMedian
from kaf_cli.models.screen import Screen
from kaf_cli.models.shared.model import PooledEts
from kaf_cli.models.shared.regression import CENTRES
from kaf_cli.numerics import backend
from kaf_cli.numerics.running import RunningMeans
from kaf_cli.series.panel import Panel
from kaf_cli.series.series import Series
from kaf_cli.workflows.train import pool_of

pytestmark = pytest.mark.skipif(not backend.loops, reason="needs the C loops")
PERIODS = [(12, 60), (), (7,), (2,)]


def awkward(seed, rows):
    """With a column, a late start, gaps, wild values, a shift and a spell of zeros."""
    random = np.random.default_rng(seed)
    offer = random.random(rows) < 0.1
    values = wave(rows, seed) + 4 * offer + random.standard_t(1.5, rows) / 10 + 30 * (np.arange(rows) >= 150)
    values[random.random(rows) < 0.05] = values[:2] = np.nan
    values[100:101], values[200:215] = 500, 0
    return np.column_stack([np.where(random.random(rows) < 0.03, np.nan, offer), values])


PANEL = Panel.of([awkward(seed, rows) for seed, rows in enumerate([300, 240, 0, 40])])


def screen(series):
    own = Screen([Traits(periods=PERIODS[each]) for each in series], columns=1)
    return lambda panel: np.column_stack(own.observe(panel)).T


def censored(series):
    own = Screen([Traits(periods=PERIODS[each], censor=0) for each in series], columns=1)
    return lambda panel: np.column_stack(own.observe(panel)).T


def bounds(series):
    own = Bounds([each != 1 for each in series])
    return lambda panel: own.observe(panel, Limits(None, 400)).guide


def scale(series):
    own = ErrorScale([PERIODS[each] for each in series])

    def run(panel):
        batch, predictions = batch_of(panel), 10 + np.sin(panel.steps)
        batch.guide[3] = 0
        return own.run(panel.values - predictions, predictions, panel.values > 100, batch)

    return run


def smoother(series):
    random = np.random.default_rng(0)
    pool = pool_of([Series.of(values) for values in swinging(30, seed=0)], Request())
    noisy = pool.correction.regression._replace(coefficients=random.normal(size=CENTRES))
    pool = pool._replace(correction=pool.correction._replace(regression=noisy))
    forms = ["multiplicative", "additive"] * 2
    settings = [
        SmootherSettings(algo="pooled", season=PERIODS[each], seasonality=forms[each]) for each in series
    ]
    own, screened = PooledEts(settings, [Traits()] * len(series), Context(pool=pool)), screen(series)
    bounds = Bounds([True] * len(series))

    def run(panel):
        values, *marks, _ = screened(panel)
        batch = bounds.observe(panel.with_values(values), Limits(), np.transpose(marks))
        return own.observe(batch, learn=True)[None]

    return run


def median(series):
    settings = [MedianSettings(algo="median", season=PERIODS[each]) for each in series]
    own = SeasonalMedian(settings, [Traits()] * len(series), Context())
    return lambda panel: own.observe(batch_of(panel), learn=True)[None]


def means(series):
    own = RunningMeans([1, 20], len(series))
    return lambda panel: own.run(panel.table.T, panel.offsets)


every_loop = pytest.mark.parametrize("loop", [screen, censored, bounds, scale, smoother, median, means])


@every_loop
def test_c_agrees_with_numpy(loop, monkeypatch):
    compiled = loop(range(4))(PANEL)
    monkeypatch.setattr(backend, "loops", None)
    assert_allclose(loop(range(4))(PANEL), compiled, rtol=1e-7, atol=1e-7)


@every_loop
@pytest.mark.parametrize("series", range(4))
def test_neither_chunks_nor_neighbours_change_a_bit(loop, series):
    run = loop([series])
    alone = np.hstack([run(part) for part, _ in PANEL.series(series).stages(lambda: 13)])
    assert_array_equal(alone, loop(range(4))(PANEL)[:, PANEL.span(series)])


@every_loop
def test_each_array_is_checked(loop, monkeypatch):
    loops, calls = backend.loops, {}

    def recording(name):
        def call(*arguments):
            calls.setdefault(name, arguments)
            return getattr(loops, name)(*arguments)

        return call

    monkeypatch.setattr(backend, "loops", SimpleNamespace(**{name: recording(name) for name in dir(loops)}))
    loop(range(4))(PANEL)
    assert calls
    for name, arguments in calls.items():
        for place, array in enumerate(arguments):
            if isinstance(array, np.ndarray) and array.size:
                is_a_choice = (name, place) == ("publish_indices", 3)  # of any length
                for spoilt in [array.astype(np.float32), *[array[:-1].copy()] * (not is_a_choice)]:
                    with pytest.raises(ValueError, match="does not fit"):
                        getattr(loops, name)(*arguments[:place], spoilt, *arguments[place + 1 :])
