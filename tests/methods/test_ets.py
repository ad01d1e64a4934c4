import numpy as np
import pytest
from methods.driving import after, batch_of, panel_of

from kaf_cli import Forecaster
from kaf_cli.errors import UsageError
from kaf_cli.forecast.select.smoothers import propose_smoothers
from kaf_cli.models.base import Context, Traits
from kaf_cli.models.ets.bank import LEVEL, WEIGHTS, Bank, grid_of
from kaf_cli.models.ets.indices import MEANS, SeasonalIndices
from kaf_cli.models.ets.model import Ets, SmootherSettings
from kaf_cli.series.panel import Panel
from kaf_cli.series.series import Series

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


def fitted(values, periods=(), multiplicative=False, algo="ets"):
    """Behind the screen, as it always runs."""
    member = {
        "algo": algo,
        "season": periods,
        "seasonality": "multiplicative" if multiplicative else "additive",
    }
    return Forecaster.fit(values, members=[member], season=periods, min=-1e100)


def forecast(values, horizon, *settings, **more):
    return fitted(values, *settings, **more).forecast(horizon).prediction


def smoothers(all_values, periods):
    """One for each series, without the screen."""
    settings = [SmootherSettings(algo="ets", season=periods)] * len(all_values)
    model = Ets(settings, [Traits()] * len(settings), Context())
    model.observe(batch_of(Panel.of(list(all_values))), learn=True)
    return model


def bank_of(grid):
    return type("Own", (Bank,), {"grid": grid})([1.0])


def run(bank, values):
    return bank.run(values, np.ones(len(values)), np.zeros(len(values)), np.array([0, len(values)]), True)


def test_one_smoother_follows_the_damped_trend_recursions():
    values = 50 + np.random.default_rng(1).normal(size=200).cumsum()
    alpha, beta, phi = 0.5, 0.3, 0.75
    bank = bank_of(grid_of([alpha], [beta], [0]))
    run(bank, values[:10])
    level, trend = bank.components[0, :2]
    for value in values[10:]:
        before, level = level, alpha * value + (1 - alpha) * (level + phi * trend)
        trend = beta * (level - before) + (1 - beta) * phi * trend
    run(bank, values[10:])
    assert bank.forecast(bank.components, np.array([1, 2])) == pytest.approx(
        [level + phi * trend, level + (phi + phi**2) * trend], rel=1e-12
    )


def test_theta_is_simple_smoothing_with_half_the_regression_slope():
    values = 2 * np.arange(60) + np.random.default_rng(2).normal(size=60)
    alpha, slope, level = 0.4, np.polyfit(np.arange(60), values, 1)[0], values[0]
    for value in values:
        level += alpha * (value - level)
    expected = level + slope / 2 * (np.arange(5) + 1 / alpha)
    run(bank := bank_of(grid_of([alpha], [0], [0.5])), values)
    assert bank.forecast(bank.components, np.arange(1, 6)) == pytest.approx(expected, abs=0.01)


def test_weights_are_the_root_of_the_likelihood():
    values = np.random.default_rng(3).normal(size=12).cumsum()
    parameters = grid_of([0.5, 1], [0], [0])
    squares = []
    for alone in parameters.T:
        errors = values - run(bank_of(alone[:, None].copy()), values)[:, LEVEL]
        squares.append(np.sum(errors[3:] ** 2))
    likelihoods = np.array(squares) ** (-9 / 2)
    run(bank := bank_of(parameters), values)
    assert bank.smoothers[0, WEIGHTS] == pytest.approx(likelihoods**0.5 / np.sum(likelihoods**0.5), abs=0.01)


