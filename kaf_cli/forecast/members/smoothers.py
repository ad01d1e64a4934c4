"""Exponential smoothers as members: `ets` and `theta`."""

from dataclasses import dataclass

import numpy as np

from kaf_cli.arrays import Floats
from kaf_cli.filters.settings import Setting
from kaf_cli.filters.smoother import ETS, THETA, Smoother
from kaf_cli.filters.smoother_bank import SmootherBank
from kaf_cli.filters.state import Stateful
from kaf_cli.forecast.backtest import Backtest
from kaf_cli.forecast.chunk import Chunk
from kaf_cli.forecast.declared import MemberSettings, declared
from kaf_cli.forecast.members.base import Context, Forecasts, Member

ADDITIVE, MULTIPLICATIVE = "additive", "multiplicative"
LONGEST_SEASON = 100_000
SEASON = Setting("season", "The seasons' lengths in steps.", int, 2, LONGEST_SEASON, many=True)
SEASONALITY = Setting(
    "seasonality", "Whether a season adds to the level or multiplies it.", choices=(ADDITIVE, MULTIPLICATIVE)
)


@dataclass(frozen=True, kw_only=True)
class SmootherSettings(MemberSettings):
    season: tuple[int, ...] = declared(SEASON, ())
    seasonality: str = declared(SEASONALITY, ADDITIVE)

    def smoother(self, bank: SmootherBank) -> Smoother:
        return Smoother(bank, self.season, self.seasonality == MULTIPLICATIVE)


class SmootherMember(Member[SmootherSettings]):
    settings_type = SmootherSettings

    def __init__(self, settings: SmootherSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.smoother = settings.smoother(self._bank())

    def _bank(self) -> SmootherBank:
        raise NotImplementedError

    def parts(self) -> dict[str, Stateful]:
        return {"smoother": self.smoother}

    def run(self, chunk: Chunk, *, learn: bool) -> Floats:
        return self.smoother.run(chunk.values, learn).one_step

    def forecast(self, chunk: Chunk) -> Floats:
        return self.smoother.forecast(len(chunk.rows))

    def restart(self) -> None:
        self.smoother.restart()

    def backtest(self, backtest: Backtest) -> Forecasts:
        smoothed = self.smoother.run(backtest.rows.values, True, backtest.origins, backtest.horizon)
        past_the_end = backtest.origins[:, None] + np.arange(backtest.horizon) >= len(backtest.rows)
        return Forecasts(smoothed.one_step, np.where(past_the_end, np.nan, smoothed.multi_step))

    def seasons(self) -> list[int]:
        """The periods whose pattern stands clear of the noise. The others are shrunk to little or nothing."""
        return [season.period for season in self.smoother.seasons if season.is_clear()]

    def describe(self) -> str:
        if not (periods := self.seasons()):
            return self.title
        noun = "season" if len(periods) == 1 else "seasons"
        return f"{self.title}, {self.settings.seasonality} {noun} of {' and '.join(map(str, periods))}"


class Ets(SmootherMember):
    title = "Exponential smoothing"

    def _bank(self) -> SmootherBank:
        return SmootherBank(ETS)


class Theta(SmootherMember):
    title = "Theta method"

    def _bank(self) -> SmootherBank:
        return SmootherBank(THETA)
