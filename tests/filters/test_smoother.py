import numpy as np
import pytest

from kaf_cli.filters import backend
from kaf_cli.filters.smoother import ETS, THETA, Smoother
from kaf_cli.filters.smoother_bank import SmootherBank, grid
from kaf_cli.filters.smoother_indices import SeasonalIndices

WEEK = np.array([1.0, 0.9, 0.95, 1.0, 1.2, 1.4, 0.55])
FORMS = pytest.mark.parametrize("multiplicative", [False, True])


def awkward(length=330):
    """With a late start, gaps, a wild value, a shift and a spell of zeros."""
    random = np.random.default_rng(0)
    values = (100 + 0.1 * np.arange(length)) * np.resize(WEEK, length) + random.normal(0, 3, length)
    values[[0, 1, 5, 30, *range(70, 82)]] = np.nan
    values[100] *= 10
    values[150:] += 200
    values[200:240] = 0
    return values


def forecast(values, horizon, periods=(), multiplicative=False, parameters=ETS):
    smoother = Smoother(SmootherBank(parameters), periods, multiplicative)
    smoother.run(np.asarray(values, float))
    return smoother.forecast(horizon)


def test_one_smoother_follows_the_damped_trend_recursions():
    values = 50 + np.random.default_rng(1).normal(size=200).cumsum()
    alpha, beta, phi = 0.5, 0.3, 0.8
    bank = SmootherBank(grid([alpha], [beta], [0]))
    level, trend = bank.run(values[:10])[-1, :2]
    for value in values[10:]:
        before, level = level, alpha * value + (1 - alpha) * (level + phi * trend)
        trend = beta * (level - before) + (1 - beta) * phi * trend
    ahead = bank.forecast(bank.run(values[10:], sparse=True)[-1:], 2)
    assert ahead[0] == pytest.approx([level + phi * trend, level + (phi + phi**2) * trend], rel=1e-12)


def test_theta_is_simple_smoothing_with_half_the_regression_slope():
    values = 2 * np.arange(60) + np.random.default_rng(2).normal(size=60)
    alpha, slope, level = 0.4, np.polyfit(np.arange(60), values, 1)[0], values[0]
    for value in values:
        level += alpha * (value - level)
    expected = level + slope / 2 * (np.arange(5) + 1 / alpha)
    assert forecast(values, 5, parameters=grid([alpha], [0], [0.5])) == pytest.approx(expected, abs=0.01)


def test_weights_are_the_root_of_the_likelihood():
    values = np.random.default_rng(3).normal(size=12).cumsum()
    parameters = grid([0.5, 1], [0], [0])
    squares = []
    for alone in parameters.T:
        errors = values - SmootherBank(alone[:, None].copy()).run(values, sparse=True)[:-1, 0]
        squares.append(np.sum(errors[3:] ** 2))
    likelihoods = np.array(squares) ** (-9 / 2)
    bank = SmootherBank(parameters)
    bank.run(values, sparse=True)
    assert bank.weights == pytest.approx(likelihoods**0.5 / np.sum(likelihoods**0.5), abs=0.01)


