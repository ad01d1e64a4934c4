"""Choosing the smoothers' settings."""

from collections.abc import Sequence

import numpy as np

from kaf_cli.models.base import Traits
from kaf_cli.models.ets.decomposition import multiplicative_odds
from kaf_cli.models.ets.model import ADDITIVE, MULTIPLICATIVE, SmootherSettings
from kaf_cli.series.panel import Panel

JUDGED_CYCLES = 30


def propose_smoothers(panel: Panel, traits: Sequence[Traits], algo: str = "ets") -> list[SmootherSettings]:
    """A season multiplies where all values are positive, and it swings wider where the level is higher.

    >>> panel = Panel.of([np.arange(1.0, 49) * np.tile([1, 2, 1, 3], 12)])
    >>> propose_smoothers(panel, [Traits(periods=(4,))])[0].to_json()
    {'algo': 'ets', 'weight': 1.0, 'season': [4], 'seasonality': 'multiplicative'}
    """
    alike: dict[tuple[int, int], list[int]] = {}  # series with as many cycles of a period are judged together
    for series in np.flatnonzero(panel.sums(panel.values <= 0) == 0).tolist():
        for period in traits[series].periods:
            if panel.value_counts[series] >= 2 * period:
                alike.setdefault((period, min(panel.lengths[series] // period, JUDGED_CYCLES)), []).append(
                    series
                )
    odds = np.zeros(panel.count)
    for (period, cycles), group in sorted(alike.items()):
        table = panel.values[panel.offsets[1:][group, None] - np.arange(period * cycles, 0, -1)]
        seen = ~np.isnan(table).all(axis=1)
        odds[np.array(group)[seen]] += multiplicative_odds(table[seen], period) if seen.any() else 0
    return [
        SmootherSettings(
            algo=algo,
            weight=1.0,
            season=own.periods,
            seasonality=MULTIPLICATIVE if each > 0 or own.compounds else ADDITIVE,
            trend=MULTIPLICATIVE if own.compounds else None,
        )
        for own, each in zip(traits, odds, strict=True)
    ]
