"""The screen for wild values."""

import numpy as np
import pytest
from examples import wave
from methods.driving import panel_of

from kaf_cli import Forecaster
from kaf_cli.forecast.training import screened
from kaf_cli.models.base import Traits


def verdicts(values, *known, period=12):
    traits = Traits(periods=(period,) if period > 1 else (), zeros=float(np.mean(values == 0)))
    return screened(panel_of(values, *known), [traits])


def replaced(values, *known, period=12):
    return np.flatnonzero(verdicts(values, *known, period=period).values != values).tolist()


def test_only_the_first_value_of_a_shift_is_replaced(back_end):
    values = wave(300) + 50 * (np.arange(300) >= 200)
    assert replaced(values) == [200]
    assert verdicts(values).marks[201, 1] == pytest.approx(50, abs=2)


def test_a_spike_that_comes_back_each_cycle_is_let_through(back_end):
    values = wave(900, period=100)
    values[450::100] += 60
    assert replaced(values, period=100) == [450]


@pytest.mark.parametrize(("jump", "doubted"), [(15, []), (600, [300])])
def test_a_jump_in_a_random_walk_is_taken_to_last_unless_it_dwarfs_the_walk(back_end, jump, doubted):
    steps = np.random.default_rng(0).normal(size=400) + jump * (np.arange(400) == 300)
    assert verdicts(500 + steps.cumsum(), period=1).wild[300]
    assert replaced(500 + steps.cumsum(), period=1) == doubted


def test_a_count_that_stands_still_after_a_few_steps_has_no_more_shifts(back_end):
    values = np.repeat([1.0, 2, 4, 5, 7, 9, 13, 15], [30, 15, 5, 3, 8, 3, 2, 80])
    assert not verdicts(values, period=7).marks[80:, 1].any()


def test_zeros_before_a_launch_do_not_turn_the_screen_off():
    values = np.append(np.zeros(120), np.random.default_rng(0).normal(100, 3, 300))
    values[-1] *= 10
    assert Forecaster.fit(values, algo="ets").forecast(12).prediction == pytest.approx(100, abs=5)


def test_rare_sales_are_no_accidents(back_end):
    assert replaced(8.0 * (np.random.default_rng(0).random(2000) < 0.01), period=7) == []


@pytest.mark.parametrize("row", [0, 5, 20])
def test_a_wild_value_among_the_first_is_found_from_behind(row):
    assert replaced(wave(90) + 80 * (np.arange(90) == row)) == [row]


def test_an_odd_value_stays_and_has_an_excess():
    values = wave(300)
    values[250] = 10 + 3 * np.sin(250 * np.pi / 6) + 2.2
    made = verdicts(values)
    assert made.values[250] == values[250] and not made.wild[250]
    assert 0.5 < made.marks[250, 0] < 1.6


def test_a_column_explains_its_own_jumps_even_the_first_but_no_others(back_end):
    offer = 1.0 * np.isin(np.arange(300), [150, 200, 230, 280])
    assert replaced(wave(300) + 80 * offer + 900 * (np.arange(300) == 260), offer) == [260]


@pytest.mark.parametrize("algo", ["auto", "rls"])
def test_with_a_known_column_a_spike_does_not_drag_the_forecast(algo):
    random = np.random.default_rng(0)
    offer = np.append(random.random(200) < 0.2, [0, 1, 0])
    values = random.normal(100 + 80 * offer, 3)
    values[199] = 2000
    made = Forecaster.fit(values[:200], known=offer[:200], algo=algo).forecast(known=offer[200:])
    assert made.prediction == pytest.approx([100, 180, 100], rel=0.1)