@pytest.mark.parametrize("period", [4, 7])
def test_means_are_those_of_the_classical_decomposition(period):
    values = np.random.default_rng(4).uniform(5, 15, 10 * period)
    window = np.ones(period) if period % 2 else np.convolve(np.ones(period), [0.5, 0.5])
    places = np.arange(period // 2, len(values) - period // 2)
    ratios = values[places] / np.convolve(values, window / period, "valid")
    places, ratios = places[period % 2 :], ratios[period % 2 :]
    season = SeasonalIndices([(period,)], [True])
    season.run(panel_of(values), np.zeros(len(values)))
    assert 1 + season.slots.values[:, MEANS + 2] == pytest.approx(
        [ratios[places % period == j].mean() for j in range(period)]
    )


@pytest.mark.parametrize("algo", ["ets", "theta"])
@pytest.mark.parametrize("length", [8, 15, 40, 700])
def test_constants_ramps_and_cycles_are_exact(algo, length):
    steps, cycle = np.arange(length + 9.0), np.resize([3.0, -1, 0, 7], length + 9)
    for series, periods in [
        (0 * steps, (4,)),
        (0 * steps + 0.1, ()),
        (5 - 0.3 * steps, (4,)),
        (cycle + steps, (4,)),
    ]:
        ahead = forecast(series[:length], 9, periods, algo=algo)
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
    def clear(all_values):
        model = smoothers(all_values, (12,))
        return sum(bool(model.seasons(series)) for series in range(len(all_values)))

    noise = np.random.default_rng(7).normal(size=(100, 48))
    assert clear(noise) <= 2
    assert clear(noise + 2 * np.sin(np.arange(48) * np.pi / 6)) >= 95


def test_a_slow_wander_is_seldom_taken_for_a_long_season():
    model = smoothers(np.random.default_rng(12).normal(size=(100, 110)).cumsum(axis=1), (52,))
    assert sum(bool(model.seasons(series)) for series in range(100)) <= 7


def test_the_indices_follow_a_pattern_that_changes():
    usual = 100 * np.concatenate([np.tile(WEEK, 100), np.tile(WEEK[::-1], 12)])
    values = usual + np.random.default_rng(8).normal(0, 1, len(usual))
    assert forecast(values, 7, (7,)) == pytest.approx(usual[-7:], abs=4)


def test_without_learning_the_weights_stay_and_the_level_moves():
    forecaster = fitted(awkward()[:100], (7,))
    bank = forecaster.block.pipeline.ensemble.models["ets"].bank
    weights, before = bank.smoothers[0, WEIGHTS].copy(), forecaster.forecast(7).prediction
    forecaster.update(np.tile(before, 3) + 500, learn=False)
    assert (bank.smoothers[0, WEIGHTS] == weights).all()
    assert forecaster.forecast(7).prediction == pytest.approx(before + 500, rel=0.05)


def restarted(multiplicative):
    forecaster = fitted(
        100 * np.resize(WEEK, 200) + np.random.default_rng(0).normal(size=200), (7,), multiplicative
    )
    forecaster.restart(Series.of([]))
    return forecaster


@FORMS
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("weekday", [0, 3, 6])
def test_a_separate_series_has_the_season_from_its_first_prediction(multiplicative, learn, weekday):
    values = 100 * np.resize(np.roll(WEEK, -weekday), 40) + np.random.default_rng(1).normal(size=40)
    assert restarted(multiplicative).update(values, learn=learn).prediction[7:] == pytest.approx(
        values[7:], abs=6
    )


@FORMS
def test_a_separate_series_that_lacks_the_season_is_soon_rid_of_it(multiplicative):
    forecaster = restarted(multiplicative)
    forecaster.update(np.full(10, 5.0), learn=False)
    assert forecaster.forecast(7).prediction.tolist() == [5] * 7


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
    model = Ets(
        [SmootherSettings(algo="ets", season=(2, 5), seasonality=["additive", "multiplicative"][seed % 2])],
        [Traits()],
        Context(),
    )
    assert np.isfinite(model.observe(batch_of(rows := panel_of(values)), learn=True)[1:]).all()
    assert np.isfinite(model.forecast(after(rows, 5))).all()


def test_a_season_multiplies_only_if_it_grows_with_the_level():
    level, wave = 50 + 2.0 * np.arange(60), np.sin(np.arange(60) * np.pi / 6)
    panel = Panel.of([level + 20 * wave, level * (1 + wave / 4), level * (1 + wave / 4) - 60])
    forms = [each.seasonality for each in propose_smoothers(panel, [Traits(periods=(12,))] * 3)]
    assert forms == ["additive", "multiplicative", "additive"]


def test_the_description_names_only_the_seasons_that_are_there():
    model = smoothers([np.random.default_rng(7).normal(size=200) + np.tile([0, 3, 1, 0], 50)], (4, 25))
    assert model.parts(0) == [("Exponential smoothing, additive season of 4", 1)]


def test_settings_are_checked():
    with pytest.raises(UsageError, match="one of additive, multiplicative"):
        SmootherSettings.parse("ets", {"seasonality": "both"})
