"""The daily sales of a chain of shops, generated from a seed after the manner of a drugstore's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas

from kaf_cli.arrays import Floats

PAST_DAYS, FUTURE_DAYS = 900, 48
KNOWN = ["open", "promo", "public_holiday", "school_holiday"]
REGIONS = 12  # each has its own school holidays, and half of them have two more public holidays

DAYS = pandas.date_range("2022-02-10", periods=PAST_DAYS + FUTURE_DAYS)
WEEKDAY, YEARDAY = DAYS.dayofweek.to_numpy(), DAYS.dayofyear.to_numpy()
SUNDAY = 6
EASTERS = pandas.to_datetime(["2022-04-17", "2023-04-09", "2024-03-31"])
WEEK = np.array([0.12, 0.02, -0.03, -0.03, 0.03, -0.08, -0.1])  # Monday first. Effects are logarithms.


class Files(NamedTuple):
    past: Path
    plan: Path  # the known columns of the days that are held out
    future: Path  # those days, with their sales
    next_day: Path  # the first of them


def write_shops(folder: Path, how_many: int) -> Files:
    """A larger chain starts with the shops of a smaller one."""
    random = np.random.default_rng(0)
    promo, shared = _promotions(random), _year() + _weather(random)
    regions = [(_public_holidays(region), _school_holidays(random)) for region in range(REGIONS)]
    frame = pandas.concat(
        _shop(random, shared, promo, *regions[number % REGIONS]).assign(shop=f"s{number}")
        for number in range(how_many)
    )[["shop", "date", "sales", *KNOWN]]

    files = Files(*(folder / f"shops-{name}.csv" for name in Files._fields))
    later = frame["date"] >= DAYS[PAST_DAYS]
    frame[~later].to_csv(files.past, index=False)
    frame[later].drop(columns="sales").to_csv(files.plan, index=False)
    frame[later].to_csv(files.future, index=False)
    frame[frame["date"] == DAYS[PAST_DAYS]].to_csv(files.next_day, index=False)
    return files


def _shop(
    random: np.random.Generator, shared: Floats, promo: Floats, public: Floats, school: Floats
) -> pandas.DataFrame:
    days = len(DAYS)
    is_open = np.full(days, True) if random.random() < 0.03 else (WEEKDAY != SUNDAY) & (public == 0)
    week = WEEK + random.normal(0, [0.04, 0.03, 0.03, 0.03, 0.04, 0.25, 0.2])
    level = random.normal(8.7, 0.35) + random.normal(random.normal(1e-4, 1e-4), 0.003, days).cumsum()
    # A promotion draws most on its first day, and people stock up before a day on which the shop is shut.
    lift = random.normal(0.3, 0.09) * promo * (1.35 - 0.17 * WEEKDAY)
    eve = random.normal(0.12, 0.04) * np.append(public[1:], 0)
    holidays = eve + random.normal(0.02, 0.04) * school
    recorded = np.full(days, True)
    if random.random() < 0.1:  # refurbished: shut for some weeks, and a little busier afterwards
        start, length = random.integers(100, PAST_DAYS - 150), random.integers(10, 90)
        is_open[start : start + length] = False
        recorded[start : start + length] = random.random() < 0.5
        level[start + length :] += random.normal(0.08, 0.05)
    noise = random.uniform(0.05, 0.1) * random.standard_t(6, days)
    logs = level + week[WEEKDAY] + random.normal(1, 0.25) * shared + lift + holidays + noise
    known = dict(zip(KNOWN, np.array([is_open, promo, public, school], int), strict=True))
    sales = (np.exp(logs) * is_open).round().astype(int)
    return pandas.DataFrame({"date": DAYS, "sales": sales, **known})[recorded]


def _promotions(random: np.random.Generator) -> Floats:
    """The whole chain's, from Monday to Friday, in about every other week."""
    weeks = (np.arange(len(DAYS)) + WEEKDAY[0]) // 7
    promoted = np.cumsum(random.choice([1, 2, 3], weeks[-1], p=[0.1, 0.75, 0.15]))
    return (np.isin(weeks, promoted) & (WEEKDAY < 5)).astype(float)


def _year() -> Floats:
    """A slow wave, the weeks before Christmas, and pay day at the turn of each month."""
    advent = 0.45 * np.exp((YEARDAY - 357) / 12) * (YEARDAY <= 357)
    pay_day = 0.1 * (DAYS.is_month_end | (DAYS.day <= 2))
    return 0.04 * np.sin(2 * np.pi * (YEARDAY - 40) / 365.25) + advent + pay_day


def _weather(random: np.random.Generator) -> Floats:
    """What moves all shops for a few days, and no column tells."""
    return np.convolve(random.normal(0, 0.025, len(DAYS)), 0.6 ** np.arange(10))[: len(DAYS)]


def _public_holidays(region: int) -> Floats:
    fixed, after_easter = ["01-01", "05-01", "10-03", "12-25", "12-26"], [-2, 1, 39, 50]
    if region % 2:
        fixed, after_easter = [*fixed, "11-01"], [*after_easter, 60]
    moving = [easter + pandas.Timedelta(days=days) for easter in EASTERS for days in after_easter]
    return (DAYS.strftime("%m-%d").isin(fixed) | DAYS.isin(moving)).astype(float)


def _school_holidays(random: np.random.Generator) -> Floats:
    """Two weeks at Christmas, at Easter and in the autumn, and six in a summer that moves by the year."""
    away = (YEARDAY >= 357) | (YEARDAY <= 5)
    for easter in EASTERS:
        away |= abs((DAYS - easter).days) <= 7
        for first, length in ((random.integers(175, 215), 42), (random.integers(275, 300), 12)):
            away |= (DAYS.year == easter.year) & (first <= YEARDAY) & (first + length > YEARDAY)
    return away.astype(float)
