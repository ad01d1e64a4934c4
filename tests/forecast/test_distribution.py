"""Means, quantiles and totals, on processes whose distribution is known."""

from functools import cache, reduce
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.forecast.block import Block
from kaf_cli.series.panel import Panel

HORIZON, SERIES, PROBABILITIES = 20, 4, [0.1, 0.5, 0.9, 0.975]
PROCESSES = {
    "gaussian": lambda random, shape: random.normal(20, 4, shape),
    "lognormal": lambda random, shape: random.lognormal(2, 0.9, shape),
    "poisson": lambda random, shape: random.poisson(1.5, shape),
    "intermittent": lambda random, shape: (random.random(shape) < 0.15) * random.integers(4, 13, shape),
}


@cache
def fitted(process, algo):
    draw = PROCESSES[process]
    return [Forecaster.fit(draw(np.random.default_rng(seed), 700), algo=algo) for seed in range(SERIES)]


def futures(process):
    return PROCESSES[process](np.random.default_rng(99), (20_000, HORIZON))


def averaged(forecasters, **how):
    """The mean and then each quantile, averaged over the series and the steps."""
    made = [each.forecast(HORIZON, quantiles=PROBABILITIES, **how) for each in forecasters]
    return np.mean([[each.prediction, *each.quantiles.values()] for each in made], axis=(0, 2))


@pytest.mark.parametrize("algo", ["auto", "sm-kap"])
@pytest.mark.parametrize("process", PROCESSES)
class TestIndependentValues:
    def test_the_mean_and_the_quantiles(self, process, algo):
        values, (mean, *quantiles) = futures(process), averaged(fitted(process, algo))
        assert mean == pytest.approx(values.mean(), abs=0.1 * values.std())
        assert_allclose(quantiles, np.quantile(values, PROBABILITIES), rtol=0.12, atol=0.15 * values.std())

    def test_the_total(self, process, algo):
        totals, (mean, low, _, high, _) = (
            futures(process).sum(axis=1),
            averaged(fitted(process, algo), total=True),
        )
        assert mean == pytest.approx(totals.mean(), abs=0.45 * totals.std())
        assert 0.85 < (high - low) / np.ptp(np.quantile(totals, [0.1, 0.9])) < 1.4

    def test_quantiles_never_cross(self, process, algo):
        probabilities, forecaster = [1e-5, *np.arange(1, 40) / 40, 1 - 1e-5], fitted(process, algo)[0]
        for made in (
            forecaster.forecast(200, quantiles=probabilities),
            forecaster.forecast(200, quantiles=probabilities, total=True),
            forecaster.copy().update(futures(process)[0], quantiles=probabilities),
        ):
            assert (np.diff(list(made.quantiles.values()), axis=0) >= 0).all()


def test_a_slow_item_has_a_median_of_zero_and_whole_quantiles():
    made = fitted("intermittent", "auto")[0].forecast(HORIZON, quantiles=[0.5, 0.95])
    assert_array_equal(made.quantiles[0.5], 0)
    assert set(made.quantiles[0.95]) <= set(range(4, 14))


def test_an_interval_is_the_two_matching_quantiles():
    made = fitted("lognormal", "auto")[0].forecast(HORIZON, level=80, quantiles=[0.1, 0.9])
    assert_array_equal([made.lower, made.upper], list(made.quantiles.values()))
    assert (made.upper - made.prediction > made.prediction - made.lower).all()


@pytest.mark.parametrize("process", PROCESSES)
def test_a_total_is_the_sum_of_the_means_and_one_step_is_its_own_total(process):
    forecaster = fitted(process, "auto")[0]
    total = forecaster.forecast(HORIZON, total=True)
    assert total.prediction == pytest.approx([forecaster.forecast(HORIZON).prediction.sum()])
    assert (total.times, total.until) == (["701"], "720")
    assert_allclose(
        forecaster.forecast(1, level=90, total=True).upper, forecaster.forecast(1, level=90).upper
    )


@pytest.mark.parametrize("algo", ["auto", "naive"])
def test_a_random_walk_widens_and_its_errors_add_up(algo):
    walks = np.random.default_rng(0).normal(size=(SERIES, 700)).cumsum(axis=1)
    forecasters, z = [Forecaster.fit(walk, algo=algo) for walk in walks], 2 * NormalDist().inv_cdf(0.9)
    steps, totals = (
        np.mean(
            [
                (made := each.forecast(HORIZON, level=80, total=total)).upper - made.lower
                for each in forecasters
            ],
            axis=0,
        )
        for total in (False, True)
    )
    assert_allclose(steps, z * np.sqrt(np.arange(1, HORIZON + 1)), rtol=0.15)
    assert_allclose(totals, z * np.sqrt((np.arange(1, HORIZON + 1) ** 2).sum()), rtol=0.15)


