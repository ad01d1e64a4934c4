import numpy as np
import pytest

from kaf_cli.forecast.seasons import find_seasons, periods_to_follow


def wave(length, period):
    return (
        50
        + 10 * np.sin(2 * np.pi * np.arange(length) / period)
        + np.random.default_rng(0).normal(size=length)
    )


@pytest.mark.parametrize("period", [4, 7, 24, 52, 168])
def test_a_season_is_found_without_a_calendar(period):
    length = 12 * period + 60
    assert find_seasons(wave(length, period) + 0.02 * np.arange(length)) == [period]


def test_a_week_is_found_above_its_days():
    weekend = np.arange(24 * 70) // 24 % 7 >= 5
    assert find_seasons(wave(24 * 70, 24) * np.where(weekend, 0.6, 1)) == [24, 168]


def test_a_year_is_found_above_its_weeks_only_if_it_is_there():
    days = np.arange(1400)
    assert find_seasons(wave(1400, 7), (7, 365)) == [7]
    for year in (5 * np.sin(2 * np.pi * days / 365), 20 * (days % 365 > 350)):
        assert find_seasons(wave(1400, 7) + year, (7, 365)) == [7, 365]


def test_noise_seldom_has_a_season():
    random = np.random.default_rng(0)
    assert sum(bool(find_seasons(random.normal(size=400).cumsum(), (24, 168))) for _ in range(50)) <= 3


@pytest.mark.parametrize(
    ("weeks", "seasons"),
    [([30, 42, 80, 92, 135, 147, 170, 182], [7]), (range(5, 200, 12), [7, 84])],
    ids=["pairs", "regular"],
)
def test_promotions_make_a_season_only_if_they_keep_their_rhythm(weeks, seasons):
    promoted = np.isin(np.arange(1400) // 7, weeks)
    assert find_seasons(wave(1400, 7) + 20 * promoted, (7, 365)) == seasons


@pytest.mark.parametrize(
    ("length", "found", "calendar", "periods"),
    [
        (14, [], [12], ()),
        (15, [], [12], (12,)),
        (60, [6], [12], (12,)),
        (60, [12, 24], [12], (12,)),
        (400, [30], [7, 365], (7, 30)),
        (900, [], [7, 365], (7,)),
        (900, [365], [7, 365], (7, 365)),
        (40, [5], [], (5,)),
    ],
)
def test_the_periods_that_are_followed(length, found, calendar, periods):
    assert periods_to_follow(found, calendar, length) == periods
