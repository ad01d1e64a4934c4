"""The screen for wild values, and the running scale of errors."""

import numpy as np
import pytest
from examples import wave
from numpy.testing import assert_allclose, assert_array_equal

from kaf_cli.filters import backend
from kaf_cli.filters.error_scale import ErrorScale, places_at
from kaf_cli.filters.screen import Screen


class TestScreen:
    def replaced(self, values, period=12):
        return np.flatnonzero(Screen(period).run(values) != values).tolist()

    def test_only_the_first_value_of_a_shift_is_replaced(self, back_end):
        assert self.replaced(wave(300) + 50 * (np.arange(300) >= 200)) == [200]

    def test_a_spike_that_comes_back_each_cycle_is_let_through(self, back_end):
        values = wave(900, period=100)
        values[450::100] += 60
        assert self.replaced(values, period=100) == [450]

    def test_a_jump_in_a_random_walk_is_taken_to_last(self, back_end):
        steps = np.random.default_rng(0).normal(size=400) + 60 * (np.arange(400) == 300)
        assert self.replaced(500 + steps.cumsum(), period=1) == []

    def test_rare_sales_are_no_accidents(self, back_end):
        assert self.replaced(8.0 * (np.random.default_rng(0).random(2000) < 0.01), period=7) == []


@pytest.mark.parametrize("seed", range(3))
def test_the_loops_agree_in_any_chunks_and_on_both_back_ends(seed, monkeypatch):
    random = np.random.default_rng(seed)
    predictions = wave(700, seed)
    errors = np.where(random.random(700) < 0.05, np.nan, predictions * random.standard_t(1.5, 700) / 50 + 0.1)
    errors[200] = 500
    places = places_at(np.arange(700), [12, 60])

    def run(*ends):
        scale, screen = ErrorScale(), Screen(60, 12)
        return np.hstack(
            [
                [
                    *scale.run(errors[rows], predictions[rows], predictions[rows], np.array(places[:, rows])),
                    screen.run((predictions + errors)[rows]),
                ]
                for rows in map(slice, [0, *ends], [*ends, None])
            ]
        )

    whole = run()
    assert (np.abs(whole[2] - predictions - errors) > 1).any()
    assert_array_equal(run(1, 1, 30, 31, 400), whole)
    monkeypatch.setattr(backend, "loops", None)
    assert_allclose(run(), whole, rtol=1e-8)