@pytest.mark.parametrize("algo", ["auto", "rls"])
def test_the_width_follows_the_hour_even_if_the_mean_does_not(algo):
    times = pd.date_range("2022-05-02", periods=24 * 80, freq="h")
    deviations = np.where(times.hour < 12, 1.0, 6.0)
    values = pd.Series(np.random.default_rng(0).normal(50, deviations), times)
    forecaster = Forecaster.fit(values[:1200], algo=algo)
    ahead = forecaster.forecast(24, level=80)
    widths = (ahead.upper - ahead.lower).reshape(2, 12)
    assert_allclose(np.median(widths, axis=1), 2.563 * np.array([1, 6]), rtol=0.35)
    made = forecaster.update(values[1200:], level=90)
    held = ((made.lower <= made.actual) & (made.actual <= made.upper)).reshape(-1, 2, 12).mean(axis=(0, 2))
    assert_allclose(held, 0.9, atol=0.05)


def test_the_width_follows_the_level():
    levels = 20 * 1.01 ** np.arange(330)
    values = levels * np.random.default_rng(0).normal(1, 0.05, 330)
    made = Forecaster.fit(values[:150]).update(values[150:], level=80)
    shares = ((made.upper - made.lower) / levels[150:]).reshape(3, -1).mean(axis=1)
    assert_allclose(shares, 2.563 * 0.05, rtol=0.3)


@pytest.mark.parametrize("count", [1, 2, 4, 8, 20])
def test_a_very_short_series_has_honest_intervals(count):
    *past, following = np.random.default_rng(count).poisson(40, (count + 1, 120))
    made = [Forecaster.fit(values).forecast(level=80) for values in np.transpose(past)]
    held = np.mean([each.lower <= value <= each.upper for each, value in zip(made, following, strict=True)])
    assert 0.68 < held < (0.99 if count == 1 else 0.96)


def test_a_level_beyond_what_the_errors_can_show_is_wider_than_any_of_them():
    values = np.random.default_rng(0).normal(size=60)
    forecaster = Forecaster.fit(values, algo="ets")
    widths = [
        float((made := forecaster.forecast(level=level)).upper[0] - made.lower[0])
        for level in (99, 99.9, 99.999)
    ]
    assert np.ptp(values) < widths[0] < widths[1] < widths[2] < 40


def test_a_steady_shortfall_of_a_filter_is_added_to_its_mean():
    values = np.random.default_rng(0).lognormal(2, 1, 3000)
    made = Forecaster.fit(values[:1500], algo="rls", root=4).update(values[1500:])
    assert made.prediction.sum() == pytest.approx(values[1500:].sum(), rel=0.1)


def distribution_of(forecasters, horizon):
    block = reduce(Block.followed_by, [each.copy().block for each in forecasters])
    return block.pipeline.forecast(Panel.of([np.full(horizon, np.nan)] * len(block)))[0].distribution


@pytest.mark.parametrize("process", PROCESSES)
def test_the_cdf_and_the_paths_are_those_of_the_process(process):
    distribution, values = distribution_of(fitted(process, "auto"), HORIZON), futures(process)
    paths = distribution.paths(2000, np.random.default_rng(0))
    for value in np.quantile(values, [0.3, 0.9]):
        expected, cdf = np.mean(values <= value), distribution.cdf(np.full(SERIES * HORIZON, value))
        assert cdf.mean() == pytest.approx(expected, abs=0.06)
        assert np.mean(paths <= value) == pytest.approx(cdf.mean(), abs=0.01)


def test_the_cdf_undoes_the_quantiles():
    distribution = distribution_of(fitted("lognormal", "auto"), HORIZON)
    for probability, values in zip(
        PROBABILITIES, distribution.quantiles(np.array(PROBABILITIES)), strict=True
    ):
        assert_allclose(distribution.cdf(values), probability, rtol=1e-6)


def test_the_steps_of_a_path_move_together_as_the_errors_do():
    walk = Forecaster.fit(np.random.default_rng(0).normal(size=700).cumsum(), horizon=HORIZON)
    distribution = distribution_of([walk, fitted("gaussian", "auto")[0]], HORIZON)
    totals = distribution.paths(4000, np.random.default_rng(0)).reshape(4000, 2, HORIZON).sum(axis=2)
    widths = np.ptp(np.quantile(totals, [0.1, 0.9], axis=0), axis=0)
    assert_allclose(widths, np.ptp(distribution.total_quantiles(np.array([0.1, 0.9])), axis=0), rtol=0.1)
