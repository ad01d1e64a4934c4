"""Choosing the smoothers' settings for a series."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.smoother import fresh_starts
from kaf_cli.filters.smoother_start import multiplicative_odds
from kaf_cli.forecast.members.smoothers import ADDITIVE, MULTIPLICATIVE, SmootherSettings

LONGEST_GUESS = 2500  # steps; a longer period of the calendar is used only if it was found in the values
SURE_CYCLES = 8  # a period that the calendar does not suggest must have come round this often
JUDGED_CYCLES = 30


def propose_smoother(
    values: Floats, seasons: Sequence[int], calendar: Sequence[int] = (), algo: str = "ets"
) -> SmootherSettings:
    """Settings from the `seasons` found or given, and the periods that the `calendar` suggests.

    The calendar's shortest period needs no evidence, since indices that are mere noise are shrunk away.

    >>> propose_smoother(np.arange(1.0, 49) * np.tile([1, 2, 1, 3], 12), [], calendar=[4]).to_json()
    {'algo': 'ets', 'weight': 1.0, 'season': [4], 'seasonality': 'multiplicative'}
    """
    periods = _periods(len(values), seasons, calendar)
    seasonality = MULTIPLICATIVE if periods and _multiplies(values, periods) else ADDITIVE
    return SmootherSettings(algo=algo, weight=1.0, season=periods, seasonality=seasonality)


def _periods(length: int, seasons: Sequence[int], calendar: Sequence[int]) -> tuple[int, ...]:
    likely = min(calendar, default=0)
    if not (2 <= likely <= LONGEST_GUESS and length >= fresh_starts(likely)[0]):
        return tuple(sorted(set(seasons)))
    # A part of the calendar's cycle is learnt with that cycle.
    sure = [period for period in seasons if period in calendar or length >= SURE_CYCLES * period]
    return tuple(sorted({likely, *(period for period in sure if likely % period)}))


def _multiplies(values: Floats, periods: Sequence[int]) -> bool:
    """Whether the seasons swing wider where the level is higher."""
    if not np.fmin.reduce(values, initial=np.inf) > 0:
        return False
    return sum(multiplicative_odds(values[-JUDGED_CYCLES * period :], period) for period in periods) > 0
