"""What stands between a series and its members: calendar effects are taken out, and then wild values."""

from collections.abc import Sequence

from kaf_cli.filters.screen import Screen
from kaf_cli.filters.state import Stateful
from kaf_cli.forecast.chunk import Rows
from kaf_cli.forecast.features.effects import Adjustment, CalendarEffects
from kaf_cli.forecast.members.base import Context

MOST_CYCLES = 31  # of the shortest season in one that the screen can learn
LONGEST_GUESS = 53  # steps; the screen waits two cycles, which is too long for a season that was not found


def screen_for(seasons: Sequence[int] | None, context: Context) -> Screen | None:
    """There is none with known columns: to a screen, a rare promotion looks like an accident."""
    if context.knowns or context.exogs:
        return None
    likely = [period for period in context.periods[:1] if period <= LONGEST_GUESS]
    periods = sorted(seasons or likely or [1])
    return Screen(max(period for period in periods if period <= MOST_CYCLES * periods[0]), periods[0])


class Cleaner(Stateful):
    def __init__(self, effects: CalendarEffects | None = None, screen: Screen | None = None) -> None:
        self.effects, self.screen = effects, screen

    def parts(self) -> dict[str, Stateful]:
        return {key: part for key, part in (("effects", self.effects), ("screen", self.screen)) if part}

    def restart(self) -> None:
        for part in (self.effects, self.screen):
            if part:
                part.restart()

    def run(self, rows: Rows, *, learn: bool) -> Adjustment:
        adjusted = self.effects.run(rows, learn=learn) if self.effects else Adjustment(rows.values)
        return adjusted._replace(values=self.screen.run(adjusted.values)) if self.screen else adjusted

    def ahead(self, rows: Rows) -> Adjustment:
        return self.effects.ahead(rows) if self.effects else Adjustment(rows.values)
