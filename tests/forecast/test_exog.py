"""Forecasts of many steps from columns that are known only afterwards."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli import Forecaster
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.exog import with_expected_exog
from kaf_cli.forecast.predictions import Wanted
from kaf_cli.models.bounds import Limits
from kaf_cli.series.panel import Panel
from kaf_cli.series.series import Series


def deliveries(lead, count=500):
    """The orders, the deliveries that follow them, and those without their noise."""
    random = np.random.default_rng(0)
    orders = random.normal(100, 20, count)
    mean = 50 + 0.8 * np.roll(orders, lead)
    return orders, mean + random.normal(0, 2, count), mean


def with_column(*columns):
    return Panel.of([np.column_stack([each, np.zeros(len(each))]) for each in columns], exogs=1)


@pytest.mark.parametrize(("lead", "settings"), [(4, {}), (4, {"algo": "rls"}), (16, {"window": 16})])
def test_a_column_helps_as_far_as_it_leads_and_then_the_intervals_widen(lead, settings):
    orders, values, mean = deliveries(lead)
    made = Forecaster.fit(values[:450], orders[:450], horizon=40, **settings).forecast(level=80)
    assert np.abs(made.prediction - mean[450:490])[:lead].mean() < 3
    assert_allclose(made.prediction[2 * lead :], 130, atol=8)
    widths = made.upper - made.lower
    assert widths[: lead // 2].max() < 10
    assert 30 < widths[-1] < 60  # ± 1.28 × 16


def test_noise_is_forgotten_at_once_and_a_wandering_column_stays_put():
    noise, walk = np.append(np.tile([9.0, 11], 100), 30), np.linspace(0, 30, 200)
    expected = with_expected_exog(with_column(*np.full((2, 3), np.nan)), with_column(noise, walk))
    assert_allclose(expected.table[:, 0], [10.1, 10.1, 10.1, 30, 30, 30], atol=0.1)


def test_a_given_cell_stays_and_the_next_ones_start_from_it():
    halving = np.append(0.5 ** np.arange(100), -(0.5 ** np.arange(100)))
    expected = with_expected_exog(with_column([np.nan, 8, np.nan, np.nan]), with_column(halving))
    assert_allclose(expected.table[:, 0], [0, 8, 4, 2], atol=1e-6)


def test_the_columns_after_a_cutoff_do_not_reach_its_forecast():
    orders, values, _ = deliveries(1)
    changed = np.append(orders[:450], orders[450:] + 30)
    futures, forecasts = [], []
    for column in (orders, changed):
        table = Backtest(Panel.of([np.column_stack([column, values])], exogs=1), [[450]], np.array([9]))
        futures.append(table.bounded_stages(Limits())[0].future.table)
        block = Forecaster.fit(values[:450], column[:450], algo="rls").block
        _, (ahead,) = block.backtest([Series.of(values[450:], column[450:])], 9, 5, Wanted())
        forecasts.append(ahead.prediction[0])
    assert_array_equal(*futures)
    assert_array_equal(*forecasts)


def test_censored_values_and_a_leading_column_go_together():
    orders, values, mean = deliveries(4)
    forecaster = Forecaster.fit(np.minimum(values, 155)[:450], orders[:450], censored=values[:450] > 155)
    assert np.abs(forecaster.forecast(8).prediction - mean[450:458])[:4].mean() < 5