@pytest.mark.parametrize("period", [4, 7])
def test_means_are_those_of_the_classical_decomposition(period):
    values = np.random.default_rng(4).uniform(5, 15, 10 * period)
    window = np.ones(period) if period % 2 else np.convolve(np.ones(period), [0.5, 0.5])
    places = np.arange(period // 2, len(values) - period // 2)
    ratios = values[places] / np.convolve(values, window / period, "valid")
    places, ratios = places[period % 2 :], ratios[period % 2 :]
    season = SeasonalIndices(period, multiplicative=True, memories=[100])
    season.wild = 1e9
    season.run(values)
    assert 1 + season.means[0] == pytest.approx([ratios[places % period == j].mean() for j in range(period)])


@pytest.mark.skipif(not backend.loops, reason="needs the C loops")
@pytest.mark.parametrize("periods", [(), (2,), (7, 28)])
@FORMS
def test_c_agrees_with_numpy(monkeypatch, periods, multiplicative):
    def results():
        smoother, values = Smoother(SmootherBank(ETS), periods, multiplicative), awkward()
        learnt = smoother.run(values[:300], True, np.arange(0, 301, 20), 9)
        return [*learnt[:2], smoother.run(values[300:], False).one_step, smoother.forecast(30)]

    compiled = results()
    monkeypatch.setattr(backend, "loops", None)
    for one, other in zip(compiled, results(), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("size", [1, 7, 50])
@FORMS
def test_chunks_and_saving_change_no_bit(size, multiplicative):
    values, pieces = awkward(), []
    whole, smoother = (Smoother(SmootherBank(ETS), (7, 28), multiplicative) for _ in range(2))
    for start in range(0, len(values), size):
        pieces.append(smoother.run(values[start : start + size]).one_step)
        state, smoother = smoother.state(), Smoother(SmootherBank(ETS), (7, 28), multiplicative)
        smoother.restore(state)
    np.testing.assert_array_equal(np.concatenate(pieces), whole.run(values).one_step)
    np.testing.assert_array_equal(smoother.forecast(40), whole.forecast(40))


@FORMS
def test_a_forecast_from_an_origin_uses_only_the_values_before_it(multiplicative):
    values, origins = awkward(), np.arange(0, 110)
    smoothed = Smoother(SmootherBank(ETS), (7, 28), multiplicative).run(values, True, origins, 10)
    alone = [forecast(values[:origin], 10, (7, 28), multiplicative) for origin in origins]
    np.testing.assert_array_equal(smoothed.multi_step, alone)
    np.testing.assert_array_equal(smoothed.multi_step[:, 0], smoothed.one_step[origins])


@pytest.mark.parametrize("parameters", [ETS, THETA])
@pytest.mark.parametrize("length", [8, 15, 40, 700])
def test_constants_ramps_and_cycles_are_exact(parameters, length):
    steps, cycle = np.arange(length + 9.0), np.resize([3.0, -1, 0, 7], length + 9)
    for series, periods in [
        (0 * steps, (4,)),
        (0 * steps + 0.1, ()),
        (5 - 0.3 * steps, (4,)),
        (cycle + steps, (4,)),
    ]:
        ahead = forecast(series[:length], 9, periods, parameters=parameters)
        assert ahead == pytest.approx(series[length:], abs=1e-6)


def test_a_clear_season_is_used_soon_after_its_first_cycle():
    usual = 1000 + 200 * np.sin(np.arange(27) * np.pi / 6)
    values = np.random.default_rng(13).normal(usual, 10)
    assert forecast(values[:15], 12, (12,)) == pytest.approx(usual[15:], rel=0.06)


def test_one_or_two_values_give_a_flat_forecast():
    assert forecast([7], 3, (12,)).tolist() == [7, 7, 7]
    ahead = forecast([10, np.nan, 20], 3)
    assert 15 <= ahead[0] == ahead[2] <= 20


@pytest.mark.parametrize("scale", [1e-90, 3.0, 1e90])
@FORMS
def test_multiplying_the_series_multiplies_the_forecast(scale, multiplicative):
    expected = forecast(awkward(), 14, (7,), multiplicative)
    assert forecast(scale * awkward(), 14, (7,), multiplicative) / scale == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("wild", [0, 3, 10, 18, 40, 65, 69])
@FORMS
def test_one_wild_value_is_not_a_pattern(wild, multiplicative):
    values = np.random.default_rng(wild).poisson(200 * np.tile(WEEK, 10)).astype(float)
    values[wild] *= 10
    assert forecast(values, 14, (7,), multiplicative) == pytest.approx(200 * np.tile(WEEK, 2), rel=0.2)


@pytest.mark.parametrize("noise", [0, 2])
def test_a_lasting_shift_is_followed_and_is_no_trend(noise):
    values = np.random.default_rng(5).normal(100, noise, 104) + 80 * (np.arange(104) >= 100)
    assert forecast(values, 30) == pytest.approx(np.full(30, 180), abs=5)


@pytest.mark.parametrize("share", [0.03, 0.1, 0.4])
def test_the_mean_of_sparse_sales_is_unbiased(share):
    sales = 10.0 * (np.random.default_rng(6).random((30, 500)) < share)
    assert np.mean([forecast(each, 28, (7,)) for each in sales]) == pytest.approx(10 * share, rel=0.15)


def test_noise_makes_no_season_and_a_pattern_does():
    def clear(values):
        smoother = Smoother(SmootherBank(ETS), (12,), False)
        smoother.run(values)
        return smoother.seasons[0].is_clear()

    noise = np.random.default_rng(7).normal(size=(100, 48))
    assert sum(map(clear, noise)) <= 2
    assert sum(map(clear, noise + 2 * np.sin(np.arange(48) * np.pi / 6))) >= 95


def test_a_slow_wander_is_seldom_taken_for_a_long_season():
    smoothers = [Smoother(SmootherBank(ETS), (52,), False) for _ in range(100)]
    for smoother, steps in zip(smoothers, np.random.default_rng(12).normal(size=(100, 110)), strict=True):
        smoother.run(steps.cumsum())
    assert sum(smoother.seasons[0].is_clear() for smoother in smoothers) <= 7


def test_the_indices_follow_a_pattern_that_changes():
    usual = 100 * np.concatenate([np.tile(WEEK, 100), np.tile(WEEK[::-1], 12)])
    values = usual + np.random.default_rng(8).normal(0, 1, len(usual))
    assert forecast(values, 7, (7,)) == pytest.approx(usual[-7:], abs=4)


def test_without_learning_the_weights_stay_and_the_level_moves():
    smoother = Smoother(SmootherBank(ETS), (7,), False)
    smoother.run(awkward()[:100])
    weights, before = smoother.bank.weights.copy(), smoother.forecast(7)
    smoother.run(np.tile(before, 3) + 500, learn=False)
    assert (smoother.bank.weights == weights).all()
    assert smoother.forecast(7) == pytest.approx(before + 500, rel=0.05)


def restarted(multiplicative):
    smoother = Smoother(SmootherBank(ETS), (7,), multiplicative)
    smoother.run(100 * np.resize(WEEK, 200) + np.random.default_rng(0).normal(size=200))
    smoother.restart()
    return smoother


@FORMS
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("weekday", [0, 3, 6])
def test_a_separate_series_has_the_season_from_its_fifth_value(multiplicative, learn, weekday):
    values = 100 * np.resize(np.roll(WEEK, -weekday), 40) + np.random.default_rng(1).normal(size=40)
    predictions = restarted(multiplicative).run(values, learn).one_step
    assert np.isnan(predictions[0])
    assert predictions[4:] == pytest.approx(values[4:], abs=6)


@FORMS
def test_a_separate_series_that_lacks_the_season_is_soon_rid_of_it(multiplicative):
    smoother = restarted(multiplicative)
    smoother.run(np.full(7, 5.0), learn=False)
    assert smoother.forecast(7).tolist() == [5] * 7


@pytest.mark.parametrize("values", [awkward()[:40], 1e-3 * awkward()[:40]], ids=["alike", "unlike"])
def test_chunks_change_no_bit_after_a_restart(values):
    smoother = restarted(False)
    singly = [smoother.run(values[row : row + 1], learn=False).one_step[0] for row in range(40)]
    np.testing.assert_array_equal(singly, restarted(False).run(values, learn=False).one_step)


def weekly_sales(levels, pattern=WEEK):
    return np.random.default_rng(9).poisson(levels * np.resize(pattern, len(levels))).astype(float)


@pytest.mark.parametrize("days", [2, 3, 8])
@FORMS
def test_the_level_comes_back_as_soon_as_an_outage_ends(days, multiplicative):
    values = weekly_sales(np.full(364, 200))
    values[-3 - days : -3] = 0
    assert forecast(values, 7, (7,), multiplicative).mean() == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("count", [12, 30])
def test_a_jump_among_the_first_values_is_no_trend(count):
    values = np.random.default_rng(0).normal(np.where(np.arange(count) < 4, 20, 50))
    assert forecast(values, 12) == pytest.approx(50, abs=2)


def test_after_a_shift_the_level_is_the_mean_of_the_new_values():
    values = weekly_sales(np.repeat([600, 200], [350, 14]))
    assert forecast(values, 7, (7,), True) == pytest.approx(200 * WEEK, rel=0.12)


def test_a_day_that_closes_does_not_drag_the_others_down():
    values = weekly_sales(np.full(364, 200))
    values[251::7] = 0
    assert forecast(values, 7, (7,), True) == pytest.approx([*200 * WEEK[:6], 0], abs=15)


def test_the_mean_of_skewed_amounts_is_unbiased():
    amounts = np.random.default_rng(10).lognormal(-0.5, 1, (100, 600))
    assert np.mean([forecast(each, 7) for each in amounts]) == pytest.approx(1, rel=0.04)


def test_a_spike_that_comes_every_cycle_is_kept():
    usual = np.tile([100] * 11 + [500], 4)
    values = np.random.default_rng(11).poisson(usual)
    assert forecast(values[:26], 12, (12,)) == pytest.approx(usual[26:38], abs=40)


@pytest.mark.parametrize("seed", range(20))
def test_any_values_give_finite_forecasts(seed):
    random = np.random.default_rng(seed)
    kinds = random.choice([0, 1, -1, 1e100, -1e100, 1e-300, 1e-160, np.nan], 3)
    values = np.append(1, np.repeat(random.choice(kinds, 40), random.integers(1, 6, 40)))
    smoothed = Smoother(SmootherBank(ETS), (2, 5), bool(seed % 2)).run(values, True, np.arange(1, 40), 5)
    assert np.isfinite(smoothed.one_step[1:]).all() and np.isfinite(smoothed.multi_step).all()
